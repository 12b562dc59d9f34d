"""Fits the classic methods' few numbers on the train side: `python -m eupnea.evaluate.fit_classic DATA`."""

import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression

from eupnea.audio.mono import read_mono
from eupnea.core.arrays import SAMPLE_RATE, Array
from eupnea.core.closeness import is_close
from eupnea.core.storage import write_json
from eupnea.data.partition import make_partition
from eupnea.data.recording import LabelledRecording
from eupnea.data.sets import load_recordings
from eupnea.data.trials import trial_clips
from eupnea.evaluate.lung_scores import middle_of
from eupnea.evaluate.metrics import FLAG_OVERLAP_S
from eupnea.methods.classic import oletic
from eupnea.methods.classic.fallback import find_periodicity
from eupnea.methods.classic.fitted import FITTED_PATH

Point = tuple[float, ...]
#: `frames` is the paper's shortest duration, and `drift_bins` its continuity.
GRIDS: dict[str, dict[str, list[float]]] = {
    "crest-moments": {
        "band_hz": [80, 100, 130, 160, 190],
        "mean": [1, 1.5, 2, 2.5, 3, 3.5, 4, 5],
        "std": [0, 0.5, 1, 1.5],
        "frames": [2, 3, 4, 5, 6, 8],
        "drift_bins": [0, 1, 2, 3, 4],
    },
    "crest-energy": {
        "narrow": [0.5, 0.9, 1.2, 1.4, 1.5, 1.6],
        "wide": [0.9, 1.2, 1.5, 1.6, 1.8, 1.9, 2.0, 2.05, 2.1, 2.15, 2.2, 2.25],
        "frames": [2, 3, 4, 5, 6, 8],
        "drift_bins": [0, 1, 2, 3, 4],
    },
    "tonality": {"tonality": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.4, 2], "frames": [1, 2, 3, 4, 6]},
    "entropy": {"ratio": [1.1, 1.2, 1.3, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10], "frames": [1]},
}
#: The paper's thresholds for durations (Table 7) and for events (Table 9). Those of the last two detectors are in
#: its processor's integers, whose scale it does not give.
STARTS: dict[str, list[Point]] = {
    "crest-moments": [(80, 1.5, 1, 4, 1), (100, 3, 1.5, 4, 1)],
    "crest-energy": [(0.9, 1.6, 4, 1), (1.2, 1.5, 4, 1)],
    "tonality": [(0.5, 2)],
    "entropy": [(2, 1)],
}


def fit_interval_prior(recordings: list[LabelledRecording]) -> dict[str, float]:
    lengths = np.log([cycle.end_s - cycle.start_s for r in recordings if r.regular for cycle in r.cycles])
    return {"median_s": round(float(np.exp(lengths.mean())), 3), "log_sd": round(float(lengths.std()), 3)}


def fit_fallback(recordings: list[LabelledRecording]) -> dict[str, Any]:
    evidence, close, clarities = [], [], []
    for clip in trial_clips([r for r in recordings if r.rate_bpm or not r.breathing]):
        if found := find_periodicity(clip.samples):
            evidence.append(found.evidence)
            close.append(bool(is_close(np.array(clip.rate_bpm or np.nan), np.array(found.rate_bpm))))
            clarities += [found.clarity] if clip.clean and clip.breathing else []
    line = LogisticRegression(C=10).fit(evidence, close)
    return {
        "slopes": line.coef_[0].round(3).tolist(),
        "intercept": round(float(line.intercept_[0]), 3),
        "least_clarity": round(float(np.quantile(clarities, 0.02)), 2),
    }


def _flagged(name: str, thresholds: dict[str, float], spectra: Array, events_s: Array) -> Array:
    detector = oletic.WheezeDetector(name, thresholds)
    found = [w for start in range(0, len(spectra), 1000) for w in detector.feed_spectra(spectra[start : start + 1000])]
    starts_s, ends_s = np.array([(w.start_s, w.end_s) for w in found + detector.finish()]).reshape(-1, 2).T
    begun = np.searchsorted(starts_s, events_s[:, 1] - FLAG_OVERLAP_S, "right")
    return begun > np.searchsorted(ends_s, events_s[:, 0] + FLAG_OVERLAP_S)


def _merit(name: str, spectra: Array, events_s: Array, point: Point) -> float:
    flagged, truth = _flagged(name, dict(zip(GRIDS[name], point, strict=True)), spectra, events_s), events_s[:, 2] > 0
    return float(flagged[truth].mean() * (1 - flagged[~truth].mean()))


def _climb(point: Point, axes: list[list[float]], merit: Callable[[Point], float]) -> Point:
    """Along one axis of the grid after another, until no step is a gain."""
    while True:
        before = point
        for index, values in enumerate(axes):
            point = max([point, *((*point[:index], value, *point[index + 1 :]) for value in values)], key=merit)
        if point == before:
            return point


def fit_detectors(recordings: list[LabelledRecording]) -> dict[str, dict[str, float]]:
    """As Oletic et al.: the largest sensitivity times specificity, by event.

    The events are cut to one length, or a detector would be rewarded for flagging little where normal ones are long.
    """
    parts, events, offset_s = [], [], 0.0
    for recording in recordings:
        if recording.wheeze_events:
            samples = read_mono(recording.path)[0]
            parts.append(oletic.spectra_of(np.pad(samples / (samples.std() + 1e-20), (0, SAMPLE_RATE // 2))))
            middles = map(middle_of, recording.wheeze_events)
            events += [(offset_s + e.start_s, offset_s + e.end_s, e.label == "wheeze") for e in middles]
            offset_s += len(parts[-1]) * oletic.HOP / SAMPLE_RATE
    spectra, events_s = np.concatenate(parts), np.array(events)
    chosen = {}
    for name, grid in GRIDS.items():
        merit = cache(partial(_merit, name, spectra, events_s))
        best = max((_climb(start, list(grid.values()), merit) for start in STARTS[name]), key=merit)
        chosen[name] = dict(zip(grid, best, strict=True))
        at_edge = [
            key for key, values in grid.items() if len(values) > 1 and chosen[name][key] in (values[0], values[-1])
        ]
        print(
            f"{name}: sensitivity x specificity {merit(best):.3f} on {len(events_s)} events", chosen[name], flush=True
        )
        print(
            "  the paper's points:",
            [round(merit(start), 3) for start in STARTS[name]],
            "; at the grid's edge:",
            at_edge,
        )
    return chosen


def main(data: Path) -> None:
    partition = make_partition(load_recordings(data))
    train = [recording for recording in partition.train + partition.validation if not recording.kind]
    numbers = {
        "interval_prior": fit_interval_prior(train),
        "fallback": fit_fallback(train),
        "wheeze": fit_detectors(train),
    }
    write_json(FITTED_PATH, {"version": 1, **numbers})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
