"""The few figures of a reviewed result that lists, trends and tables show."""

from collections.abc import Sequence
from typing import Any

from eupnea.analysis.checked import COUNTED
from eupnea.clinic.assessment.marks import SLACK_S, checked_stretches, reviewed_of
from eupnea.clinic.models import Correction
from eupnea.report.view import summary_of
from eupnea.result import Result

NAMES = (
    *("status", "duration_s", "rate_bpm", "confidence", "inhale_s", "exhale_s", "ie_ratio", "variability"),
    *("breathing_s", "wheezing", "wheezes", "crackling", "crackles", "coughs", "coughs_per_hour", "snore_fraction"),
    *("pauses", "longest_pause_s", "alerts"),
)


def figures_of(result: Result, corrections: Sequence[Correction], reviewed: Result | None = None) -> dict[str, Any]:
    """`checked` is `whole`, `part` or None, and `counted` says that the rate is from a clinician's marks."""
    reviewed = reviewed or reviewed_of(result, corrections)
    summary, stretches = summary_of(reviewed), checked_stretches(corrections)
    whole = any(a <= SLACK_S and b >= (result.duration_s or 0) - SLACK_S for a, b in stretches)
    checked = "whole" if whole else "part" if stretches else None
    more = {"checked": checked, "counted": COUNTED in reviewed.warnings, "stated_at": result.recorded_at}
    return {name: summary[name] for name in NAMES} | more


def trusted(figures: dict[str, Any], name: str) -> float | None:
    """A rate or a phase time, if it may be compared with others."""
    swapped = name != "rate_bpm" and figures.get("ie_ratio") is None
    return figures[name] if figures.get("status") == "ok" and not swapped else None


def found(figures: dict[str, Any], name: str) -> Any:
    """A verdict, a count or the alerts; None where it was not assessed."""
    # Where no breathing was heard at all, the recording failed: its alerts would pass that off as a stopped breath.
    if name == "alerts" and figures["status"] == "no_breathing":
        return None
    # Alerts are always a list, even where there was nothing to listen to.
    return None if name == "alerts" and not (figures["alerts"] or figures["rate_bpm"]) else figures[name]
