"""A note is added once, can be withdrawn, and reaches its patient."""

import io
import zipfile

from eupnea.clinic.models import Note
from tests.clinic.people import body, read, result_with, signed_in


def add(clinic, recording, text="Call <me>", **more):
    return clinic.desk.post(f"/api/recordings/{recording.pk}/notes", {"text": text, **more}, "application/json")


def test_a_note_that_is_sent_again_with_its_key_is_there_once(clinic):
    recording = clinic.record(result_with())
    assert read(add(clinic, recording, key="a")) == read(add(clinic, recording, key="a"))
    assert add(clinic, recording, "Other words", key="a").status_code == 422
    assert recording.notes.count() == clinic.patient.accesses.filter(action="added a note").count() == 1
    for more in ({"key": "b"}, {}, {}):  # the same words can be meant twice
        add(clinic, recording, **more)
    assert recording.notes.count() == 4


def test_a_withdrawn_note_leaves_a_trace_but_not_its_words(clinic):
    recording, phone, patient = (
        clinic.record(result_with()),
        signed_in(clinic.patient),
        f"/patients/{clinic.patient.pk}",
    )
    page = f"/recordings/{recording.pk}"
    add(clinic, recording, "Meant for another", key="a")
    add(clinic, recording, "Still true")
    for _ in range(2):
        clinic.desk.post(f"{page}/notes/{recording.notes(manager='with_withdrawn').first().pk}/withdraw")
    add(clinic, recording, "Meant for another", key="a")  # a late retry
    with zipfile.ZipFile(io.BytesIO(body(phone.get(f"{patient}/export.zip")))) as archive:
        shown = [b"".join(map(archive.read, archive.namelist()))]
    shown += [body(phone.get(path)) for path in (page, f"/api{page}", "/api/recordings")]
    shown += [body(clinic.desk.get(patient + end)) for end in ("", "/summary", "/recordings.csv")]
    assert all(b"Still true" in content and b"Meant for" not in content for content in shown)
    assert "Withdrawn on" in phone.get(page).text and "<s>Meant for another</s>" in clinic.desk.get(page).text
    assert clinic.patient.accesses.get(action="withdrew a note").actor == "Clinician 1"
    clinic.desk.post(f"{page}/delete")
    assert not Note.with_withdrawn.exists()
