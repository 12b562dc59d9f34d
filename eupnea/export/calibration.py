"""Turns the network's own certainty into a probability, and sets the thresholds, on validation subjects."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from eupnea.arrays import SAMPLE_RATE, Array
from eupnea.closeness import is_close
from eupnea.data.mono import read_span
from eupnea.data.noise import add_white_noise
from eupnea.data.recording import LabelledRecording

#: The `ok` threshold has the least cost, where a wrong `ok` costs this many right rates left `uncertain`.
#: A cap on the share of wrong ones would let one mislabelled recording push it to the top.
_WRONG_COST = 5
#: Cross-validation on all training subjects puts it here, and a clip or two must not move it far.
_USUAL_OK, _PULL = 0.76, 150
#: "No breathing" hides the phases and wheezes too, so it is said of at most this share of real breathing.
_UNHEARD_SHARE = 0.01


@dataclass(frozen=True)
class Clip:
    samples: Array
    rate_bpm: float | None
    breathing: bool
    clean: bool


def _rate_within(recording: LabelledRecording, start_s: float, end_s: float) -> float | None:
    if recording.paced:
        return recording.rate_bpm
    inside = [c.end_s - c.start_s for c in recording.cycles if c.start_s >= start_s and c.end_s <= end_s]
    return 60 / float(np.mean(inside)) if recording.rate_bpm and len(inside) >= 2 else None


def trial_clips(recordings: list[LabelledRecording]) -> Iterator[Clip]:
    """Each recording, and harder cuts and noisy copies of it: clean ones alone hold too few misses to learn from."""
    rng = np.random.default_rng(0)
    for recording in recordings:
        samples = read_span(recording, SAMPLE_RATE)[: 90 * SAMPLE_RATE]
        yield Clip(samples, recording.rate_bpm, recording.breathing, True)
        if not recording.rate_bpm:
            continue
        yield Clip(add_white_noise(samples, rng.uniform(-10, 10), rng), recording.rate_bpm, True, False)
        offset_s = recording.span.start_s if recording.span else 0
        for length_s in (10, 15, 25):
            start_s = rng.uniform(0, max(0, len(samples) / SAMPLE_RATE - length_s))
            rate_bpm = _rate_within(recording, offset_s + start_s, offset_s + start_s + length_s)
            if start_s and rate_bpm and rate_bpm * length_s >= 150:
                yield Clip(samples[int(start_s * SAMPLE_RATE) :][: length_s * SAMPLE_RATE], rate_bpm, True, False)


def calibrate(trials: list[tuple[Clip, float, float, float]]) -> dict[str, float]:
    """From each clip with its rate, raw confidence and probability of breathing."""
    rated = np.array([(clip.rate_bpm, *found) for clip, *found in trials if clip.rate_bpm], float).reshape(-1, 4)
    close = is_close(rated[:, 0], rated[:, 1])
    raw = logit(np.clip(rated[:, 2], 1e-4, 1 - 1e-4))

    def cost(line: Array) -> float:
        # The pull towards "no change" keeps a handful of validation files from claiming certainty.
        margin = (line[0] * raw + line[1]) * np.where(close, 1, -1)
        return float(np.logaddexp(0, -margin).sum() + 10 * (line[0] - 1) ** 2 + 2 * line[1] ** 2)

    slope, intercept = minimize(cost, [1.0, 0.0]).x
    confidence = expit(slope * raw + intercept) * rated[:, 3]
    candidates = np.arange(70, 91) / 100
    trusted = confidence >= candidates[:, None]
    costs = _WRONG_COST * (trusted & ~close).sum(1) + (~trusted & close).sum(1)
    ok = candidates[(costs + _PULL * np.abs(candidates - _USUAL_OK)).argmin()]
    heard = [breathing for clip, _, _, breathing in trials if clip.breathing and clip.clean]
    breathing = float(np.clip(np.quantile(heard, _UNHEARD_SHARE) if heard else 0.2, 0.1, 0.3))
    return {
        "slope": round(float(slope), 4),
        "intercept": round(float(intercept), 4),
        "ok": float(ok),
        "breathing": round(breathing, 3),
        "clips": len(rated),
    }
