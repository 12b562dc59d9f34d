"""A patient's data to take away: the access log, and everything in one zip file."""

import json
import zipfile
from collections.abc import Iterator
from pathlib import PurePath
from typing import IO

from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import QuerySet

from eupnea.clinic.models import User
from eupnea.clinic.outputs.tables import recordings_table
from eupnea.clinic.web.schemas import describe
from eupnea.report.tables import csv_line

EXPORT_VERSION = 1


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
        about = {name: getattr(patient, name) for name in (*names, "every_days", "record_at")}
        answered = ("created_at", "text__version", "text__text", "accepted", "training", "entered_by__name")
        about["consents"] = list(patient.consents.values(*answered))
        about["covered_by"] = list(patient.covers.values_list("colleague__name", flat=True))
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
            more["verdicts"] = list(recording.verdicts.values("author__name", "created_at", "name", "heard"))
            write(f"{stem}/recording.json", describe(recording).model_dump(mode="json") | more)
