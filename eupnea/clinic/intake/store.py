"""Recordings in and out of the folder. A row never exists without its sound."""

import hashlib
import shutil
from datetime import datetime
from pathlib import Path

from django.conf import settings
from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from eupnea.clinic.assessment.attention import reassess
from eupnea.clinic.hosting.folder import flush, put_in_place
from eupnea.clinic.models import Clinic, Recording, User
from eupnea.clinic.people import access, accounts


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hold(patient_id: object) -> User:
    """Inside a transaction: wait for whoever else is changing this patient's data. Raises if they were erased."""
    return User.objects.select_for_update(no_key=connection.vendor == "postgresql").get(pk=patient_id)


def store_upload(
    patient: User, uploader: User, scratch: Path, file_name: str, recorded_at: datetime, simulated: bool = False
) -> Recording:
    """Takes `scratch` away. On return the sound and its row are on the disk; the same bytes give the same row."""
    sha256, size = sha256_of(scratch), scratch.stat().st_size
    flush(scratch)
    with transaction.atomic():
        hold(patient.pk)
        facts = {"file_name": file_name, "size": size, "recorded_at": recorded_at, "simulated": simulated}
        recording, new = patient.recordings.get_or_create(
            sha256=sha256, defaults={**facts, "uploaded_by": uploader, "due_at": timezone.now()}
        )
        put_in_place(scratch, recording.audio_path)
        if new:
            access.log(uploader, "uploaded", patient, recording)
    return recording


def out_of_date(recordings: QuerySet) -> QuerySet:
    """Those that other models analysed, or that could not be read."""
    return recordings.filter(due_at=None).exclude(fingerprint=Clinic.objects.get().fingerprint or None)


def queue_again(recordings: QuerySet) -> int:
    """Each keeps its result until the new one is there."""
    return recordings.update(due_at=timezone.now(), claim=None)


def delete_recording(user: User, recording: Recording) -> None:
    with transaction.atomic():
        hold(recording.patient_id)
        access.log(user, "deleted", recording.patient, recording)
        Recording.objects.filter(pk=recording.pk).delete()
        reassess(recording)
    with transaction.atomic():
        hold(recording.patient_id)
        if not recording.patient.recordings.filter(sha256=recording.sha256).exists():  # unless it came again
            recording.audio_path.unlink(missing_ok=True)
            recording.preview_path.unlink(missing_ok=True)


def erase_patient(user: User | None, patient: User) -> int:
    """Returns the number of recordings. The sound goes first: after a crash, the patient is there to erase again."""
    accounts.revoke(patient)
    with transaction.atomic():
        hold(patient.pk)
        count, folder = patient.recordings.count(), settings.CLINIC_FOLDER.of_patient(patient.pk)
        if folder.exists():
            shutil.rmtree(folder)
        patient.delete()
        access.log(user, "erased a patient", None)
    if connection.vendor == "sqlite":  # or the rows would linger in its write-ahead log
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return count
