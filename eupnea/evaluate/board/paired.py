"""A figure for two models on the same items, with the interval of its difference."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eupnea.core.arrays import Array

_DRAWS, _TAIL = 2000, 0.025
Unit = Literal["share", "score", "bpm", "per_hour"]
#: A difference below this would not show in the printed figures, so it is no verdict, however sure.
_NEGLIGIBLE: dict[Unit, float] = {"share": 0.005, "score": 0.005, "bpm": 0.02, "per_hour": 0.5}


@dataclass(frozen=True)
class Row:
    group: str
    name: str
    unit: Unit
    higher_is_better: bool
    #: Recordings or scenes, and whose they are.
    n: int
    subjects: int
    model: float | None
    against: float | None
    #: The model's figure less the other's, and its 95 % interval; None with fewer than two subjects.
    difference: float | None
    interval: tuple[float, float] | None
    #: `better` or `worse` where the whole interval lies on that side.
    verdict: Literal["better", "worse"] | None


def _figure(sums: Array) -> Array:
    """[..., ratios, 2] to the mean of the ratios; NaN if one has nothing below its line."""
    return (sums[..., 0] / np.where(sums[..., 1] > 0, sums[..., 1], np.nan)).mean(-1)


def _or_none(value: Array) -> float | None:
    return float(value) if np.isfinite(value) else None


def compare(group: str, name: str, unit: Unit, higher_is_better: bool, subjects: Sequence[str], terms: Array) -> Row:
    """`terms` is [2 models, items, ratios, 2]: what each item adds above and below the line of each ratio.

    A figure is the mean of its ratios, which covers shares, mean errors, F1 and balanced accuracy. Whole subjects are
    drawn, the same for both models, since one person's recordings are not independent.
    """
    names, owner = np.unique(np.array(subjects), return_inverse=True)
    by_subject = np.stack([terms[:, owner == subject].sum(1) for subject in range(len(names))], 1)
    model, against = _figure(by_subject.sum(1))
    counts = np.random.default_rng(0).multinomial(len(names), np.full(len(names), 1 / len(names)), _DRAWS)
    drawn = _figure(np.einsum("ds,msrk->mdrk", counts, by_subject))
    differences = (drawn[0] - drawn[1])[np.isfinite(drawn).all(0)]
    interval, verdict = None, None
    if len(names) > 1 and len(differences):
        low, high = np.quantile(differences, [_TAIL, 1 - _TAIL]).tolist()
        interval = low, high
        if (low > 0 or high < 0) and abs(model - against) >= _NEGLIGIBLE[unit]:
            verdict = "better" if (low > 0) == higher_is_better else "worse"
    figures = _or_none(model), _or_none(against), _or_none(model - against)
    return Row(group, name, unit, higher_is_better, len(subjects), len(names), *figures, interval, verdict)  # type: ignore[arg-type]
