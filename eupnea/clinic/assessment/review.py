"""What a clinician adds to a recording: notes and corrections."""

from collections.abc import Sequence

from django.db import transaction

from eupnea.clinic.assessment.attention import reassess
from eupnea.clinic.assessment.figures import figures_of
from eupnea.clinic.assessment.marks import check_correction, corrected_marks, within
from eupnea.clinic.intake.store import hold
from eupnea.clinic.models import NOTE_LENGTH, Note, Recording, User
from eupnea.clinic.people import access
from eupnea.errors import EupneaError
from eupnea.report.view import Mark
from eupnea.result import Result


def add_note(author: User, recording: Recording, text: str) -> Note:
    if not text.strip() or len(text) > NOTE_LENGTH:
        raise EupneaError(f"A note needs 1 to {NOTE_LENGTH:,} characters.")
    if any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in text):
        raise EupneaError("A note cannot hold a null character, or half of a surrogate pair.")
    with transaction.atomic():
        access.log(author, "added a note", recording.patient, recording)
        return recording.notes.create(author=author, text=text)


def refresh(recording: Recording, result: Result) -> None:
    """After a new result or correction, while the patient is held."""
    recording.figures = figures_of(result, list(recording.corrections.all()))
    recording.save(update_fields=["figures"])
    reassess(recording)


@transaction.atomic
def add_correction(author: User, recording: Recording, start_s: float, end_s: float, marks: Sequence[Mark]) -> None:
    hold(recording.patient_id)
    result = recording.result()
    if result is None or not result.duration_s:
        raise EupneaError("The recording has not been analysed, or could not be read.")
    start_s, end_s = round(start_s, 3), round(end_s, 3)
    marks = [Mark(round(mark.start_s, 3), round(mark.end_s, 3), mark.kind) for mark in marks]
    check_correction(start_s, end_s, marks, result.duration_s)
    before = within(corrected_marks(result, recording.corrections.all()), start_s, end_s)
    rows = sorted(mark[:3] for mark in marks)
    changed = rows != sorted(mark[:3] for mark in before)
    recording.corrections.create(author=author, start_s=start_s, end_s=end_s, marks=rows, changed=changed)
    access.log(author, "corrected marks" if changed else "confirmed marks", recording.patient, recording)
    refresh(recording, result)
