"""A clinician's corrections, laid over what the analysis marked."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from eupnea.clinic.models import Correction
from eupnea.errors import EupneaError
from eupnea.report.view import TRACK_KINDS, Mark, marks_of
from eupnea.result import Result

#: Nobody checks more than this at one look, and marks that nobody checked must not pass into training.
LONGEST_CHECK_S = 300
PHASES = ("inhale", "exhale")
#: Times are kept to the millisecond.
SLACK_S = 0.002


def within(marks: Iterable[Mark], start_s: float, end_s: float) -> list[Mark]:
    """The correctable marks, cut to a stretch."""
    cut = (m._replace(start_s=max(m.start_s, start_s), end_s=min(m.end_s, end_s)) for m in marks)
    return [mark for mark in cut if mark.kind in TRACK_KINDS and mark.end_s - mark.start_s > SLACK_S]


def _join_at(marks: list[Mark], seam_s: float) -> list[Mark]:
    """A mark that a stretch's border cut in two is one again."""
    for before in [mark for mark in marks if mark.end_s == seam_s]:
        if after := next((m for m in marks if m.start_s == seam_s and m.kind == before.kind), None):
            marks = [*(m for m in marks if m not in (before, after)), before._replace(end_s=after.end_s)]
    return marks


def corrected_marks(result: Result, corrections: Iterable[Correction]) -> list[Mark]:
    found = marks_of(result)
    marks, pitches_hz = [m for m in found if m.kind in TRACK_KINDS], {m[:3]: m.pitch_hz for m in found}
    for correction in corrections:
        outside = [*within(marks, 0, correction.start_s), *within(marks, correction.end_s, float("inf"))]
        marks = [*outside, *(Mark(a, b, kind, pitches_hz.get((a, b, kind))) for a, b, kind in correction.marks)]
        marks = _join_at(_join_at(marks, correction.start_s), correction.end_s)
    return sorted([*marks, *(m for m in found if m.kind not in TRACK_KINDS)], key=lambda mark: mark[:3])


def checked_stretches(corrections: Iterable[Correction]) -> list[tuple[float, float]]:
    """In order, with those that touch made one."""
    stretches: list[tuple[float, float]] = []
    for start_s, end_s in sorted((correction.start_s, correction.end_s) for correction in corrections):
        if stretches and start_s <= stretches[-1][1] + SLACK_S:
            start_s, end_s = stretches[-1][0], max(end_s, stretches.pop()[1])
        stretches.append((start_s, end_s))
    return stretches


def check_correction(start_s: float, end_s: float, marks: Sequence[Mark], duration_s: float) -> None:
    if not 0 <= start_s < end_s <= duration_s + SLACK_S:
        raise EupneaError(f"The stretch must lie within the recording's {duration_s:g} s.")
    if end_s - start_s > LONGEST_CHECK_S + SLACK_S:
        raise EupneaError(f"At most {LONGEST_CHECK_S} s can be checked at a time.")
    for mark in marks:
        if mark.kind not in TRACK_KINDS:
            raise EupneaError(f"A mark's kind is one of {', '.join(TRACK_KINDS)}.")
        if not start_s <= mark.start_s < mark.end_s <= end_s:
            raise EupneaError(f"The {mark.kind} at {mark.start_s:g} s must end after it starts, within the stretch.")
    for before, after in pairwise(sorted(mark[:3] for mark in marks if mark.kind in PHASES)):
        if after[0] < before[1] - SLACK_S:
            raise EupneaError(f"Two phases overlap at {after[0]:g} s.")
