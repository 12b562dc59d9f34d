"""Recorders that listen only part of the time."""

import numpy as np
import pytest

from eupnea import analyze
from eupnea.analysis.chunks import split_stream
from tests.sounds import RATE, breathing, hiss


def duty_cycled(sound, off_s, count):
    return np.tile(np.pad(sound, (0, off_s * RATE)), count)


@pytest.mark.slow
@pytest.mark.parametrize("off_s", [40, 280])
def test_gaps_do_not_count_against_the_rate(off_s):
    result = analyze(duty_cycled(breathing(15, 24), off_s, 3), RATE, wheeze="off")
    assert result.status == "ok" and result.rate_bpm == pytest.approx(15, abs=0.7)


@pytest.mark.slow
def test_gaps_make_no_breathing_out_of_hiss():
    assert analyze(duty_cycled(hiss(24), 40, 3), RATE, wheeze="off").status == "no_breathing"


def test_the_sound_between_two_gaps_stays_in_one_chunk():
    chunks = split_stream([duty_cycled(hiss(45), 15, 4)], RATE)
    assert [round(chunk.sound.duration_s) for chunk in chunks] == [45] * 4
