"""A clinician's corrections, laid over what the analysis marked."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from eupnea.analysis.alarms import AlarmRules
from eupnea.analysis.checked import COUNTED, apply_marks
from eupnea.analysis.counting import counted_breaths, rate_of
from eupnea.analysis.edits import SAME_S, Edits
from eupnea.analysis.gaps import voices_of
from eupnea.analysis.recount import PHASES
from eupnea.analysis.verdict import VERDICTS
from eupnea.clinic.models import Correction, Verdict
from eupnea.core.intervals import Interval, overlap_s
from eupnea.errors import EupneaError
from eupnea.infer import distrust
from eupnea.report.view import TRACK_KINDS, Mark, marks_of
from eupnea.result import Result

#: Nobody checks more than this at one look, and marks that nobody checked must not pass into training.
LONGEST_CHECK_S = 300
#: Times are kept to the millisecond.
SLACK_S = 0.002
_DOUBTED_FILE = "The rate cannot be trusted: "


def within(marks: Iterable[Mark], start_s: float, end_s: float) -> list[Mark]:
    """The correctable marks, cut to a stretch."""
    cut = (m._replace(start_s=max(m.start_s, start_s), end_s=min(m.end_s, end_s)) for m in marks)
    return [mark for mark in cut if mark.kind in TRACK_KINDS and mark.end_s - mark.start_s > SLACK_S]


def _join_at(marks: list[Mark], seam_s: float, earlier: Sequence[Mark]) -> list[Mark]:
    """A mark that a stretch's border cut in two is one again. Two that met there already stay two."""
    met = {mark.kind for mark in earlier if mark.start_s == seam_s} & {m.kind for m in earlier if m.end_s == seam_s}
    for before in [mark for mark in marks if mark.end_s == seam_s and mark.kind not in met]:
        if after := next((m for m in marks if m.start_s == seam_s and m.kind == before.kind), None):
            marks = [*(m for m in marks if m not in (before, after)), before._replace(end_s=after.end_s)]
    return marks


def corrected_marks(result: Result, corrections: Iterable[Correction]) -> list[Mark]:
    found = marks_of(result)
    marks, pitches_hz = [m for m in found if m.kind in TRACK_KINDS], {m[:3]: m.pitch_hz for m in found}
    for correction in corrections:
        outside = [*within(marks, 0, correction.start_s), *within(marks, correction.end_s, float("inf"))]
        laid = [*outside, *(Mark(a, b, kind, pitches_hz.get((a, b, kind))) for a, b, kind in correction.marks)]
        marks = _join_at(_join_at(laid, correction.start_s, marks), correction.end_s, marks)
    return sorted([*marks, *(m for m in found if m.kind not in TRACK_KINDS)], key=lambda mark: mark[:3])


def checked_stretches(corrections: Iterable[Correction]) -> list[tuple[float, float]]:
    """In order, with those that touch made one."""
    stretches: list[tuple[float, float]] = []
    for start_s, end_s in sorted((correction.start_s, correction.end_s) for correction in corrections):
        if stretches and start_s <= stretches[-1][1] + SLACK_S:
            start_s, end_s = stretches[-1][0], max(end_s, stretches.pop()[1])
        stretches.append((start_s, end_s))
    return stretches


def said_in(verdicts: Iterable[Verdict]) -> dict[str, bool]:
    latest = {verdict.name: verdict.heard for verdict in verdicts}
    return {name: heard for name, heard in latest.items() if heard is not None}


def drawn_in(marks: Iterable[Mark], shown: Sequence[Mark]) -> list[Mark]:
    """The wheezes and crackles that the clinician was not shown."""

    def is_same(one: Mark, other: Mark) -> bool:
        return one.kind == other.kind and max(abs(one.start_s - other.start_s), abs(one.end_s - other.end_s)) <= SAME_S

    lungs = [mark for mark in marks if mark.kind in VERDICTS.values()]
    return [mark for mark in lungs if not any(is_same(mark, other) for other in shown)]


def _drawn_kinds(standing: Sequence[Interval], corrections: Sequence[Correction]) -> set[str] | None:
    if any(correction.drawn is None for correction in corrections):
        return None
    drawn = [Interval(*mark) for correction in corrections for mark in correction.drawn]
    lungs = [mark for mark in standing if mark.label in VERDICTS.values()]
    return {mark.label for mark in drawn if any(mark.label == one.label and overlap_s(mark, one) for one in lungs)}


def reviewed_of(
    result: Result, corrections: Sequence[Correction], verdicts: Sequence[Verdict] = (), rules: AlarmRules | None = None
) -> Result:
    if not (corrections or verdicts):
        return result
    marks = [Interval(*mark[:3]) for mark in corrected_marks(result, corrections)]
    checked = [Interval(*stretch) for stretch in checked_stretches(corrections)]
    reviewed = apply_marks(
        result, marks, checked, rules or AlarmRules(), said_in(verdicts), _drawn_kinds(marks, corrections)
    )
    # No marks can mend a file that has lost or gained time.
    doubts = [text for text in result.warnings if text.startswith(_DOUBTED_FILE)]
    if not doubts or reviewed == result:
        return reviewed
    others = tuple(text for text in reviewed.warnings if text not in (*doubts, COUNTED))
    return distrust(replace(reviewed, warnings=others), [text[len(_DOUBTED_FILE) : -1] for text in doubts])


def counted_rate_bpm(marks: Sequence[Mark]) -> float | None:
    """Of marks alone, by the rule that gives a reviewed result its rate."""
    stretch = Interval(0, float("inf"))
    edits = Edits(Result(status="ok", method=""), [Interval(*mark[:3]) for mark in marks], [stretch])
    rate = rate_of(counted_breaths(stretch, edits.phases, voices_of(edits.sounds)))
    return round(rate.rate_bpm, 2) if rate.trusted and rate.rate_bpm else None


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
