"""In Chromium: the fullest night on one sheet, an empty one, real keys in "Go to", and the filters after Back."""

import re

import pytest

from eupnea import Alert, Breath, Crackle, Pause, Result, Window
from eupnea.analysis.verdict import WARNINGS
from eupnea.batch.reports import Reports
from eupnea.report.page import Row, as_script
from eupnea.report.view import view_of

pytestmark = pytest.mark.slow

LENGTH_S = 13.9 * 3600  # from 20:30, it has the most rows that the table can have
FULL = Result(
    file="full/" + "a long folder name/" * 8 + "night.wav",
    status="ok",
    method="m",
    duration_s=LENGTH_S,
    rate_bpm=14,
    timeline=(Window(0, LENGTH_S, 14, 0.9),),
    breaths=(Breath(0, 4),),
    pauses=tuple(Pause(3600 * n, 3600 * n + 20 + n, "someone_else" if n in (2, 11) else None) for n in range(1, 12)),
    alerts=(Alert(600, 1200, "rate_high"), Alert(9000, 10_800, "rate_high"), Alert(20_000, 20_600, "rate_low")),
    crackles=(Crackle(1800, 1801, 0.9), Crackle(1805, 1806, 0.9)),
    crackling=True,
    warnings=tuple(WARNINGS.values()),
    recorded_at="2026-01-10T20:30:42",
)
EMPTY = Result(
    file="empty.wav",
    status="no_breathing",
    method="m",
    duration_s=7200,
    breaths=(),
    breathing_s=0,
    pauses=(),
    sounds=(),
)


@pytest.fixture(scope="module")
def page(chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sheet")
    for name, result in (("full", FULL), ("empty", EMPTY)):
        (folder / f"{name}.js").write_text(as_script(view_of(result, None)))
    Reports(folder).write([Row(FULL, view="full"), Row(EMPTY, view="empty")], "Models")
    with chromium((folder / "report.html").as_uri(), width=1200) as page:
        yield page


def open_night(page, name):
    if not page.is_visible(f".night h2:has-text('{name}')"):
        page.click(f".result button:has-text('{name}')")
    return " ".join(page.inner_text(f".night:has-text('{name}')").split())


def test_the_sheet_has_crackles_alerts_and_the_pauses_of_each_warning(page):
    sheet = open_night(page, "night.wav")
    assert page.locator(".hours tbody td:nth-child(7)").all_inner_texts() == ["0", "2", *["0"] * 13]
    for text in (
        "The crackles returned",
        "Fast breathing: 2 times, 40 min in all; the longest 30 min from 23:00",
        "Slow breathing: 10 min from 02:04",
        "Someone else: it concerns 2 of the 11 pauses, at 22:30:42, 07:30:42.",
        "Static: it concerns no further pause",
        "31 s at 07:30:42 someone else? 30 s at 06:30:42 29 s",
    ):
        assert text in sheet
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


def test_go_to_takes_keys_finds_the_first_minute_and_lets_tab_out(page):
    open_night(page, "night.wav")
    for keys, shown in (("1005P", "22:05:00 (1:34:18.0"), ("0830P", "20:30:42 (0:00:00.0")):
        page.locator(".viewer input").click(position={"x": 18, "y": 18})
        page.keyboard.type(keys)
        page.wait_for_selector(f".viewer .time:has-text('{shown}')")
    for _ in range(2):  # past the field's own button
        page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.type") != "time"


def test_a_night_without_breathing_rules_nothing_out(page):
    sheet = open_night(page, "empty.wav")
    assert "All" + " \N{EN DASH}" * 6 in sheet and "The rate was not assessed" in sheet
    facts = " ".join(page.inner_text(".detail .facts").split())
    assert "Pauses Not assessed" in facts and "Coughs Not assessed" in facts
    assert "Pauses 1 of 1 assessed" in " ".join(page.inner_text("#summary").split())


def test_the_filters_are_applied_after_back(page):
    page.select_option("#status", "no_breathing")
    page.locator("#search").press_sequentially(".wav")
    page.goto(page.url.replace("report.html", "empty.js"))
    page.go_back()
    assert [page.input_value(control) for control in ("#status", "#search")] == ["no_breathing", ".wav"]
    assert page.locator(".result button").all_inner_texts() == ["empty.wav"]
