"""Recorders that skip silence, and do not say so."""

import numpy as np

from eupnea import analyze
from eupnea.audio.splices import SpliceWatch
from tests.sounds import RATE, breathing, hiss


def bursts(rests_s):
    """Sounds of unequal lengths, each followed by its rest."""
    lengths_s = np.random.default_rng(0).uniform(1.2, 2.2, len(rests_s))
    pieces = [(hiss(length_s, 0.1), hiss(rest_s, 1e-3)) for length_s, rest_s in zip(lengths_s, rests_s, strict=True)]
    return np.concatenate([piece for pair in pieces for piece in pair])


def is_doubted(samples):
    splices = SpliceWatch(RATE)
    np.testing.assert_array_equal(np.concatenate(list(splices.watch(np.array_split(samples, 7)))), samples)
    return bool(splices.doubts())


def test_rests_that_were_cut_to_one_length_are_noticed():
    rests_s = np.random.default_rng(1).uniform(0.4, 2, 60)
    assert is_doubted(bursts(np.minimum(rests_s, 0.5))) and not is_doubted(bursts(rests_s))


def test_steady_breathing_is_not():
    assert not any(is_doubted(breathing(rate_bpm, 60)) for rate_bpm in (12, 14, 15, 18, 24, 30))


def test_the_rate_is_then_not_trusted(monkeypatch):
    monkeypatch.setattr("eupnea.audio.splices._is_spliced", lambda energy: True)
    result = analyze(breathing(15, 20), RATE, method="classic")
    assert result.status == "uncertain" and "seems to skip silence" in result.warnings[-1]
