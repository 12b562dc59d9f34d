"""In Chromium: the editor changes only the mark that the clinician means."""

import pytest

from eupnea.clinic.people import accounts
from tests.clinic.people import result_with
from tests.clinic.test_browser_keeps import database_beside_playwright  # noqa: F401

pytestmark = pytest.mark.slow


def test_a_drag_moves_a_phase_and_a_new_kind_converts_nothing(clinic, server, chromium):
    def in_phases_at(time_s):
        """Without a spectrogram, the second lane lies under a ruler and the breaths, and right of the titles."""
        box = desk.locator(".stage canvas").bounding_box()
        return box["x"] + 62 + (box["width"] - 62) * time_s / 20, box["y"] + 28 + 24 + 10

    def drag(from_s, to_s):
        desk.mouse.move(*in_phases_at(from_s))
        desk.mouse.down()
        desk.mouse.move(*in_phases_at(to_s), steps=3)
        desk.mouse.up()

    recording = clinic.record(result_with())  # inhales from 0.5 to 1.5 s, exhales to 3.5 s, and so every 4 s
    with chromium(server.address + accounts.new_link(clinic.doctor), width=1280) as desk:
        desk.click("text=Continue")
        desk.goto(f"{server.address}/recordings/{recording.pk}")
        desk.click("text=Correct or confirm")
        drag(1, 1.25)
        drag(6.5, 13)  # it stops short of swallowing the next inhale
        desk.select_option("[name=new_kind]", "wheeze")
        desk.click("text=Add at cursor")
        desk.click("text=Add at cursor")
        assert "Already marked" in desk.inner_text(".viewer [role=status]")
        desk.select_option(".editor [name=kind]", "crackle")
        desk.click("text=Save corrections")
        desk.wait_for_selector("#tags:has-text('Marks checked')")
    marks = recording.corrections.get().marks
    assert [mark[2] for mark in marks] == ["crackle", *["inhale", "exhale"] * 5]
    times_s = [time_s for mark in marks[1:6] for time_s in mark[:2]]
    assert times_s == pytest.approx([0.75, 1.75, 1.75, 3.5, 4.5, 5.5, 7.3, 9.3, 9.3, 9.5], abs=0.03)
