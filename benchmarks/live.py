"""How soon and how well the monitor follows real breathing: `python -m benchmarks.live DATA [SPLIT [MODEL]]`."""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

from eupnea import Monitor, Update
from eupnea.analysis.live import LAG_S
from eupnea.core.arrays import SAMPLE_RATE, Array
from eupnea.core.closeness import is_close
from eupnea.data.partition import make_partition
from eupnea.data.recording import LabelledRecording
from eupnea.data.sets import load_recordings
from eupnea.data.spans import read_span
from eupnea.models.config_files import load_config
from eupnea.report.terminal import print_scores

#: Of each of two recordings, where one follows the other. Their rates differ by this factor or more.
_HALF_S, _CHANGE = 40, 1.4
#: No phase is given before the first reading.
_SETTLED_S = 4


def _right(update: Update, rate_bpm: float | None) -> bool:
    return update.status == "ok" and bool(is_close(np.array(rate_bpm), np.array(update.rate_bpm)))


def measure(side: list[LabelledRecording], model: str | None) -> dict[str, dict[str, float]]:
    def follow(samples: Array) -> list[Update]:
        return Monitor(SAMPLE_RATE, model=model, wheeze="off").push(samples)

    paced = sorted((r for r in side if r.dataset == "rrujo"), key=lambda r: (r.subject, r.name))
    first_s, right, changed_s, agreeing = [], [], [], []
    for recording in paced:
        trusted = [update for update in follow(read_span(recording, SAMPLE_RATE)) if update.status == "ok"]
        first_s.append(trusted[0].time_s if trusted else np.inf)
        right += [_right(update, recording.rate_bpm) for update in trusted]
    for before, after in pairwise(paced):
        if before.subject == after.subject and abs(np.log((after.rate_bpm or 1) / (before.rate_bpm or 1))) > np.log(
            _CHANGE
        ):
            updates = follow(
                np.concatenate([read_span(r, SAMPLE_RATE)[: _HALF_S * SAMPLE_RATE] for r in (before, after)])
            )
            later_s = [u.time_s - _HALF_S for u in updates if u.time_s > _HALF_S and _right(u, after.rate_bpm)]
            changed_s.append(min(later_s, default=np.inf))
    for recording in (r for r in side if r.dataset == "coswara" and r.has_phases):
        updates = [update for update in follow(read_span(recording, SAMPLE_RATE)) if update.time_s >= _SETTLED_S]
        truth = [next((n for a, b, n in recording.phases if a <= u.time_s - LAG_S < b), "pause") for u in updates]
        named = [(update, name) for update, name in zip(updates, truth, strict=True) if name != "breath"]
        agreeing.append(np.mean([update.phase == name for update, name in named]))
    return {
        "first ok on paced breathing, median s": {"n": len(first_s), "figure": float(np.median(first_s))},
        "its ok updates that are wrong, %": {"n": len(right), "figure": 100 * (1 - float(np.mean(right)))},
        "a new rate is ok after, median s": {"n": len(changed_s), "figure": float(np.median(changed_s))},
        "live phase on phones (model-labelled), %": {"n": len(agreeing), "figure": 100 * float(np.mean(agreeing))},
    }


def main(data: str, split: str = "test", model: str | None = None) -> None:
    unlearnt = load_config("breath").data.validation_fold
    partition = make_partition(load_recordings(Path(data)), validation_fold=unlearnt)
    print_scores({f"the monitor, on {split}": measure(getattr(partition, split), model)})


if __name__ == "__main__":
    main(*sys.argv[1:])
