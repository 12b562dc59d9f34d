"""A real clinic on loopback, under load: `python -m benchmarks.clinic [--database URL]`, with an empty database.

Run it on Linux, on an idle machine. It writes 6 GB of temporary files.
"""

import argparse
import io
import os
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import numpy as np
import soundfile

from eupnea.clinic.hosting.start import open_clinic
from eupnea.data.simulate.breathing import simulate
from eupnea.report.terminal import print_scores
from tests.clinic.running import Server, serving, until

PATIENTS, RECORDINGS = 50, 100_000
SAMPLE_RATE = 48_000


def minute(rate_bpm: float, seed: int, container: str = "WAV") -> bytes:
    file = io.BytesIO()
    samples = np.tile(simulate(rate_bpm, 20, sample_rate=SAMPLE_RATE, irregularity=0, seed=seed).samples, 3)
    soundfile.write(file, samples, SAMPLE_RATE, "PCM_16", format=container)
    return file.getvalue()


def new_patient(name: str) -> str:
    from eupnea.clinic.people import accounts

    return accounts.new_token(accounts.add_user(name, "patient", accounts.find_user("First clinician")), "benchmark")


def rush(server: Server) -> dict[str, float]:
    from eupnea.clinic.models import Recording

    tokens = [new_patient(f"Patient {number}") for number in range(PATIENTS)]
    sounds = [minute(12 + 3 * (number % 4), number) for number in range(PATIENTS)]
    started = time.monotonic()
    with ThreadPoolExecutor(PATIENTS) as pool:
        keys = list(pool.map(server.upload, tokens, sounds))
    stored_s = time.monotonic() - started
    until(lambda: not Recording.objects.exclude(due_at=None).exists(), 300)
    analysed_s = time.monotonic() - started
    whole = sum(
        server.ask(f"/api/recordings/{key}/audio", token).content == sound
        and server.result(key, token)["duration_s"] == 60
        for key, token, sound in zip(keys, tokens, sounds, strict=True)
    )
    return {"lost": PATIENTS - whole, "all_stored_s": stored_s, "all_analysed_s": analysed_s}


def peak_mb(pid: int) -> int:
    return round(int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1.024e-3)


def night(server: Server) -> dict[str, dict[str, float]]:
    """The peak memory of a server that has seen nothing longer before."""
    token, sound, rows = new_patient("Sleeper"), minute(15, 1, "RAW"), {}
    header = minute(15, 1)[:40]
    for name, minutes in (("a minute", 1), ("48 minutes", 48), ("8 hours", 480)):
        size, started = len(sound) * minutes, time.monotonic()
        head = header[:4] + (size + 36).to_bytes(4, "little") + header[8:] + size.to_bytes(4, "little")
        key = server.upload(token, head, *[sound] * minutes)
        stored_s = time.monotonic() - started
        result = until(lambda key=key: time.sleep(0.5) or server.get(f"/{key}", token)["result"], 1800)
        assert result["duration_s"] == 60 * minutes
        tasks = Path(f"/proc/{server.process.pid}/task").glob("*/children")
        children = [int(pid) for task in tasks for pid in task.read_text().split()]
        rows[name] = {
            "file_MB": size // 10**6,
            "stored_s": stored_s,
            "analysed_s": time.monotonic() - started,
            "server_peak_MB": peak_mb(server.process.pid),
            "worker_peak_MB": max(map(peak_mb, children)),
        }
    return rows


def fill() -> None:
    """Copies of one analysed recording, all under one clinician: a tenth for one patient, the rest among 500."""
    from django.db import connection, transaction
    from django.utils import timezone

    from eupnea.clinic.models import Analysis, Recording
    from eupnea.clinic.people import accounts

    model, now = Recording.objects.filter(patient__name="Patient 0").get(), timezone.now()
    result = model.analysis.result
    with transaction.atomic():
        patients = [accounts.add_user(f"Copy {n}", "patient", model.patient.clinician) for n in range(500)]
        for first in range(0, RECORDINGS, 1000):
            copies = Recording.objects.bulk_create(
                Recording(
                    patient=patients[n // 10 % 500] if n % 10 else model.patient,
                    sha256=f"{n:064}",
                    size=1,
                    fingerprint=model.fingerprint,
                    recorded_at=now - timedelta(minutes=5 * n + 60),
                    figures=model.figures | {"rate_bpm": 13 + n % 7 / 2},
                    concerns=["wheezing"] * (n % 23 == 0),
                    needs_review=n % 23 == 0,
                )
                for n in range(first, first + 1000)
            )
            Analysis.objects.bulk_create(Analysis(recording=c, result=result) for c in copies)
    if connection.vendor == "postgresql":  # as autovacuum would have, long before
        connection.cursor().execute("VACUUM ANALYZE")


def pages(server: Server) -> dict[str, dict[str, int]]:
    from eupnea.clinic.people import accounts
    from tests.clinic.people import signed_in

    largest, usual = accounts.find_user("Patient 0"), accounts.find_user("Copy 7")
    recording, doctor, rows = largest.recordings.first().pk, largest.clinician, {}
    for name, user, path in (
        ("the list of 551 patients", doctor, "/"),
        ("a patient with 180", doctor, f"/patients/{usual.pk}?weeks=52"),
        ("a patient with 10,000", doctor, f"/patients/{largest.pk}"),
        ("their summary", doctor, f"/patients/{largest.pk}/summary"),
        ("their own page", largest, "/"),
        ("a recording", doctor, f"/recordings/{recording}"),
        ("its viewer's data", doctor, f"/api/recordings/{recording}/view"),
        ("GET /api/recordings", doctor, "/api/recordings"),
        ("the same, last page", doctor, f"/api/recordings?offset={RECORDINGS - 100}"),
    ):
        cookie, times_ms = f"sessionid={signed_in(user).cookies['sessionid'].value}", []
        for _ in range(11):
            started = time.monotonic()
            assert server.ask(path, Cookie=cookie).status == 200
            times_ms.append(round(1000 * (time.monotonic() - started)))
        rows[name] = {"median_ms": statistics.median(times_ms), "slowest_ms": max(times_ms)}
    return rows


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--database")
    with tempfile.TemporaryDirectory() as scratch:
        open_clinic(Path(scratch), parser.parse_args().database)
        with serving(scratch, "--workers", 2) as server:
            print_scores({"at once": {f"{PATIENTS} minutes, 48 kHz wav": rush(server)}})
            fill()
            print_scores({f"at {RECORDINGS:,} recordings": pages(server)})
        with serving(scratch) as server:
            print_scores({"one upload": night(server)})
    print(f"{os.cpu_count()} cores; load over the last five minutes: {os.getloadavg()[1]:.1f}")


if __name__ == "__main__":
    main()
