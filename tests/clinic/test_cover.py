"""Colleagues. What each role may do on each route is in test_access.py."""

from eupnea.clinic.models import Recording
from eupnea.clinic.people import accounts, cover
from tests.clinic.people import read, result_with, row_of, send, signed_in


def test_cover_is_for_one_patient_and_is_logged(clinic):
    recording, patient = clinic.record(result_with(wheezing=True)), f"/patients/{clinic.patient.pk}"
    desk = signed_in(clinic.colleague)
    clinic.desk.post(f"{patient}/cover", {"colleague": clinic.neighbour.pk})  # a patient is no colleague
    for colleague in (clinic.colleague, clinic.other_doctor):
        clinic.desk.post(f"{patient}/cover", {"colleague": colleague.pk})
    assert "Patient of Clinician 1 Wheezing" in row_of(clinic, "Patient 1", desk)
    assert "Patient 2" not in desk.get("/").text and read(desk.get("/api/recordings"))["count"] == 1
    desk.post(f"/recordings/{recording.pk}/seen")
    assert "Seen by Clinician 3" in row_of(clinic, "Patient 1")
    assert desk.post(f"{patient}/cover/{clinic.other_doctor.pk}/end").status_code == 403
    desk.post(f"{patient}/cover/{clinic.colleague.pk}/end")
    assert desk.get(patient).status_code == 404
    cover.assign(clinic.patient, clinic.colleague)
    assert list(clinic.patient.accesses.filter(action__contains="Clinician ").values_list("actor", "action"))[::-1] == [
        ("Clinician 1", "shared with Clinician 3"),
        ("Clinician 1", "shared with Clinician 2"),
        ("Clinician 3", "ended the cover by Clinician 3"),
        ("(command line)", "ended the cover by Clinician 2"),
    ]


def test_an_upload_never_goes_to_a_namesake(clinic):
    def owner(client, **fields):
        response = send(client, b"sound", **fields)
        return Recording.objects.get(pk=read(response)["id"]).patient if response.status_code == 200 else None

    namesake = accounts.save_named(clinic.stranger, "Patient 1")
    for patient, colleague in (
        (namesake, clinic.doctor),
        (namesake, clinic.colleague),
        (clinic.patient, clinic.colleague),
    ):
        cover.share(patient.clinician, patient, colleague)
    assert owner(clinic.desk, patient="Patient 1") == clinic.patient
    assert owner(clinic.desk, patient_id=namesake.pk) == namesake
    assert owner(signed_in(clinic.colleague), patient="Patient 1") is None
    assert owner(signed_in(clinic.neighbour), patient_id=clinic.patient.pk) is None


def test_a_correction_does_not_replace_a_colleagues_unawares(clinic):
    def save(start_s, end_s, **known):
        content = {"start_s": start_s, "end_s": end_s, "marks": [], **known}
        return clinic.desk.post(f"/api/recordings/{recording.pk}/corrections", content, "application/json").status_code

    recording = clinic.record(result_with())
    known = read(clinic.desk.get(f"/api/recordings/{recording.pk}/view"))["corrections"]
    clinic.correct(recording, 0, 10, [(1, 2, "cough")])
    assert [save(5, 15, known=known), save(10, 20, known=known), save(5, 15, known=2), save(0, 9)] == [
        409,
        200,
        200,
        200,
    ]
