"""Trust, from made-up readings whose truth is known."""

import numpy as np
import pytest

pytest.importorskip("torch")

from scipy.special import expit, logit

from eupnea.core.trust import CONDITIONS
from eupnea.data.scenes.suite import Trial
from eupnea.models.breath.postprocessing.calibration import Reading, calibrate

HALFWAY = dict.fromkeys(CONDITIONS, 0.5)


def readings(count, true_bpm, found_bpm=15, raw=0.9, breathing=1.0, conditions=(0, 0, 0, 0)):
    trial = Trial("room", "a", "a", np.zeros(0), true_bpm is not None, true_bpm)
    return [Reading(trial, found_bpm, raw, breathing, np.zeros((1, 4)), np.array(conditions))] * count


def confidence(chosen, raw=0.9):
    return expit(chosen["slope"] * logit(raw) + chosen["intercept"])


@pytest.mark.parametrize("wrong", [readings(400, 30), readings(400, None)], ids=["another rate", "no breath"])
def test_the_confidence_is_the_share_that_is_right(wrong):
    assert confidence(calibrate(readings(600, 15) + wrong, HALFWAY)) == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize(
    "refused",
    [readings(400, None, breathing=0.001), readings(400, 30, conditions=(1, 0, 0, 0))],
    ids=["unheard", "barred"],
)
def test_what_is_refused_anyway_costs_no_confidence(refused):
    chosen = calibrate(readings(950, 15) + readings(50, 30) + refused, HALFWAY)
    assert confidence(chosen) == pytest.approx(0.95, abs=0.01) and chosen["clips"] == 1000


def test_breathing_is_heard_from_between_the_rooms_and_the_faintest_breath():
    chosen = calibrate(readings(50, 15, breathing=0.65) + readings(50, None, breathing=0.55), HALFWAY)
    assert 0.55 < chosen["breathing"] <= 0.65
