"""The whole path in Chromium: an invitation, a phone with a fake microphone, the clinician, and a training set."""

import io
import re

import pytest
import soundfile

from eupnea.data.sets import load_recordings
from tests.clinic.running import command, serving
from tests.sounds import breathing, write

FAKE_MICROPHONE = "--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"
NAME = "Study <b>7</b>"


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def record_on(phone, link, server):
    phone.goto(link)
    phone.click("text=Continue")
    assert "after 15 seconds" in phone.inner_text("#recorder") and fits(phone)
    phone.click("#start")
    phone.wait_for_selector("#doing:text('Get ready')")
    phone.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    assert "interrupted" in phone.inner_text("#problem")
    phone.click("#start")
    phone.wait_for_selector("#doing:text('Breathe as usual')")
    phone.wait_for_function("() => document.querySelector('.meter').ariaValueNow > 50")
    assert 1 <= int(phone.inner_text("#left")) <= 15 and fits(phone)
    phone.wait_for_function("() => document.querySelector('audio').duration === 15", timeout=60_000)
    phone.route(f"{server.address}/api/recordings", lambda route: route.abort())
    phone.click("#send")
    phone.wait_for_selector("#outbox:has-text('kept on this phone')")
    phone.reload()
    phone.wait_for_selector("#outbox:has-text('not been sent')")
    phone.unroute_all()
    phone.wait_for_selector("h1:text('Thank you')")
    assert int(re.search(r"about (\d+) breaths", phone.inner_text(".answer"))[1]) == pytest.approx(24, abs=2)


def correct_on(desk):
    def at(time_s, lane):
        """Lanes lie under a ruler and the spectrogram, and right of their titles."""
        box = desk.locator(".stage canvas").bounding_box()
        return box["x"] + 62 + (box["width"] - 62) * time_s / 15, box["y"] + 228 + 24 * lane + 10

    def drag(start, end):
        desk.mouse.move(*start)
        desk.mouse.down()
        desk.mouse.move(*end, steps=3)
        desk.mouse.up()

    desk.click("text=Correct or confirm")
    drag(at(2, 4), at(3, 4))
    drag(at(3, 4), at(3.5, 4))
    drag(at(8, 3), at(9, 3))
    desk.keyboard.press("Delete")
    drag(at(12, 4), at(13, 4))
    desk.keyboard.press("Control+z")
    desk.click("text=Save corrections")
    desk.wait_for_selector("#tags:has-text('cough'):has-text('Marks checked')")


def test_from_an_invitation_to_a_training_set(chromium, tmp_path):
    heard = write(tmp_path / "heard.wav", breathing(24, 30, irregularity=0), 48000)
    flags, folder = [*FAKE_MICROPHONE, f"--use-file-for-fake-audio-capture={heard}"], tmp_path / "clinic"
    with serving(folder, "--demo") as server, chromium(server.links[0], *flags, width=1280) as desk:
        phone = desk.context.browser.new_page(viewport={"width": 360, "height": 700}, timezone_id="Asia/Tokyo")
        asked, errors = [], []
        for page in (desk, phone):
            page.on("request", lambda request: asked.append(request.url))
            page.on("pageerror", lambda error: errors.append(error))
            page.on("console", lambda message: "Content Security" in message.text and errors.append(message.text))
        desk.click("text=Continue")
        desk.click("text=Invite a patient")
        desk.fill("#id_name", NAME)
        desk.select_option("#id_record_s", "15")
        desk.click("text=Make the invitation")
        record_on(phone, desk.input_value("#link"), server)
        assert "Asia/Tokyo" in phone.inner_text("footer")

        desk.goto(server.address)
        assert desk.locator(".flagged:has-text('Demo patient 1'):has-text('above own range')").count() == 1
        desk.get_by_text(NAME).click()
        overview = desk.url
        assert "Simulated" not in desk.inner_text("#list")
        desk.click(".time a")
        desk.fill("textarea", "Thank you.")
        desk.click("text=Add note")
        desk.click(".viewer .play")
        desk.wait_for_selector(".viewer .time:text-matches('^0:0[1-9]')")
        correct_on(desk)
        sound = soundfile.info(io.BytesIO(desk.request.get(desk.url.replace("/rec", "/api/rec") + "/audio").body()))
        assert (sound.samplerate, sound.duration) == (16000, 15)
        phone.reload()
        assert "Thank you." in phone.inner_text(".note") and fits(phone)

        pages = [desk.url, overview, f"{overview}/summary", f"{overview}/settings", f"{overview}/log", server.address]
        desk.goto(overview)
        desk.set_input_files("#files", write(tmp_path / "chest.flac", breathing(microphone="stethoscope"), 4000))
        desk.fill("[type=datetime-local]", "2025-02-03T04:05")
        desk.click("#uploads button")
        desk.wait_for_selector(".time:has-text('3 Feb 2025, 04:05')")
        desk.set_viewport_size({"width": 360, "height": 700})
        for address in pages:
            desk.goto(address)
            assert fits(desk), address
        desk.goto(f"{server.address}/api/docs")
        desk.wait_for_selector("text=List Recordings")
        assert not errors and all(url.removeprefix("blob:").startswith((server.address, "data:")) for url in asked)
    assert "Clips: 1" in command("export-data", folder, "--out", tmp_path / "set")
    [clip] = load_recordings(tmp_path / "set")
    track = [line.split("\t") for line in clip.path.with_suffix(".txt").read_text().splitlines()]
    coughs = [(float(start), float(end)) for start, end, kind in track if kind == "cough"]
    assert pytest.approx((12, 13), abs=0.03) not in coughs
    assert pytest.approx((2, 3.5), abs=0.03) in coughs and clip.rate_bpm == pytest.approx(24, abs=2)
