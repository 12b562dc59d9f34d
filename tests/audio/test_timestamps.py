"""Time is neither lost nor invented."""

import json

import numpy as np
import pytest

from eupnea import analyze
from tests.audio.mishaps import SOUND, muxed, patched, read, saved
from tests.conftest import call
from tests.sounds import RATE, breathing

TIMED = [("webm", "libopus"), ("ogg", "libopus"), ("mp4", "aac"), ("mpegts", "aac"), ("flac", "flac")]


def assert_right(result, duration_s=24):
    assert (result.status, result.rate_bpm) == ("ok", pytest.approx(15, abs=0.5)), result.warnings
    assert result.duration_s == pytest.approx(duration_s, abs=0.3)


@pytest.mark.parametrize(("container", "codec"), TIMED)
def test_lost_packets(container, codec):
    content = muxed(SOUND, container, codec, lambda time_s: None if 1 < time_s % 2 < 1.4 else time_s, 24000)
    result = analyze(content)
    assert_right(result)
    assert result.warnings or container == "flac"  # libFLAC fills these in by itself


def test_the_monitor_follows_the_timestamps_too(tmp_path):
    (tmp_path / "a").write_bytes(muxed(SOUND, "webm", "libopus", lambda t: None if 1 < t % 2 < 1.4 else t))
    _, out, err = call("monitor", tmp_path / "a", "--wheeze", "off")
    assert json.loads(out.splitlines()[-1])["rate_bpm"] == pytest.approx(15, abs=0.7) and "12 gaps" in err


def test_gaps_that_may_hide_breaths_give_no_trust():
    result = analyze(muxed(SOUND, "webm", "libopus", lambda time_s: None if time_s % 2.3 > 0.9 else time_s))
    assert result.status != "ok" and "may hide breaths" in result.warnings[-1]


def test_amr_frames_of_comfort_noise_and_no_data_keep_their_time():
    speech, pause = (b"\x3c" + b"\x55" * 31) * 50, b"\x44" + bytes(5) + b"\x7c" * 49
    duration_s, warnings, doubts = read(b"#!AMR\n" + (pause + speech) * 3 + pause)
    assert duration_s == pytest.approx(7) and "4.0 s in all" in warnings and "damaged" not in warnings + doubts


def test_a_start_offset_is_kept():
    late = analyze(muxed(SOUND, "matroska", "flac", lambda time_s: time_s + 5))
    assert_right(late, 29)
    expected = [phase.start_s + 5 for phase in analyze(SOUND, RATE).phases]
    assert [phase.start_s for phase in late.phases] == pytest.approx(expected, abs=0.11)


def test_a_wall_clock_is_no_offset():
    duration_s, warnings, _ = read(muxed(SOUND, "matroska", "flac", lambda time_s: time_s + 50_000))
    assert duration_s == 24 and "start at 50000 s" in warnings


def test_a_long_hole_is_a_lost_signal():
    result = analyze(muxed(breathing(15, 60), "matroska", "flac", lambda time_s: None if 24 < time_s < 40 else time_s))
    assert [(a.kind, a.start_s, a.end_s) for a in result.alerts] == [
        ("signal_lost", pytest.approx(24, abs=1), pytest.approx(40, abs=1.5))
    ]


def test_a_wild_timestamp_fills_nothing_and_gives_no_trust(tmp_path):
    (tmp_path / "a").write_bytes(muxed(SOUND, "matroska", "flac", lambda time_s: time_s + 1e7 * (time_s > 12)))
    result = analyze(tmp_path / "a")
    assert (result.status, result.duration_s) == ("uncertain", 24) and "first at 12." in result.warnings[0]
    updates = [json.loads(line) for line in call("monitor", tmp_path / "a", "--wheeze", "off").out.splitlines()]
    assert {update["status"] for update in updates if update["time_s"] > 13} == {"uncertain"}


def test_jitter_adds_no_time():
    rng = np.random.default_rng(0)
    content = muxed(SOUND, "matroska", "aac", lambda time_s: time_s + 0.2 + rng.uniform(0, 0.1))
    assert read(content)[0] == pytest.approx(24.4, abs=0.2)


@pytest.mark.parametrize(("container", "codec"), [*TIMED, ("mp3", "mp3"), ("adts", "aac"), ("ac3", "ac3")])
@pytest.mark.parametrize("damage", ["zeroed", "dropped"])
def test_damage_in_the_middle_keeps_the_time_or_gives_no_trust(container, codec, damage):
    content = muxed(SOUND[: 12 * RATE], container, codec, sample_rate=48000)
    start, count = len(content) * 2 // 5 + 1, len(content) // 5 + 7
    content = (
        patched(content, start, bytes(count)) if damage == "zeroed" else content[:start] + content[start + count :]
    )
    if (container, damage) == ("mp4", "dropped"):
        assert "no index" in analyze(content).error
        return
    duration_s, warnings, doubts = read(content)
    assert warnings and (doubts or duration_s == pytest.approx(12, abs=0.2))


def test_one_break_does_not_spoil_a_long_recording():
    minute = saved(breathing(15, 64))
    result = analyze(minute[: -4 * RATE] + minute + minute, wheeze="off")
    assert result.status == "ok" and "lost or repeated at 1 place" in " ".join(result.warnings)
