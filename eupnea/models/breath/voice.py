"""The patient's own voice, which is far louder than the breath: coughs, and speech before or after the breathing."""

import numpy as np

from eupnea.arrays import Array
from eupnea.models.breath.augment import replay
from eupnea.models.breath.features import BANDS
from eupnea.models.breath.tracks import Track
from eupnea.models.common.wander import wander


def _loud_spectrum(rng: np.random.Generator, power: Array) -> Array:
    """[bands, 1]: 12 to 35 dB above the recording in the voice's bands, and less towards the ends."""
    typical = np.sqrt(power[:, ::3]).mean(1) ** 2
    emphasis = np.exp(-0.5 * ((np.arange(BANDS) - rng.uniform(6, 18)) / rng.uniform(4, 12)) ** 2)
    return (typical * 10 ** (rng.uniform(1.2, 3.5) * emphasis) * np.exp(0.5 * wander(rng, BANDS, 8)))[:, None]


def add_coughs(rng: np.random.Generator, power: Array, turns: Array, phase: Array) -> None:
    """In place: one to three bursts in each exhale."""
    known = np.flatnonzero(np.isfinite(turns))
    spectrum, usual = _loud_spectrum(rng, power), rng.integers(1, 4)
    for start in known[1:][np.diff(np.floor(turns[known] - rng.uniform(0.4, 0.6))) > 0]:
        for _ in range(usual if rng.random() < 0.7 else rng.integers(1, 4)):
            span = slice(start, min(len(turns), start + rng.integers(4, 11)))
            if (count := span.stop - span.start) > 0:
                grain = rng.gamma(3, 1 / 3, (BANDS, count)) * np.exp(rng.normal(0, 0.6, (BANDS, 1)))
                power[:, span] += spectrum * grain * np.exp(rng.normal(0, 0.7) - np.linspace(0, 3, count))
                phase[:, span] = np.array([[0], [1], [0]])
            start = span.stop + rng.integers(1, 6)


def add_speech(rng: np.random.Generator, power: Array, speech: Track) -> slice:
    """In place, over one end of the sound. Returns the frames in which the breaths can no longer be counted."""
    frames = power.shape[1]
    count = int(rng.uniform(0.15, 0.45) * frames)
    span = slice(0, count) if rng.random() < 0.3 else slice(frames - count, frames)
    words = speech.powers[0][:, replay(rng, speech, count)[0]]
    floor = np.quantile(power[:, ::3], 0.15, axis=1, keepdims=True) * rng.gamma(4, 1 / 4, words.shape)
    power[:, span] = floor + _loud_spectrum(rng, power) * words / (words.mean(1, keepdims=True) + 1e-12)
    return span
