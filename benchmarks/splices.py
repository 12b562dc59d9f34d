"""How often skipped silence is noticed, and how often wrongly: `python -m benchmarks.splices DATA [train]`.

The recordings are real, and the skipping is simulated. It scores the `test` side unless told otherwise.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from eupnea.audio.mono import read_mono
from eupnea.audio.splices import SpliceWatch
from eupnea.core.arrays import SAMPLE_RATE, Array
from eupnea.report.terminal import print_scores

#: How far under the loud level a recorder stops, after how long, and on frames of what length.
RECORDERS = ((25, 0.5, 0.02), (20, 0.3, 0.05), (15, 1.0, 0.03))
#: A recording counts as skipped if less than this is left of it.
KEPT_SHARE = 0.9


def skip_silence(samples: Array, depth_db: float, hold_s: float, frame_s: float) -> Array:
    size = round(frame_s * SAMPLE_RATE)
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    level_db = 10 * np.log10((frames**2).mean(1) + 1e-12)
    loud = level_db > np.percentile(level_db, 95) - depth_db
    return frames[np.convolve(loud, np.ones(round(hold_s / frame_s) + 1))[: len(loud)] > 0].ravel()


def is_noticed(samples: Array) -> bool:
    splices = SpliceWatch(SAMPLE_RATE)
    list(splices.watch([samples]))
    return bool(splices.doubts())


def main(data: Path, side: str) -> None:
    noticed = defaultdict(list)
    for name in ("coswara", "rrujo", "icbhi", "hf_lung"):
        with (data / name / "index.csv").open(encoding="utf-8") as index:
            files = [row["file"] for row in csv.DictReader(index) if row["split"] == side]
        for file in files:
            samples = read_mono(data / name / file)[0]
            noticed["untouched"].append(is_noticed(samples))
            for recorder in RECORDERS if name == "coswara" else ():
                if len(skipped := skip_silence(samples, *recorder)) < KEPT_SHARE * len(samples):
                    noticed["skipped"].append(is_noticed(skipped))
                    minute = skip_silence(np.resize(samples, 60 * SAMPLE_RATE), *recorder)
                    noticed["looped to a minute, then skipped"].append(is_noticed(minute))
    print_scores({side: {name: {"n": len(found), "noticed": sum(found)} for name, found in noticed.items()}})


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2] if len(sys.argv) > 2 else "test")
