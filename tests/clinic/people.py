"""Users and recordings for the tests that run Django in this process."""

import csv
import io
import json
import re
from functools import cache

import soundfile
from django.test import Client

from eupnea import Phase, Result
from eupnea.clinic.intake.analyst import analyse
from eupnea.clinic.intake.worker import Worker
from eupnea.clinic.models import Recording
from eupnea.clinic.people import accounts
from eupnea.infer import Options
from tests.sounds import RATE, breathing


def wav_of(samples):
    file = io.BytesIO()
    soundfile.write(file, samples, RATE, format="WAV")
    return file.getvalue()


@cache
def wav(rate_bpm=15, duration_s=20):
    return wav_of(breathing(rate_bpm, duration_s))


def result_with(rate_bpm=15.0, duration_s=20.0, **more):
    """A breath every 4 s."""
    phases = tuple(
        Phase(start_s + a, start_s + b, name)
        for start_s in range(0, int(duration_s), 4)
        for a, b, name in ((0.5, 1.5, "inhale"), (1.5, 3.5, "exhale"))
    )
    usual = {"status": "ok", "method": "blstm", "confidence": 0.9, "phases": phases, "wheeze_fraction": 0.0}
    times = {"inhale_s": 1.0, "exhale_s": 2.0, "ie_ratio": 0.5}
    return Result(rate_bpm=rate_bpm, duration_s=duration_s, **usual | times | more)


def anonymous(**options):
    return Client(SERVER_NAME="localhost", **options)


def signed_in(user, **options):
    client = anonymous(**options)
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def with_token(user):
    return anonymous(headers={"Authorization": f"Bearer {accounts.new_token(user, 'test')}"})


def body(response):
    return b"".join(response) if response.streaming else response.content


def read(response):
    assert response.status_code == 200, body(response)
    return json.loads(body(response))


def table(response):
    assert response.status_code == 200
    return list(csv.DictReader(io.StringIO(body(response).decode("utf-8-sig"))))


def row_of(clinic, name, client=None):
    """The words of a patient's row in the list."""
    [row] = [row for row in (client or clinic.desk).get("/").text.split("<tr") if f">{name}</a>" in row]
    return " ".join(re.sub("<[^>]*>", " ", "<tr" + row.partition("</tr>")[0]).split())


def send(client, content, name="a.wav", **fields):
    file = io.BytesIO(content)
    file.name = name
    return client.post("/api/recordings", {"file": file, **fields})


class Here:
    """In place of the analyst's process. It gives `result` if there is one, and else analyses."""

    def __init__(self, result=None):
        self.result = result

    def run(self, task, waiting):
        if self.result is None:
            return analyse(task, waiting)
        task.preview.touch()
        return self.result, "made up", "none"


def work(result=None, **options):
    worker = Worker(Options(**options), Here(result))
    while worker.do_next():
        pass


class People:
    def __init__(self):
        self.doctor, self.other_doctor = (accounts.add_user(f"Clinician {n}", "clinician") for n in (1, 2))
        self.patient, self.neighbour = (accounts.add_user(f"Patient {n}", "patient", self.doctor) for n in (1, 2))
        self.stranger = accounts.add_user("Patient 3", "patient", self.other_doctor)
        self.colleague = accounts.add_user("Clinician 3", "clinician")
        self.desk = signed_in(self.doctor)

    def record(self, result=None, day=1, patient=None, content=None, **fields):
        """An analysed recording of a day in January 2025."""
        content = content or (f"sound of day {day}".encode() if result else wav())
        sent = send(with_token(patient or self.patient), content, recorded_at=f"2025-01-{day:02}T08:00:00Z", **fields)
        work(result)
        return Recording.objects.get(pk=read(sent)["id"])

    def correct(self, recording, start_s, end_s, marks):
        marks = [{"start_s": a, "end_s": b, "kind": kind} for a, b, kind, *_ in marks]
        content = {"start_s": start_s, "end_s": end_s, "marks": marks}
        return self.desk.post(f"/api/recordings/{recording.pk}/corrections", content, "application/json")
