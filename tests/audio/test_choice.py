"""The track and the channel that hold the breathing."""

import numpy as np
import pytest

from eupnea import Monitor, analyze
from eupnea.data.simulate.distractors import simulate_distractor
from tests.audio.mishaps import SOUND, muxed
from tests.sounds import RATE, breathing, hiss

LOUD_HISS = hiss(24, 10 * SOUND.std())
MELODY = simulate_distractor("melody", 24, np.random.default_rng(0)).astype(np.float32)


def assert_found(result, *warnings):
    assert (result.status, result.rate_bpm) == ("ok", pytest.approx(15, abs=0.5))
    assert result.warnings == warnings


@pytest.mark.parametrize(
    "other", [LOUD_HISS, MELODY, np.clip(100 * LOUD_HISS, -1, 1)], ids=["hiss", "music", "clipped"]
)
def test_a_louder_channel_without_breathing_is_left_out(other):
    assert_found(analyze(np.stack([other, SOUND]), RATE), "Channel 1 of 2 was left out: the breathing is on another.")


def test_an_unconnected_channel_is_not_clipping():
    assert_found(analyze(np.stack([SOUND, 0 * SOUND - 0.48]), RATE), "Channel 2 of 2 is flat, and was left out.")


def test_two_microphones_on_one_person_are_both_used():
    assert_found(analyze(np.stack([SOUND, np.roll(SOUND, 37)]), RATE))


def test_breathing_that_starts_late_on_one_channel():
    sound = np.concatenate([hiss(100), breathing(15, 100)])
    result = analyze(np.stack([sound, hiss(200, 10 * SOUND.std())[::-1]]), RATE, wheeze="off")
    assert result.rate_bpm == pytest.approx(15, abs=0.5) and "Channel 2 of 2 was left out for" in result.warnings[0]


def test_the_monitor_finds_the_channel():
    monitor = Monitor(RATE, wheeze="off")
    last = monitor.push(np.stack([breathing(15, 34), hiss(34, 10 * SOUND.std())], 1))[-1]
    assert (last.status, last.rate_bpm) == ("ok", pytest.approx(15, abs=0.7))
    assert "Channel 2 of 2" in monitor.sound_warnings()[0]


@pytest.mark.parametrize("default", [0, 1])
@pytest.mark.parametrize("other", [0 * SOUND, MELODY], ids=["silence", "music"])
def test_the_track_with_the_breathing_whichever_is_the_default(other, default):
    result = analyze(muxed([other, SOUND], "matroska", "flac", default=default))
    assert_found(result, "Sound track 2 of 2 was used. Left out: 1.")


def test_a_default_track_without_a_decoder():
    content = muxed([SOUND, SOUND], "matroska", "flac", default=0).replace(b"A_FLAC", b"A_NONE", 1)
    assert_found(analyze(content), "Sound track 2 of 2 was used. Left out: 1 (FFmpeg has no decoder for its sound).")


def test_two_people_give_no_trust():
    both = [breathing(24, 24, seed=2), SOUND]
    channels, tracks = analyze(np.stack(both), RATE), analyze(muxed(both, "matroska", "flac", default=1))
    assert all(r.status == "uncertain" and "different rates" in r.warnings[-1] for r in (channels, tracks))
    assert tracks.rate_bpm == pytest.approx(15, abs=0.5)
