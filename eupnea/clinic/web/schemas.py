"""What the API takes and gives."""

import uuid
from datetime import datetime
from typing import Any

from ninja import Field, Schema
from pydantic import StrictBool

from eupnea.clinic.assessment.attention import CONCERNS
from eupnea.clinic.intake.diary import MEDICINE, SYMPTOMS
from eupnea.clinic.models import PLACES, Note, Recording

_KEY = "An idempotency key, such as a UUID: new for each one, and the same when it is sent again"


class Stored(Schema):
    id: uuid.UUID


class Filed(Schema):
    """The time and place under which a recording is stored."""

    recorded_at: datetime
    place: str | None


class Uploaded(Stored):
    """The answer to an upload."""

    already_there: Filed | None = Field(
        default=None, description="Only if the file was stored before with another time or place, which were kept"
    )


class UploadIn(Schema):
    key: str = Field("", description=_KEY)
    recorded_at: str | None = Field(None, description="ISO 8601; UTC if it names no zone. Default: now")
    stated_time_zone: str = Field(
        "",
        description="A zone such as Europe/Berlin. A time that the file or its name states then replaces "
        "`recorded_at`, and is read in this zone unless it names one",
    )
    patient: str | None = Field(None, description="The patient's name, which a clinician must give")
    patient_id: uuid.UUID | None = Field(None, description="In place of the name")
    place: str = Field("", description=f"Where the microphone was: {', '.join(filter(None, PLACES))}")
    breathlessness: str = Field("", description="0 (none) to 10 (the worst)")
    symptoms: list[str] = Field([], description=f"Any of {', '.join(SYMPTOMS)}")
    medicine: str = Field("", description=" or ".join(MEDICINE))
    comment: str = ""


class NoteIn(Schema):
    text: str
    key: str = Field("", description=_KEY)


class NoteOut(Schema):
    text: str
    author: str
    created_at: datetime


class RecordingOut(Stored):
    patient: str = Field(description="The patient's name")
    recorded_at: datetime
    simulated: bool
    place: str | None
    diary: dict[str, Any] = Field(description="Those of breathlessness, symptoms, medicine and comment that were given")
    result: dict[str, Any] | None = Field(description="Null until analysed, then as `eupnea infer --json` gives it")
    reviewed: dict[str, Any] | None = Field(description="`result`, with the clinicians' corrections applied")
    concerns: list[str] = Field(description=f"Why it needs attention, seen or not: {', '.join(CONCERNS)}")
    notes: list[NoteOut]


class Page(Schema):
    items: list[RecordingOut]
    count: int


class MarkIn(Schema):
    start_s: float
    end_s: float
    kind: str


class CorrectionIn(Schema):
    start_s: float
    end_s: float
    marks: list[MarkIn] = Field(max_length=5000)
    known: int | None = Field(
        None, ge=0, description="How many corrections it had. A later one in the stretch is a 409"
    )


class VerdictsIn(Schema):
    """True for heard, false for not heard, and null to leave it to the marks. One that is left out stays as it is."""

    wheezing: StrictBool | None = None
    crackling: StrictBool | None = None


def describe_note(note: Note) -> NoteOut:
    return NoteOut(text=note.text, author=note.author.name, created_at=note.created_at)


def describe(recording: Recording) -> RecordingOut:
    result = recording.result()
    plain = result.to_dict() if result else None
    reviewed = recording.reviewed() if result and recording.analysis.reviewed else None
    return RecordingOut(
        id=recording.pk,
        patient=recording.patient.name,
        recorded_at=recording.recorded_at,
        simulated=recording.simulated,
        place=recording.place or None,
        diary=recording.diary,
        result=plain,
        reviewed=reviewed.to_dict() if reviewed else plain,
        concerns=recording.concerns,
        notes=[describe_note(note) for note in recording.notes.all()],
    )
