"""What comes with a recording: the patient's answers, its place, and its time."""

import re

import pytest

from eupnea.clinic.models import Recording
from tests.clinic.people import read, result_with, row_of, send, wav, with_token, work


def test_the_patients_answers_are_stored_and_show_on_the_trends(clinic):
    clinic.record(result_with(), 1, breathlessness=0)
    said = {"breathlessness": 7, "symptoms": ["fever", "cough,phlegm"], "medicine": "after", "comment": " <b>bad</b>"}
    found = read(clinic.desk.get(f"/api/recordings/{clinic.record(result_with(), 2, **said).pk}"))
    assert found["diary"] == said | {"symptoms": ["cough", "phlegm", "fever"], "comment": "<b>bad</b>"}
    assert found["concerns"] == ["breathless"] and "Breathless 7 of 10" in row_of(clinic, "Patient 1")
    for end in ("", "/summary"):
        page = clinic.desk.get(f"/patients/{clinic.patient.pk}{end}").text
        assert re.findall(r": (\d+) of 10</title>", page) == ["0", "7"]
        rows = re.findall(r'class="name"[^>]*>([^<]+)</text>', page)[5:]
        assert rows == ["Cough", "Phlegm", "Fever", "After med.", "Comment"]
        assert "&lt;b&gt;bad" in page and "<b>bad" not in page


@pytest.mark.parametrize(
    "wrong",
    [
        *({"breathlessness": score} for score in (11, -1, 2.5)),
        *({"comment": text} for text in ("a\0", "x" * 1001)),
        *({name: "other"} for name in ("symptoms", "medicine", "place", "stated_time_zone")),
    ],
)
def test_a_wrong_detail_is_refused(clinic, wrong):
    response = send(with_token(clinic.patient), b"sound", **wrong)
    assert response.status_code == 422 and not Recording.objects.exists()
    assert next(iter(wrong)).replace("stated_time_", "") in response.json()["detail"]


def test_places_are_not_mixed(clinic):
    for day in range(1, 6):
        clinic.record(result_with(13), day, place="mouth")
    chest = clinic.record(result_with(19), 6, place="back_left")
    assert chest.concerns == []
    patient = f"/patients/{clinic.patient.pk}"
    for query, rates in (({}, ["19.0"]), ({"place": "mouth"}, ["13.0"] * 5)):
        assert re.findall(r"([\d.]+) a minute</title>", clinic.desk.get(patient, query).text) == rates
    assert clinic.desk.get(f"{patient}/summary").text.count("Breathing rate over time") == 2
    clinic.desk.post(f"/recordings/{chest.pk}/details", {"place": "mouth"})
    assert Recording.objects.get(pk=chest.pk).concerns == ["above"]


def test_the_time_that_a_file_states_is_offered_or_taken(clinic):
    def uploaded(content, name, **fields):
        key = read(send(clinic.desk, content, name, patient="Patient 1", recorded_at="2025-06-01", **fields))["id"]
        work()
        return key

    def time_of(key):
        return read(clinic.desk.get(f"/api/recordings/{key}"))["recorded_at"]

    berlin = {"stated_time_zone": "Europe/Berlin"}
    assert time_of(uploaded(wav(15, 4), "20250301_083000.wav", **berlin)) == "2025-03-01T07:30:00Z"
    assert time_of(uploaded(wav(16, 4), "unstated.wav", **berlin)) == "2025-06-01T00:00:00Z"
    key = uploaded(wav(17, 4), "20250302_083000.wav")
    assert time_of(key) == "2025-06-01T00:00:00Z"
    clinic.desk.cookies["zone"] = "Asia/Tokyo"
    [offered] = re.findall(r'value="([^"]+)">Use that time', clinic.desk.get(f"/recordings/{key}").text)
    page = clinic.desk.post(f"/recordings/{key}/details", {"recorded_at": offered}, follow=True).text
    assert time_of(key) == "2025-03-01T23:30:00Z" and "Use that time" not in page
    assert 'value="2025-03-02T08:30"' in page
    clinic.desk.post(f"/recordings/{key}/details", {"recorded_at": "2025-03-02T09:00"})
    assert read(clinic.desk.get(f"/api/recordings/{key}/view"))["clock"][0]["clock_time"] == "2025-03-02T09:00:00+09:00"
