"""One table of all a clinician's patients."""

import pytest

from eupnea import NamedSound
from eupnea.clinic.people import cover
from tests.clinic.people import body, result_with, table

RELEASED = (
    "id,patient,recorded_at,file,simulated,status,duration_s,rate_bpm,confidence,inhale_s,exhale_s,ie_ratio,variability,"
    "breathing_s,wheezing,wheezes,crackling,crackles,coughs,coughs_per_hour,snore_fraction,pauses,longest_pause_s,"
    "alerts,checked,concerns,notes"
)


def test_all_patients_with_names_or_pseudonyms(clinic):
    said = {"breathlessness": 0, "symptoms": "cough,fever", "comment": "=Patient 1 again", "place": "mouth"}
    first = clinic.record(result_with(14, wheezing=True), 1, name="Patient 1.wav", **said)
    for rate_bpm, patient in ((15, clinic.patient), (16, clinic.neighbour), (17, clinic.stranger)):
        clinic.record(result_with(rate_bpm), 2, patient)
    cover.share(clinic.other_doctor, clinic.stranger, clinic.doctor)
    for action in ("notes", "seen"):
        clinic.desk.post(f"/recordings/{first.pk}/{action}", {"text": "On Patient 1"})
    named = table(clinic.desk.get("/table/patients.csv"))
    assert [(row["patient"][-1], row["rate_bpm"]) for row in named] == [("1", "14"), ("1", "15"), ("2", "16")]
    expected = said | {"breathlessness": "0", "symptoms": "cough fever", "comment": "'=Patient 1 again"}
    assert named[0].items() >= (expected | {"seen_by": "Clinician 1", "consent": "not_asked"}).items()
    assert list(named[0]) == [row["column"] for row in table(clinic.desk.get("/table/columns.csv")) if row["meaning"]]
    [own, _] = table(clinic.desk.get(f"/patients/{clinic.patient.pk}/recordings.csv"))
    assert ",".join(own).startswith(RELEASED) and own.items() <= named[0].items()

    content = body(clinic.desk.get("/table/patients.csv?pseudonyms")).decode()
    assert not any(text in content for text in ("Patient", "Clinician", str(first.pk), clinic.patient.pseudonym))
    who = {row["rate_bpm"]: row["patient"] for row in table(clinic.desk.get("/table/patients.csv?pseudonyms"))}
    assert who["14"] == who["15"] != who["16"]
    assert who["14"] in clinic.desk.get(f"/patients/{clinic.patient.pk}/settings").text
    assert clinic.neighbour.accesses.filter(action__contains="table of all patients").count() == 3


@pytest.mark.parametrize(
    ("status", "breathing_s", "sounds", "cells"),
    [
        ("no_breathing", 0, (), ["", ""]),
        ("too_short", 0, (), ["", ""]),
        ("no_breathing", 0, (NamedSound(1, 2, "cough", 0.9),), ["", "1"]),
        ("uncertain", 20, (), ["0", "0"]),
    ],
)
def test_no_pause_or_cough_is_ruled_out_where_no_breathing_was_heard(clinic, status, breathing_s, sounds, cells):
    clinic.record(result_with(None, status=status, breathing_s=breathing_s, pauses=(), sounds=sounds))
    [row] = table(clinic.desk.get("/table/patients.csv"))
    assert [row["pauses"], row["coughs"]] == cells
