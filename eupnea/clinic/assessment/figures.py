"""The few figures of a recording that lists, trends and tables show. A clinician's marks outrank the analysis."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import mean, median
from typing import Any

from eupnea.clinic.assessment.marks import PHASES, SLACK_S, checked_stretches, corrected_marks
from eupnea.clinic.models import Correction
from eupnea.report.view import Mark, summary_of
from eupnea.result import Result

NAMES = (
    *("status", "duration_s", "rate_bpm", "confidence", "inhale_s", "exhale_s", "ie_ratio", "variability"),
    *("breathing_s", "wheezing", "wheezes", "crackling", "crackles", "coughs", "coughs_per_hour", "snore_fraction"),
    *("pauses", "longest_pause_s", "alerts"),
)
_DOUBTED_FILE = "The rate cannot be trusted"
_FEWEST_GAPS, _PAUSE_RATIO, _END_S = 2, 1.6, 0.11


def counted_rate_bpm(marks: Sequence[Mark]) -> float | None:
    """From the onsets of the commoner phase. A gap that holds a pause is no breath."""
    # One that the start of the sound cut has no onset.
    onsets_s = max(([m.start_s for m in marks if m.kind == kind and m.start_s > _END_S] for kind in PHASES), key=len)
    gaps_s = [later - earlier for earlier, later in pairwise(onsets_s)]
    if len(gaps_s) < _FEWEST_GAPS:
        return None
    longest_s = _PAUSE_RATIO * median(gaps_s)
    return round(60 / mean(gap_s for gap_s in gaps_s if gap_s <= longest_s), 2)


def _from_marks(marks: Sequence[Mark], duration_s: float) -> dict[str, Any]:
    whole = [mark for mark in marks if mark.start_s > _END_S and mark.end_s < duration_s - _END_S]
    lengths_s = ([mark.end_s - mark.start_s for mark in whole if mark.kind == kind] for kind in PHASES)
    inhale_s, exhale_s = (round(mean(lengths), 3) if lengths else None for lengths in lengths_s)
    counts, rate_bpm = Counter(mark.kind for mark in marks), counted_rate_bpm(marks)
    breathing = any(counts[kind] for kind in PHASES)
    return {
        "status": "ok" if rate_bpm else "too_short" if breathing else "no_breathing",
        "rate_bpm": rate_bpm,
        "inhale_s": inhale_s,
        "exhale_s": exhale_s,
        "ie_ratio": round(inhale_s / exhale_s, 3) if inhale_s and exhale_s else None,
        "wheezing": counts["wheeze"] > 0 if breathing or counts["wheeze"] else None,
        "wheezes": counts["wheeze"],
        "crackling": counts["crackle"] > 0 if breathing or counts["crackle"] else None,
        "crackles": counts["crackle"],
        "coughs": counts["cough"],
        # The analysis made these from marks that no longer stand.
        **dict.fromkeys(("confidence", "variability", "breathing_s", "coughs_per_hour", "snore_fraction")),
    }


def figures_of(result: Result, corrections: Sequence[Correction]) -> dict[str, Any]:
    """`checked` is `whole`, `part` or None. Only a check of the whole changes the figures."""
    summary, stretches = summary_of(result), checked_stretches(corrections)
    figures = {name: summary[name] for name in NAMES}
    duration_s = result.duration_s or 0
    if not stretches or stretches[0][0] > SLACK_S or stretches[0][1] < duration_s - SLACK_S or not duration_s:
        return figures | {"checked": "part" if stretches else None}
    figures |= _from_marks(corrected_marks(result, corrections), duration_s) | {"checked": "whole"}
    # No marks can mend a file that has lost or gained time.
    if figures["status"] == "ok" and any(warning.startswith(_DOUBTED_FILE) for warning in result.warnings):
        figures["status"] = "uncertain"
    return figures


def trusted(figures: dict[str, Any], name: str) -> float | None:
    """A rate or a phase time, if it may be compared with others."""
    swapped = name != "rate_bpm" and figures.get("ie_ratio") is None
    return figures[name] if figures.get("status") == "ok" and not swapped else None
