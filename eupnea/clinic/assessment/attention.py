"""Why a recording needs a clinician's attention, and the patient's own range that it is held against."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any

from django.db.models import QuerySet

from eupnea.clinic.assessment.figures import found, trusted
from eupnea.clinic.models import PLACES, Recording, User

#: The own range is from the trusted ones among this many earlier recordings, if there are enough of them.
EARLIER, FEWEST = 30, 5
# Three standard deviations, from the median absolute deviation; and never narrower than ordinary scatter.
_DEVIATIONS, _LEAST_SHARE = 3 * 1.4826, 0.15
_FAILURES_IN_A_ROW = 3
#: Of 10, by the patient's own word.
SEVERELY_BREATHLESS = 7
CONCERNS = {
    "pauses": "Pause in breathing",
    "no_breath": "No breath heard",
    "above": "Rate above own range",
    "below": "Rate below own range",
    "rate_high": "Fast breathing",
    "rate_low": "Slow breathing",
    "wheezing": "Wheezing",
    "wheeze": "Lasting wheeze",
    "crackling": "Crackling",
    "breathless": "Reports severe breathlessness",
    "signal_lost": "Signal lost",
    "unreadable": "Could not be analysed",
    "unusable": f"No trusted rate {_FAILURES_IN_A_ROW} times running",
}


def own_range(earlier: Sequence[dict[str, Any]], name: str) -> tuple[float, float] | None:
    """From the figures of earlier recordings, oldest first."""
    return range_of([trusted(figures, name) for figures in earlier[-EARLIER:]])


def range_of(earlier: Sequence[float | None]) -> tuple[float, float] | None:
    values = [value for value in earlier if value is not None]
    if len(values) < FEWEST:
        return None
    middle = median(values)
    reach = max(_DEVIATIONS * median([abs(value - middle) for value in values]), _LEAST_SHARE * middle)
    return max(0.0, middle - reach), middle + reach


def concerns_of(figures: dict[str, Any], earlier: Sequence[dict[str, Any]], breathlessness: int = 0) -> list[str]:
    rate_bpm, usual = trusted(figures, "rate_bpm"), own_range(earlier, "rate_bpm")
    failures = [f.get("status", "ok") != "ok" for f in [*earlier, figures][-_FAILURES_IN_A_ROW:]]
    holds = dict.fromkeys(found(figures, "alerts") or (), True) | {
        "pauses": found(figures, "pauses"),
        "above": rate_bpm and usual and rate_bpm > usual[1],
        "below": rate_bpm and usual and rate_bpm < usual[0],
        "wheezing": figures["wheezing"],
        "crackling": figures["crackling"],
        "breathless": breathlessness >= SEVERELY_BREATHLESS,
        "unreadable": figures["status"] == "error",
        "unusable": sum(failures) == _FAILURES_IN_A_ROW,
    }
    return [name for name in CONCERNS if holds.get(name)]


def _alike(patient_id: object, place: str) -> QuerySet:
    """A stethoscope and a phone hear other phases, so each place has its own range."""
    own = Recording.objects.filter(patient=patient_id, place=place)
    return own.only("patient_id", "figures", "diary", "concerns", "seen_concerns")


def _assess(recordings: Iterable[Recording], earlier: list[dict[str, Any]]) -> bool:
    """Oldest first. Returns whether any has gained a concern that nobody has seen."""
    raised = False
    for recording in recordings:
        breathlessness = recording.diary.get("breathlessness", 0)
        concerns = concerns_of(recording.figures, earlier, breathlessness) if recording.figures else []
        if concerns != recording.concerns:
            # Who saw what is kept, since a concern that goes may come back, as when a verdict is changed and restored.
            unseen = set(concerns) - set(recording.seen_concerns)
            Recording.objects.filter(pk=recording.pk).update(concerns=concerns, needs_review=bool(unseen))
            raised |= bool(unseen - set(recording.concerns))
        earlier = [*earlier[-EARLIER:], recording.figures]
    return raised


def reassess(changed: Recording) -> bool:
    """Uploads come in any order, so the recordings after a changed one are judged again too."""
    own = _alike(changed.patient_id, changed.place)
    earlier = [r.figures for r in own.filter(recorded_at__lt=changed.recorded_at)[:EARLIER]][::-1]
    at_once = own.filter(recorded_at=changed.recorded_at).reverse()
    return _assess([*at_once, *own.filter(recorded_at__gt=changed.recorded_at).reverse()[:EARLIER]], earlier)


def reassess_all(patient: User) -> None:
    for place in PLACES:
        _assess(_alike(patient.pk, place).reverse(), [])
