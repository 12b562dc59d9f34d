"""Names with one reading, with several, and with a format that the user states."""

import json

import pytest

from eupnea import EupneaError, analyze
from eupnea.audio.name_times import start_in_name
from tests.audio.mishaps import saved
from tests.audio.recorders import with_chunk
from tests.conftest import call
from tests.sounds import hiss, write

EVENING = "2026-01-01T23:58:00"


def recorded_at(name, name_time=None):
    return (start := start_in_name(f"{name}.wav", name_time)) and start.recorded_at


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("smith_1990-05-12_2026-01-01_235800", EVENING),
        ("smith_12.05.1990_20260101_235800", EVENING),
        ("2026-01-01_11-58-00-PM", EVENING),
        ("2026-01-01 11.58.00 p. m.", EVENING),
        ("20260101_235800_2000Hz", EVENING),
        ("20260101_2358h", EVENING),
        ("20260101_235800.sync-conflict-20260305-141500-ABCDEFG", EVENING),
        ("2026-01-01 23.58.00 +0100", f"{EVENING}+01:00"),
        ("2026-01-01 23.58.00 -0500", f"{EVENING}-05:00"),
        ("2026-01-01 23.58.00 (UTC)", f"{EVENING}+00:00"),
        ("2026-01-01 01.43", "2026-01-01T01:43:00"),
        ("night_2026-01-01_2026-01-02", None),
        ("13.01.2026-14.01.2026", None),
        ("20260101_230000-20260101_233000", None),
        ("20260101_2000Hz", None),
        ("20260101_192000 Hz", None),
        ("20260101_2205k", None),
        ("20260101_0143", None),
        ("smith_24.05.1990_1234", None),
        ("night (conflicted copy 2026-03-05 141500)", None),
    ],
)
def test_a_name_gives_a_time_only_if_it_has_one_reading(name, expected):
    assert recorded_at(name) == expected


@pytest.mark.parametrize(
    ("name", "name_time", "expected"),
    [
        ("bed4_010226_235800_L", "%d%m%y_%H%M%S", "2026-02-01T23:58:00"),
        ("bed4_010226_235800", "bed4_%m%d%y_%H%M%S.wav", "2026-01-02T23:58:00"),
        ("1 Feb 2026 9.05pm +0100", "%d %b %Y %I.%M%p %z", "2026-02-01T21:05:00+01:00"),
        ("010226_0143", "%d%m%y_%H%M%S", None),
        ("20260101_235800", "%d%m%y_%H%M%S", None),
    ],
)
def test_a_stated_format(name, name_time, expected):
    assert recorded_at(name, name_time) == expected


@pytest.mark.parametrize("name_time", ["", "%H%M%S", "%Y%m%d", "%Y%m%d_%I%M", "%Y%m%d_%H%Q", "%Y%m%d%H%H", "%", 5])
def test_a_format_that_cannot_give_a_time_is_refused(name_time):
    with pytest.raises(EupneaError, match=r"name.time"):
        analyze(hiss(1), 8000, name_time=name_time)


def test_the_flag_names_a_file_that_does_not_fit(tmp_path):
    def run(name):
        path = write(tmp_path / name, hiss(1))
        return json.loads(call("infer", path, "--json", "--method", "classic", "--name-time", "%d%m%y_%H%M").out)

    assert run("010126_2358.wav")["recorded_at"] == EVENING
    assert "No time in the name" in run("20260101_235800.wav")["warnings"][0]


def test_recorders_zones():
    song_meter = with_chunk(saved(hiss(1)), b"guan", b"GUANO|Version:1.0\nTimestamp:2026-01-01 23:58:00-3:00\n")
    assert analyze(song_meter, method="classic").recorded_at == f"{EVENING}-03:00"
    split = with_chunk(saved(hiss(1)), b"LIST", b"INFOIART\x1a\0\0\0AudioMoth 0123456789ABCDEF")
    assert "Unknown time zone" in analyze(split, method="classic").warnings[0]
