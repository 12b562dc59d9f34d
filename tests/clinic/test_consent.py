"""Consent to record, and the separate yes to training."""

import pytest

from eupnea import EupneaError
from eupnea.clinic.outputs.training import export_data
from eupnea.clinic.people import consent
from tests.clinic.people import result_with, row_of, send, signed_in, wav


def answer(client, patient, choice="accept", version=1, **more):
    return client.post(f"/patients/{patient.pk}/consent", {"choice": choice, "version": version, **more}, follow=True)


def test_nothing_is_recorded_without_consent_to_the_present_text(clinic):
    def may_record():
        statuses = {send(client, b"sound", patient="Patient 1").status_code for client in (phone, clinic.desk)}
        assert statuses == ({200} if "Start recording" in phone.get("/").text else {409})
        return statuses == {200}

    phone = signed_in(clinic.patient)
    assert may_record()
    consent.publish("Read <this>.")
    assert not may_record() and "Read &lt;this&gt;." in phone.get("/").text
    assert "Awaits consent" in row_of(clinic, "Patient 1")
    answer(phone, clinic.patient)
    assert consent.publish("Read <this>.").version == 1 and may_record()
    consent.publish("Read that.")
    assert "has just changed" in answer(phone, clinic.patient).text and not may_record()
    assert "Entered by Clinician 1" in answer(clinic.desk, clinic.patient, version=2).text and may_record()
    answer(phone, clinic.patient, "withdraw")
    assert not may_record() and "Consent withdrawn" in row_of(clinic, "Patient 1")
    assert list(clinic.patient.consents.values_list("text", "accepted")) == [(1, True), (2, True), (2, False)]
    assert clinic.patient.accesses.filter(action__contains="consent").count() == 3


def test_training_takes_only_those_who_said_yes(clinic, tmp_path):
    for patient in (clinic.patient, clinic.neighbour):
        clinic.correct(clinic.record(result_with(), 1, patient, wav(15, 4)), 0, 4, [])
    assert export_data(tmp_path / "no text", False)["subjects"] == 2
    consent.publish("The text.")
    with pytest.raises(EupneaError, match="no patient of the 2 checked recordings has said yes"):
        export_data(tmp_path / "from before", False)
    answer(signed_in(clinic.patient), clinic.patient, training="on")
    answer(signed_in(clinic.neighbour), clinic.neighbour)
    assert export_data(tmp_path / "one", False)["unconsented"] == 1
    assert [path.name for path in (tmp_path / "one").glob("subject-*")] == [f"subject-{clinic.patient.pseudonym}"]
    answer(signed_in(clinic.patient), clinic.patient, "withdraw", training="on")
    with pytest.raises(EupneaError, match="has said yes"):
        export_data(tmp_path / "withdrawn", False)


def test_the_text_is_read_as_editors_save_it(tmp_path):
    path = tmp_path / "consent.txt"
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        path.write_bytes("Étude \r\n\r\nOui.\r\n".encode(encoding))
        assert consent.read_text(path) == "Étude\n\nOui."
    for content, cause in ((b"\xc9tude", "UTF-8"), (b"%PDF-1.7", "plain"), (b" ", "empty"), (b"x" * 10**6, "100 kB")):
        path.write_bytes(content)
        with pytest.raises(EupneaError, match=cause):
            consent.read_text(path)
