"""What a clinician adds to a recording: notes, corrections and verdicts."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from eupnea.analysis.alarms import AlarmRules
from eupnea.clinic.assessment.attention import reassess, reassess_all
from eupnea.clinic.assessment.figures import figures_of
from eupnea.clinic.assessment.marks import check_correction, corrected_marks, drawn_in, reviewed_of, said_in, within
from eupnea.clinic.intake.diary import is_storable
from eupnea.clinic.intake.retries import check_key, key_reused
from eupnea.clinic.intake.store import hold
from eupnea.clinic.models import NOTE_LENGTH, Analysis, Note, Recording, User
from eupnea.clinic.people import access
from eupnea.core.intervals import Interval, overlap_s
from eupnea.errors import EupneaError
from eupnea.report.view import Mark
from eupnea.result import Result


class CorrectedMeanwhile(EupneaError):
    """A correction would replace one that its author has not seen."""


def add_note(author: User, recording: Recording, text: str, key: str = "") -> Note:
    """Adds a note, which the patient can read.

    Args:
        author: The clinician.
        recording: What it is about.
        text: Their words.
        key: The sender's idempotency key, if any.

    Returns:
        The new note, or the earlier one with that key. One that was withdrawn since stays withdrawn.
    """
    if not text.strip() or len(text) > NOTE_LENGTH:
        raise EupneaError(f"A note needs 1 to {NOTE_LENGTH:,} characters.")
    if not is_storable(text):
        raise EupneaError("A note cannot hold a null character, or half of a surrogate pair.")
    check_key(key)
    with transaction.atomic():
        hold(recording.patient_id)
        if key and (earlier := Note.with_withdrawn.filter(recording=recording, key=key).first()):
            if (earlier.author_id, earlier.text) != (author.pk, text):
                raise key_reused("note")
            return earlier
        access.log(author, "added a note", recording.patient, recording)
        return recording.notes.create(author=author, text=text, key=key)


@transaction.atomic
def withdraw_note(note: Note) -> None:
    """Takes a note out of every list and export, in its author's name. Doing so twice is logged once."""
    if Note.objects.filter(pk=note.pk).update(withdrawn_at=timezone.now()):
        access.log(note.author, "withdrew a note", note.recording.patient, note.recording)


def mark_seen(clinician: User, recordings: QuerySet) -> None:
    """Notes that `clinician` has seen the present concerns of those `recordings` that need attention."""
    seen = {"seen_by": clinician, "seen_at": timezone.now(), "seen_concerns": F("concerns")}
    recordings.filter(needs_review=True).update(needs_review=False, **seen)


def _work_out(recording: Recording, result: Result, rules: AlarmRules | None = None) -> None:
    corrections, verdicts = list(recording.corrections.all()), list(recording.verdicts.all())
    for number, correction in enumerate(corrections):
        if correction.drawn is None:  # a new one, or one from before this was kept
            shown = within(corrected_marks(result, corrections[:number]), correction.start_s, correction.end_s)
            drawn = drawn_in((Mark(*mark) for mark in correction.marks), shown) if correction.changed else []
            correction.drawn = [mark[:3] for mark in drawn]
            correction.save(update_fields=["drawn"])
    reviewed = reviewed_of(result, corrections, verdicts, rules or recording.patient.alarms(settings.CLINIC_ALARMS))
    if corrections or verdicts:
        Analysis.objects.filter(pk=recording.pk).update(reviewed=reviewed.to_json())
    recording.figures = figures_of(result, corrections, reviewed)
    recording.save(update_fields=["figures"])


def refresh(recording: Recording, result: Result, rules: AlarmRules | None = None) -> bool:
    """After a new result or correction, while the patient is held. Returns whether anything new needs attention."""
    _work_out(recording, result, rules)
    return reassess(recording)


def rework() -> None:
    """After a migration. A patient at a time, so that it goes on where a kill left it."""
    for patient_id in list(User.objects.filter(needs_rework=True).values_list("pk", flat=True)):
        with transaction.atomic():
            patient = hold(patient_id)
            for recording in patient.recordings.filter(corrections__isnull=False).distinct().iterator(20):
                _work_out(recording, recording.result())
            reassess_all(patient)
            User.objects.filter(pk=patient_id).update(needs_rework=False)


def _held_result(recording: Recording) -> Result:
    hold(recording.patient_id)
    recording.refresh_from_db()  # a worker or a colleague may have changed it meanwhile
    result = recording.result()
    if result is None or not result.duration_s:
        raise EupneaError("The recording has not been analysed, or could not be read.")
    return result


@transaction.atomic
def add_correction(
    author: User, recording: Recording, start_s: float, end_s: float, marks: Sequence[Mark], known: int | None = None
) -> None:
    """Stores a clinician's word for every mark in a stretch, and works out the recording's figures anew.

    Args:
        author: The clinician.
        recording: An analysed recording.
        start_s: Where the stretch starts.
        end_s: Where it ends.
        marks: All that is true in it.
        known: How many corrections the recording had when the author opened it. None replaces any.

    Raises:
        CorrectedMeanwhile: A correction after the `known` ones overlaps the stretch.
    """
    result = _held_result(recording)
    start_s, end_s = round(start_s, 3), round(end_s, 3)
    later = [] if known is None else list(recording.corrections.defer("marks"))[known:]
    if rivals := [other for other in later if overlap_s(other, Interval(start_s, end_s))]:
        raise CorrectedMeanwhile(f"{rivals[-1].author.name} has corrected this stretch meanwhile.")
    marks = [Mark(round(mark.start_s, 3), round(mark.end_s, 3), mark.kind) for mark in marks]
    check_correction(start_s, end_s, marks, result.duration_s or 0)
    before = within(corrected_marks(result, recording.corrections.all()), start_s, end_s)
    rows = sorted(mark[:3] for mark in marks)
    changed = rows != sorted(mark[:3] for mark in before)
    recording.corrections.create(author=author, start_s=start_s, end_s=end_s, marks=rows, changed=changed)
    access.log(author, "corrected marks" if changed else "confirmed marks", recording.patient, recording)
    refresh(recording, result)


@transaction.atomic
def give_verdicts(author: User, recording: Recording, verdicts: Mapping[str, bool | None]) -> None:
    """None leaves one to the marks again."""
    result = _held_result(recording)
    before = said_in(recording.verdicts.all())
    for name, heard in verdicts.items():
        if heard != before.get(name):
            recording.verdicts.create(author=author, name=name, heard=heard)
            access.log(author, f"gave a verdict on {name}", recording.patient, recording)
    refresh(recording, result)


def move(recording: Recording, recorded_at: datetime, place: str) -> bool:
    """Like `refresh`. Both where it was and where it is, the own range is then another."""
    was = Recording(patient_id=recording.patient_id, recorded_at=recording.recorded_at, place=recording.place)
    recording.recorded_at, recording.place, recording.stated_time_zone = recorded_at, place, ""
    recording.save(update_fields=["recorded_at", "place", "stated_time_zone"])
    return any([reassess(was), reassess(recording)])
