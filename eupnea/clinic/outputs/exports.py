"""A patient's data to take away: a table, the access log, and everything in one zip file."""

import json
import zipfile
from collections.abc import Iterator
from pathlib import PurePath
from typing import IO

from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import QuerySet

from eupnea.clinic.assessment.figures import NAMES
from eupnea.clinic.models import User
from eupnea.clinic.web.schemas import describe
from eupnea.report.tables import csv_line

EXPORT_VERSION = 1


def recordings_table(patient: User) -> Iterator[str]:
    """Lines of CSV, oldest first. An empty cell was not assessed."""
    yield csv_line(["id", "patient", "recorded_at", "file", "simulated", *NAMES, "checked", "concerns", "notes"])
    for recording in patient.recordings.reverse().prefetch_related("notes__author").iterator(500):
        notes = (f"{n.author.name}, {n.created_at:%Y-%m-%d %H:%M} UTC: {n.text}" for n in recording.notes.all())
        figures = [recording.figures.get(name) for name in (*NAMES, "checked")]
        cells = [recording.pk, patient.name, recording.recorded_at.isoformat(), recording.file_name]
        cells += [recording.simulated, *figures, recording.concerns, "\n".join(notes)]
        yield csv_line(" ".join(cell) if isinstance(cell, list) else cell for cell in cells)


def log_table(entries: QuerySet) -> Iterator[str]:
    yield csv_line(["time", "who", "did", "patient", "recording"])
    rows = entries.reverse().values_list("created_at", "actor", "action", "patient__name", "recording_id")
    for time, *cells in rows.iterator():
        yield csv_line([time.isoformat(timespec="seconds"), *cells])


def safe_suffix(file_name: str) -> str:
    suffix = PurePath(file_name).suffix.lower()
    return suffix if suffix[1:].isalnum() and suffix.isascii() and len(suffix) < 7 else ""


def export_patient(patient: User, file: IO[bytes]) -> None:
    def write(name: str, content: object) -> None:
        archive.writestr(name, json.dumps(content, cls=DjangoJSONEncoder, indent=1), zipfile.ZIP_DEFLATED)

    with zipfile.ZipFile(file, "w", strict_timestamps=False) as archive:
        names = ("name", "created_at", "last_login", "record_s", "instructions", "rate_low_bpm", "rate_high_bpm")
        about = {name: getattr(patient, name) for name in names}
        write(
            "patient.json", {"version": EXPORT_VERSION, **about, "clinician": getattr(patient.clinician, "name", None)}
        )
        archive.writestr("recordings.csv", "".join(recordings_table(patient)))
        archive.writestr("access-log.csv", "".join(log_table(patient.accesses.all())))
        for recording in patient.recordings.iterator():
            stem = f"recordings/{recording.recorded_at:%Y-%m-%d}-{recording.pk}"
            archive.write(recording.audio_path, f"{stem}/sound{safe_suffix(recording.file_name)}")
            corrections = recording.corrections.values("author__name", "created_at", "start_s", "end_s", "marks")
            more = {"file": recording.file_name, "corrections": list(corrections)}
            write(f"{stem}/recording.json", describe(recording).model_dump(mode="json") | more)
