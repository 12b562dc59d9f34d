"""Which files are one recording, in what order, and where each starts."""

from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eupnea.audio.start_times import Start
from eupnea.batch.join import plan
from eupnea.batch.join.files import File
from eupnea.infer import Options


@pytest.fixture
def nights(monkeypatch):
    """Of files that last a minute. A dict gives each one's header time and length, where None is damage."""

    def plan_for(files, time_zone="UTC"):
        facts = files if isinstance(files, dict) else dict.fromkeys(files, (None, 60))

        def look_at(path, channel):
            stated, length_s = facts[path.name]
            return File(path, length_s, stated and Start(datetime.fromisoformat(stated)))

        monkeypatch.setattr(plan, "look_at", look_at)
        return plan.plan_nights([Path("in", name) for name in sorted(facts)], Options(time_zone=time_zone))

    return plan_for


def names(found):
    return " | ".join(" ".join(piece.path.name for piece in night.pieces) for night in found)


def starts_s(night):
    return [piece.start_s for piece in night.pieces]


def stamps(first, count, step_s=60):
    return [f"{datetime.fromisoformat(first) + timedelta(seconds=step_s * n):%Y%m%d_%H%M%S}" for n in range(count)]


@pytest.mark.parametrize(
    "expected",
    [
        "part8.wav Part9.flac part10.wav",
        "night.wav night(2).wav night(3).wav",
        "ZOOM0001.WAV ZOOM0001-0001.WAV ZOOM0001-0002.WAV | ZOOM0002.WAV",
        "1_of_2.wav 2_of_2.wav",
        "20260101_07.wav 20260102_08.wav",
        "20260101_0001.wav 20260101_0002.wav",
        "20260101_230000_1.wav 20260101_230000_2.wav",
        "235800.wav 235900.wav 000000.wav",
        "31.01.2026_23-59-00.wav 01.02.2026_00-00-00.wav",
        "alice.wav | bob.wav",
        "ann_1.wav ann_2.wav | bob_1.wav bob_2.wav",
        "p1_1.wav p1_2.wav | p2_1.wav p2_2.wav",
        "patient1.wav | patient2.wav",
        "1.flac 2.flac | 1.wav 2.wav",
        "1.wav 2.wav | 57.wav",
        "20260101_230000.wav 20260101_233000.wav | 20260102_230000.wav",
        "a1_20260101_230000.wav a1_20260101_230100.wav | a2_20260101_230200.wav a2_20260101_230300.wav",
        "ann_20260101_230000.wav | bob_20260101_230100.wav",
        "20260101_230000.flac 20260101_230100.flac | 20260101_230000.wav 20260101_230100.wav",
    ],
)
def test_names(nights, expected, caplog, monkeypatch):
    monkeypatch.setattr(plan._log, "handlers", [caplog.handler])
    assert names(nights(expected.replace("| ", "").split())) == expected
    assert ("2 separate recordings" in caplog.text) == ("|" in expected)


def test_stated_times_come_before_names(nights):
    [night] = nights({"a.wav": ("2026-01-02T00:00:30", 60), "z.wav": ("2026-01-01T23:59:00", 60)})
    assert (names([night]), starts_s(night), night.start.recorded_at) == ("z.wav a.wav", [0, 90], "2026-01-01T23:59:00")
    assert (night.file, night.notes) == ("in", ())
    assert len(nights({"1.wav": ("2026-01-01T23:00:00", 60), "2.wav": ("2026-01-01T23:00:01", 60)})) == 2


def test_a_file_without_its_header_is_placed_by_its_neighbours(nights):
    [numbered] = nights({"1.wav": (None, None), "2.wav": ("2026-01-01T23:01:00", 60), "3.wav": (None, 60)})
    assert (numbered.start.recorded_at, starts_s(numbered)) == ("2026-01-01T23:00:00", [None, 60, None])
    first, second = stamps("2026-01-01T23:00", 2, 70)
    [named] = nights({f"{first}.wav": ("2026-01-01T22:00:00+00:00", 60), f"{second}.wav": (None, None)})
    assert starts_s(named) == [0, 70]


def test_a_damaged_file_is_as_long_as_the_whole_ones_and_not_the_last(nights):
    [night] = nights({"1.wav": (None, 60), "2.wav": (None, None), "3.wav": (None, 7)})
    assert [piece.length_s for piece in night.pieces] == [60, 60, 7]


def test_a_missing_number_keeps_its_time(nights):
    [night] = nights(["1.wav", "2.wav", "5.wav"])
    assert [piece.absent_s for piece in night.pieces] == [0, 0, 120] and "Files are missing: 2" in night.notes[1]


@pytest.mark.parametrize("numbered", [False, True])
def test_the_hour_that_repeats_is_neither_dropped_nor_shuffled(nights, numbered):
    step_s = 600 if numbered else 700  # without numbers, equal times would be one name
    times = stamps("2026-10-25T01:50", 7, step_s)
    times += stamps(f"{datetime(2026, 10, 25, 0, 50) + timedelta(seconds=7 * step_s)}", 9, step_s)
    files = [f"{number}_{stamp}.wav" if numbered else f"{stamp}.wav" for number, stamp in enumerate(times)]
    [night] = nights(dict.fromkeys(files, (None, step_s)), "Europe/Berlin")
    assert names([night]) == " ".join(files) and starts_s(night) == list(range(0, 16 * step_s, step_s))
    assert [change.start_s for change in night.clock_changes] == [7 * step_s]


def test_the_hour_that_is_skipped_is_a_gap_unless_a_zone_says_otherwise(nights):
    files = ["20260329_015900.wav", "20260329_030000.wav"]
    [unknown], [known] = nights(files), nights(files, "Europe/Berlin")
    assert starts_s(unknown) == [0, 3660] and "--time-zone" in unknown.notes[0]
    assert (starts_s(known), known.notes) == ([0, 60], ())
    [stated] = nights(["20260329_015900+0100.wav", "20260329_030000+0200.wav"])
    assert (starts_s(stated), stated.clock_changes[0].clock_time) == ([0, 60], "2026-03-29T03:00:00+02:00")
    [unchanged] = nights([f"{stamp}.wav" for stamp in stamps("2026-03-29T01:59", 63)], "Europe/Berlin")
    assert starts_s(unchanged) == list(range(0, 63 * 60, 60))


def test_limits(nights, monkeypatch):
    [night] = nights([f"{stamp}.wav" for stamp in stamps("2026-01-01T00:00", 26, 7200)])
    assert "limit of 48 hours" in night.refusal
    monkeypatch.setattr(plan, "MAX_PARTS", 2)
    assert "3 files are more than the 2" in nights(["1.wav", "2.wav", "3.wav"])[0].refusal


BITS = ("a", "1", "02", "_", " (2)", "20261025_025900", "20261025_020000", "235900", "Z", "+0100", "20260101_0001", ".")
STATED = (None, "2026-10-25T02:00:00", "2026-10-25T02:59:00+01:00", "1900-01-01T00:00:00", "2199-12-31T23:59:59")


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.lists(st.sampled_from(BITS), max_size=3), st.sampled_from(STATED), st.sampled_from((None, 1, 60))),
        min_size=1,
        max_size=6,
    )
)
def test_every_file_is_in_one_run(facts):
    files = [
        File(Path(f"x{''.join(bits)}.wav"), length_s, stated and Start(datetime.fromisoformat(stated)))
        for bits, stated, length_s in facts
    ]
    runs = plan.find_runs(files, "Europe/Berlin")
    assert sorted(id(file) for run in runs for file in run) == sorted(map(id, files))
    assert all(plan._night(run, Path()).pieces for run in runs)


def local_names(zone, first_utc, starts_s):
    first = datetime.fromisoformat(f"{first_utc}Z")
    return [f"{(first + timedelta(seconds=s)).astimezone(ZoneInfo(zone)):%Y%m%d_%H%M%S}.wav" for s in starts_s]


@pytest.mark.parametrize(
    ("zone", "change_utc"),
    [
        ("America/Santiago", "2026-04-05T03:00"),  # at midnight on a Saturday
        ("America/Santiago", "2026-09-06T04:00"),
        ("Africa/Cairo", "2026-10-29T21:00"),  # on a Thursday
        ("Australia/Lord_Howe", "2026-04-04T15:00"),  # by half an hour
        ("Europe/Berlin", "2026-10-25T01:00"),
    ],
)
@pytest.mark.parametrize(
    "numbers",
    [range(-3, 10), range(-12, 2), range(-1, 1), [*range(-12, -1), *range(1, 12)], [-11, -10, 9, 10]],
    ids=["mostly after", "mostly before", "two files", "a gap at the change", "a gap over it all"],
)
def test_a_change_of_clocks_follows_the_zones_rules(nights, zone, change_utc, numbers):
    files = local_names(zone, change_utc, [420 * number for number in numbers])
    [night] = nights(dict.fromkeys(files, (None, 420)), zone)
    assert names([night]) == " ".join(files) and starts_s(night) == [420 * (n - numbers[0]) for n in numbers]
    assert len(night.clock_changes) == 1 and night.start.time.strftime("%Y%m%d_%H%M%S.wav") == files[0]


@pytest.mark.parametrize(("day", "zone"), [("20260412", "UTC"), ("20261025", "UTC"), ("20261025", "Europe/Berlin")])
def test_an_hour_in_two_formats_is_no_change_of_clocks(nights, day, zone):
    assert len(nights({f"{day}_020000.{suffix}": (None, 3600) for suffix in ("wav", "flac")}, zone)) == 2


def test_files_that_may_be_of_either_hour_are_named(nights):
    [night] = nights(local_names("Europe/Berlin", "2026-10-24T23:50", range(0, 9000, 420)), "Europe/Berlin")
    assert "may be of either of the two hours" in " ".join(night.notes)


@pytest.mark.parametrize("length_s", [10, 60, 600])
@pytest.mark.parametrize("form", ["260101_{:04}", "20260101_{:04}", "20260101_{:06}", "take 2026-01-01-{:04}"])
@pytest.mark.parametrize("first", [43, 143, 158])
def test_a_counter_is_no_time(nights, form, first, length_s):
    files = [f"{form.format(first + n)}.wav" for n in range(4)]
    [night] = nights(dict.fromkeys(files, (None, length_s)))
    assert (names([night]), starts_s(night), night.start) == (" ".join(files), [None] * 4, None)


@pytest.mark.parametrize(("first", "step_s"), [("01:30", 600), ("23:10", 60), ("23:58", 60)])
def test_lengths_bear_out_a_time_that_looks_counted(nights, first, step_s):
    [night] = nights({f"{stamp[:-2]}.wav": (None, step_s) for stamp in stamps(f"2026-01-01T{first}", 4, step_s)})
    assert night.start.recorded_at == f"2026-01-01T{first}:00" and starts_s(night)[-1] == 3 * step_s


def test_nights_that_start_a_minute_later_each_are_not_counted(nights):
    assert len(nights(["20260101_2300.wav", "20260102_2301.wav", "20260103_2302.wav"])) == 3


@pytest.mark.parametrize(
    ("day", "form", "is_sure"),
    [
        (5, "%m-%d-%Y_%H-%M-%S", False),
        (5, "%d%m%Y_%H%M%S", False),
        (12, "%m-%d-%Y_%I-%M-%S %p", True),
        (5, "%d%m%y_%H%M%S", False),
        (5, "%y-%m-%d %H.%M.%S", False),
    ],
)
def test_dates_are_read_in_the_order_that_keeps_a_night_together(nights, day, form, is_sure):
    first = datetime(2026, 1, day, 23, 58)
    files = [f"{first + timedelta(minutes=n):{form}}.wav" for n in range(4)]
    [night] = nights(files)
    assert (names([night]), starts_s(night)) == (" ".join(files), [0, 60, 120, 180])
    assert (night.start and night.start.time) == (first if is_sure else None)
