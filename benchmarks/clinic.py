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
from tests.clinic.running import Server, serving, stalled, until

PATIENTS, RECORDINGS = 50, 100_000
REQUESTS, STALLED = 11, 50
SAMPLE_RATE = 48_000


def minute(rate_bpm: float, seed: int, container: str = "WAV") -> bytes:
    file = io.BytesIO()
    samples = np.tile(simulate(rate_bpm, 20, sample_rate=SAMPLE_RATE, irregularity=0, seed=seed).samples, 3)
    soundfile.write(file, samples, SAMPLE_RATE, "PCM_16", format=container)
    return file.getvalue()


def new_patient(name: str) -> str:
    from eupnea.clinic.people import accounts

    return accounts.new_token(accounts.add_user(name, "patient", accounts.find_user("First clinician")), "benchmark")


def children_of(server: Server) -> list[int]:
    tasks = Path(f"/proc/{server.process.pid}/task").glob("*/children")
    return [int(pid) for task in tasks for pid in task.read_text().split()]


def family_cpu_ms(server: Server) -> float:
    return sum(map(cpu_ms, [server.process.pid, *children_of(server)]))


def rush(server: Server) -> dict[str, float]:
    from eupnea.clinic.models import Recording

    tokens = [new_patient(f"Patient {number}") for number in range(PATIENTS)]
    sounds = [minute(12 + 3 * (number % 4), number) for number in range(PATIENTS)]
    started, before_ms = time.monotonic(), family_cpu_ms(server)
    with ThreadPoolExecutor(PATIENTS) as pool:
        keys = list(pool.map(server.upload, tokens, sounds))
    stored_s = time.monotonic() - started
    until(lambda: not Recording.objects.exclude(due_at=None).exists(), 300)
    analysed_s, cpu_s = time.monotonic() - started, (family_cpu_ms(server) - before_ms) / 1000
    whole = sum(
        server.ask(f"/api/recordings/{key}/audio", token).content == sound
        and server.result(key, token)["duration_s"] == 60
        for key, token, sound in zip(keys, tokens, sounds, strict=True)
    )
    return {"lost": PATIENTS - whole, "all_stored_s": stored_s, "all_analysed_s": analysed_s, "cpu_s": cpu_s}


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
        rows[name] = {
            "file_MB": size // 10**6,
            "stored_s": stored_s,
            "analysed_s": time.monotonic() - started,
            "server_peak_MB": peak_mb(server.process.pid),
            "worker_peak_MB": max(map(peak_mb, children_of(server))),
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


def cpu_ms(pid: int) -> float:
    """Of all its threads. Unlike the time on the clock, it hardly grows on a busy machine."""
    tasks = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e6


def is_idle(server: Server) -> bool:
    before_ms = cpu_ms(server.process.pid)
    time.sleep(2)
    return cpu_ms(server.process.pid) - before_ms < 100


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
        before_ms = cpu_ms(server.process.pid)
        for _ in range(REQUESTS):
            started = time.monotonic()
            assert server.ask(path, Cookie=cookie).status == 200
            times_ms.append(round(1000 * (time.monotonic() - started)))
        rows[name] = {"median_ms": statistics.median(times_ms), "slowest_ms": max(times_ms)}
        rows[name]["server_cpu_ms"] = round((cpu_ms(server.process.pid) - before_ms) / REQUESTS)
    return rows


def pages_beside_stalled_downloads(server: Server) -> dict[str, dict[str, int]]:
    """Of ranges of a 58 MB file, as from paused players; of whole files; and of a list that is streamed."""
    from eupnea.clinic.people import accounts

    token = accounts.new_token(accounts.find_user("First clinician"), "benchmark")
    key = server.upload(listener := accounts.new_token(accounts.find_user("Patient 1"), "benchmark"), bytes(58 * 10**6))
    server.result(key, listener)
    audio, bearer = f"/api/recordings/{key}/audio", {"Authorization": f"Bearer {token}"}
    with (
        stalled(server.port, audio, STALLED - 10, Range="bytes=1-", **bearer),
        stalled(server.port, audio, 5, **bearer),
        stalled(server.port, "/api/recordings?limit=500", 5, **bearer),
    ):
        until(lambda: is_idle(server), 300)  # the lists are written out first
        return pages(server)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--database")
    with tempfile.TemporaryDirectory() as scratch:
        open_clinic(Path(scratch), parser.parse_args().database)
        with serving(scratch, "--workers", 2) as server:
            print_scores({"at once": {f"{PATIENTS} minutes, 48 kHz wav": rush(server)}})
            fill()
            print_scores({f"at {RECORDINGS:,} recordings": pages(server)})
            print_scores({f"while {STALLED} downloads stall": pages_beside_stalled_downloads(server)})
        with serving(scratch) as server:
            print_scores({"one upload": night(server)})
    print(f"{os.cpu_count()} cores; load over the last five minutes: {os.getloadavg()[1]:.1f}")


if __name__ == "__main__":
    main()
