"""`events.csv`, and times of day in the tables."""

import csv
from dataclasses import replace

from eupnea import ClockChange
from eupnea.batch.reports import Reports
from eupnea.report import terminal
from eupnea.report.page import Row
from eupnea.report.tables import summary
from tests.batch.test_tables import NIGHT, OLD

TIMED = replace(
    NIGHT,
    file='=1+1;"Zoë",\n.wav',
    recorded_at="2026-03-28T23:50:00",
    clock_changes=(ClockChange(3650, "2026-03-29T03:00:00"),),
)


def test_every_event_is_a_row(tmp_path):
    Reports(tmp_path).write([Row(TIMED), Row(OLD), Row(NIGHT)], "")
    with (tmp_path / "events.csv").open(encoding="utf-8", newline="") as file:
        head, *rows = csv.reader(file)
    assert head == ["file", "kind", "start_s", "end_s", "score", "pitch_hz", "phase", "clock_time"]
    assert [row[0] for row in rows] == [f"'{TIMED.file}"] * 13 + [NIGHT.file] * 13
    assert "|".join(row[1] for row in rows[:13]) == (
        "breath|inhale|wheeze|breath|cough|snore|cough|cry|crackle|pause|pause|alert: no_breath|alert: signal_lost"
    )
    assert rows[2][2:] == ["2", "3", "0.9", "400", "", "2026-03-28T23:50:02.000"] and rows[1][6] == "inhale"
    assert [row[7] for row in rows[11:14]] == ["2026-03-29T00:00:03.000", "2026-03-29T03:00:50.000", ""]


def test_a_users_own_events_are_kept_and_excels_limit_is_named(tmp_path, monkeypatch):
    said = []
    monkeypatch.setattr("eupnea.batch.reports._log.warning", lambda text, *values: said.append(text % values))
    monkeypatch.setattr("eupnea.report.events.EXCEL_ROWS", 12)
    for _ in range(2):
        reports = Reports(tmp_path)
        reports.write([Row(NIGHT)], "")
        reports.warn()
        if len(said) == 1:
            (tmp_path / "events.csv").write_text("mine")
    assert "has 13 events, and Excel would show only the first 12" in said[0] and "is not eupnea's" in said[1]
    assert (tmp_path / "events.csv").read_text() == "mine" and "events.csv" not in reports.growing


def test_alerts_have_the_time_of_day(capsys):
    assert summary(TIMED)["alert_clock_times"] == "no_breath 00:00:03-00:00:30 | signal_lost 03:00:50-03:01:10"
    terminal.print_results([TIMED])
    assert "no_breath 00:00:03 to 00:00:30 (10:03 to 10:30 in)" in capsys.readouterr().out
