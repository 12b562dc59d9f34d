"""A note is added once, can be withdrawn, and reaches its patient."""

import io
import zipfile

import pytest

from eupnea.clinic.models import Note
from eupnea.clinic.people import consent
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


@pytest.mark.parametrize("withdrawn", [False, True])
def test_a_note_is_new_until_its_patient_has_opened_it(clinic, withdrawn):
    recording, phone = clinic.record(result_with()), signed_in(clinic.patient)
    page = f"/recordings/{recording.pk}"
    if withdrawn:
        consent.answer(clinic.patient, clinic.patient, consent.publish("The text."), False, False)
    assert page in phone.get("/").text and "new note" not in phone.get("/").text.lower()
    for _ in range(2):
        add(clinic, recording)
        clinic.desk.get(page)
        assert ">New note<" in phone.get("/").text
        assert (
            f'{page}#notes">Read your clinician' in phone.get("/").text
            and "new note" not in signed_in(clinic.neighbour).get("/").text
        )
        assert [phone.get(page).text.count(">New<") for _ in range(2)] == [1, 0]
        assert "new note" not in phone.get("/").text.lower() and ">Note<" in phone.get("/").text
