"""What the screens say must be so."""

from datetime import timedelta

import pytest
from django.utils import timezone

from eupnea import Alert
from eupnea.clinic.models import Recording
from eupnea.clinic.people import accounts
from tests.clinic.people import anonymous, result_with, row_of, send, signed_in, table, work


@pytest.mark.parametrize("all_at_once", [False, True])
def test_a_finding_that_was_seen_is_shown_as_seen_and_by_whom(clinic, all_at_once):
    recording, patient = clinic.record(result_with(wheezing=True)), f"/patients/{clinic.patient.pk}"
    clinic.desk.post(f"{patient}/seen" if all_at_once else f"/recordings/{recording.pk}/seen", {"count": 1})
    assert "Wheezing Seen by Clinician 1" in row_of(clinic, "Patient 1")
    assert "Nothing flagged" not in clinic.desk.get("/").text and "0 of 2 need" in clinic.desk.get("/").text
    for path in (patient, f"{patient}/summary", f"/recordings/{recording.pk}"):
        assert "Seen by Clinician 1" in clinic.desk.get(path).text


def test_a_seen_finding_leaves_the_row_once_it_is_old(clinic):
    recording = clinic.record(result_with(wheezing=True))
    for day in range(2, 16):
        clinic.record(result_with(), day)
    clinic.desk.post(f"/recordings/{recording.pk}/seen")
    assert "Wheezing Seen" in row_of(clinic, "Patient 1")
    Recording.objects.exclude(seen_at=None).update(seen_at=timezone.now() - timedelta(days=15))
    assert "Nothing flagged in the last 14" in row_of(clinic, "Patient 1")


def test_a_finding_that_came_later_has_not_been_seen(clinic):
    recording = clinic.record(result_with(wheezing=True))
    clinic.desk.post(f"/recordings/{recording.pk}/seen")
    clinic.desk.post(f"/api/recordings/{recording.pk}/verdicts", {"crackling": True}, "application/json")
    page = clinic.desk.post(f"/recordings/{recording.pk}/seen", {"shown": "wheezing"}, follow=True).text
    assert "a new finding" in page and "Seen by" not in page and Recording.objects.get().needs_review


@pytest.mark.parametrize(("changed", "meanwhile"), [({"wheezing": False}, "Clinician 1"), ({"crackling": True}, "")])
def test_a_verdict_that_is_changed_and_changed_back_was_still_seen(clinic, changed, meanwhile):
    def seen_by_after(verdicts):
        clinic.desk.post(f"/api/recordings/{recording.pk}/verdicts", verdicts, "application/json")
        return table(clinic.desk.get(f"/patients/{clinic.patient.pk}/recordings.csv"))[0]["seen_by"]

    recording = clinic.record(result_with(wheezing=True))
    clinic.desk.post(f"/recordings/{recording.pk}/seen")
    assert [seen_by_after(changed), seen_by_after(dict.fromkeys(changed))] == [meanwhile, "Clinician 1"]
    assert "Wheezing Seen by Clinician 1" in row_of(clinic, "Patient 1")


def test_what_was_not_assessed_is_not_called_clear(clinic):
    clinic.record(result_with(None, status="no_breathing", alerts=(Alert(0, 20, "no_breath"),), pauses=()))
    send(clinic.desk, b"sound", patient="Patient 2")
    assert "could not be assessed" in row_of(clinic, "Patient 1") and "Not assessed yet" in row_of(clinic, "Patient 2")
    assert clinic.desk.get(f"/patients/{clinic.patient.pk}").text.count(">not assessed</text>") == 5


@pytest.mark.parametrize(
    ("name", "typed"), [("Élan", "élan"), ("Élan", "ELAN"), ("Straße 7", "strasse  7"), ("Юлия", "юл")]
)
def test_a_search_minds_neither_case_nor_accents(clinic, name, typed):
    accounts.save_named(clinic.patient, name)
    page = clinic.desk.get("/", {"q": typed}).text
    assert f">{name}</a>" in page and "Patient 2" not in page


def test_another_persons_link_names_both_and_asks(clinic):
    phone, link = signed_in(clinic.patient), accounts.new_link(clinic.neighbour)
    for asked in (phone.get(link), phone.post(link), phone.post(link, {"leaving": clinic.stranger.pk})):
        assert "Stay as Patient 1" in asked.text and "Switch to Patient 2" in asked.text
    assert "Patient 2" not in phone.get("/").text + anonymous().get(link).text
    assert "Patient 2" in phone.post(link, {"leaving": clinic.patient.pk}, follow=True).text


def test_the_patient_is_not_asked_to_repeat_the_clinics_own_recording(clinic):
    send(clinic.desk, b"no sound", patient="Patient 1")
    work(result_with(None, status="no_breathing"))
    answer = signed_in(clinic.patient).get(f"/recordings/{Recording.objects.get().pk}").text
    assert "nothing for you to do" in answer and "ecord again" not in answer


def test_a_button_after_the_sign_in_ended_leads_back_to_its_page(clinic):
    page = f"/recordings/{clinic.record(result_with()).pk}"
    assert anonymous().post(f"{page}/seen", headers={"Referer": page})["Location"] == f"/sign-in?next={page}"
