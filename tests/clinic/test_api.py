"""The routes of the contract, and the queue behind them."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.test import override_settings
from django.utils import timezone

from eupnea import analyze
from eupnea.clinic.intake import erasure
from eupnea.clinic.intake.analyst import Analyst
from eupnea.clinic.intake.worker import Worker, claim_next
from eupnea.clinic.models import Recording
from eupnea.infer import Options
from tests.clinic.conftest import FOLDER
from tests.clinic.faults import misbehave
from tests.clinic.people import Here, body, read, result_with, send, wav, with_token, work


def at_once(act, items):
    def alone(item):
        try:
            return act(item)
        finally:
            connection.close()

    with ThreadPoolExecutor(len(items)) as pool:
        return list(pool.map(alone, items))


def test_an_upload_gives_what_infer_gives(clinic, tmp_path):
    phone = with_token(clinic.patient)
    key = read(send(phone, wav(18), "Łóżko 1.wav", recorded_at="2025-03-01T08:30:00+01:00"))["id"]
    waiting = {"id": key, "patient": "Patient 1", "recorded_at": "2025-03-01T07:30:00Z", "simulated": False}
    unreviewed = {"reviewed": None, "concerns": [], "place": None, "diary": {}}
    assert read(phone.get(f"/api/recordings/{key}")) == waiting | {"result": None, "notes": []} | unreviewed
    work()
    note = read(clinic.desk.post(f"/api/recordings/{key}/notes", {"text": "Clear."}, "application/json"))
    found = read(phone.get(f"/api/recordings/{key}"))
    (tmp_path / "a.wav").write_bytes(wav(18))
    assert found["result"] == analyze(tmp_path / "a.wav").to_dict() | {"file": "Łóżko 1.wav"}
    assert found["reviewed"] == found["result"]
    assert found["result"]["rate_bpm"] == pytest.approx(18, abs=1)
    assert [(n["author"], n["text"], n["created_at"][:19]) for n in found["notes"]] == [
        ("Clinician 1", "Clear.", note["created_at"][:19])
    ]


def test_the_same_upload_is_one_recording_even_at_once(clinic):
    clients = [with_token(clinic.patient) for _ in range(4)]
    keys = at_once(lambda client: read(send(client, wav()))["id"], clients)
    keys.append(read(send(clinic.desk, wav(), "renamed.wav", patient="Patient 1"))["id"])
    assert len(set(keys)) == Recording.objects.count() == 1
    assert read(send(with_token(clinic.stranger), wav()))["id"] not in keys
    assert not list(FOLDER.incoming.iterdir())


@pytest.mark.parametrize("deep", [0, 10_000])
def test_the_list_is_paged_newest_first(clinic, monkeypatch, deep):
    monkeypatch.setattr("eupnea.clinic.web.api._DEEP", deep)
    for day, patient in ((2, clinic.patient), (4, clinic.neighbour), (1, clinic.patient), (3, clinic.stranger)):
        clinic.record(result_with(10 + day), day, patient)

    def rates(client, query=""):
        page = read(client.get(f"/api/recordings{query}"))
        return [item["result"]["rate_bpm"] for item in page["items"]], page["count"]

    assert rates(clinic.desk) == ([14, 12, 11], 3)
    assert rates(clinic.desk, "?limit=1&offset=1") == ([12], 3)
    assert rates(clinic.desk, "?patient=Patient 1") == rates(with_token(clinic.patient)) == ([12, 11], 2)


def test_ranges(clinic):
    path = f"/api/recordings/{clinic.record(result_with(), content=b'0123456789', name='a.html').pk}/audio"
    whole = (200, None, b"0123456789")
    for asked, expected in {
        "bytes=2-4": (206, "bytes 2-4/10", b"234"),
        "bytes=7-": (206, "bytes 7-9/10", b"789"),
        "bytes=-2": (206, "bytes 8-9/10", b"89"),
        "bytes=8-99": (206, "bytes 8-9/10", b"89"),
        "bytes=10-": (416, "bytes */10", b""),
        "bytes=4-2": whole,
        "bytes=0-1,4-5": whole,
    }.items():
        response = clinic.desk.get(path, headers={"Range": asked})
        assert (response.status_code, response.get("Content-Range"), body(response)) == expected, asked
    assert response["Content-Type"] == "application/octet-stream" and "attachment" in response["Content-Disposition"]


def test_bad_requests_are_refused_with_their_cause(clinic, monkeypatch):
    def disk_full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    def refusal(response):
        return response.status_code, str(response.json()["detail"])

    phone = with_token(clinic.patient)
    with override_settings(CLINIC_UPLOAD_LIMIT_MB=1):
        large = send(phone, bytes(10**6 + 1))
    for response, status, cause in (
        (large, 413, "limit of 1 MB"),
        (send(phone, b""), 422, "a.wav: the file is empty"),
        (send(phone, b"x", recorded_at="yesterday"), 422, "ISO 8601"),
        (send(phone, b"x", recorded_at="2999-01-01"), 422, "future"),
        (send(clinic.desk, b"x"), 422, "must name the patient"),
        (send(clinic.desk, b"x", patient="a\0"), 422, "control characters"),
        (phone.post("/api/recordings"), 422, "file"),
        (phone.get("/api/recordings/17"), 404, "Not Found"),
    ):
        assert refusal(response)[0] == status and cause in refusal(response)[1]
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", disk_full)
        assert refusal(send(phone, b"x")) == (507, "The server's disk is full.")
    assert not Recording.objects.exists() and not list(FOLDER.incoming.iterdir())
    notes = f"/api/recordings/{clinic.record(result_with()).pk}/notes"
    for text in (" ", "a\0", "\ud800", "x" * 10_001):
        assert clinic.desk.post(notes, {"text": text}, "application/json").status_code == 422


def test_a_bad_file_costs_only_itself(clinic):
    def outcome(name, content):
        key = read(send(clinic.desk, content, name, patient="Patient 1"))["id"]
        assert worker.do_next() and not worker.do_next()
        return Recording.objects.get(pk=key).result()

    analyst = Analyst(60, misbehave)
    worker = Worker(Options(), analyst)
    try:
        assert "crashes.wav: the process that was analysing it died" in outcome("crashes.wav", b"1").error
        assert "ZeroDivisionError" in outcome("raises.wav", b"2").error
        assert outcome("text.wav", b"no sound").error.startswith("text.wav: ")
        assert outcome("good.wav", wav()).rate_bpm == pytest.approx(15, abs=1)
        analyst._time_limit_s = 0.2
        assert "time limit of 0.2 s" in outcome("hangs.wav", b"3").error
    finally:
        analyst.stop()


def test_each_recording_is_claimed_once_and_a_dead_workers_claim_runs_out(clinic):
    for number in range(12):
        send(clinic.desk, str(number).encode(), patient="Patient 1")
    claims = [r for taken in at_once(lambda _: list(iter(claim_next, None)), range(4)) for r in taken]
    assert len(claims) == len({recording.pk for recording in claims}) == 12
    Recording.objects.update(due_at=timezone.now() - timedelta(seconds=1))
    work(result_with())
    assert not Recording.objects.filter(analysis=None).exists()


def test_a_result_is_dropped_if_its_patient_was_erased_meanwhile(clinic):
    class Erasing(Here):
        def run(self, task, waiting):
            erasure.erase_patient(None, clinic.patient)
            return super().run(task, waiting)

    folder = FOLDER.of_patient(clinic.patient.pk)
    send(clinic.desk, wav(), patient="Patient 1")
    assert folder.exists() and Worker(Options(), Erasing(result_with())).do_next()
    assert not folder.exists() and not Recording.objects.exists() and not list(FOLDER.incoming.iterdir())
