"""Recordings into the folder and the queue. A row never exists without its sound."""

import hashlib
from datetime import datetime
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from eupnea.clinic.hosting.folder import flush, put_in_place
from eupnea.clinic.intake.retries import check_key, earlier_upload
from eupnea.clinic.models import Clinic, Recording, User
from eupnea.clinic.people import access


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def hold(patient_id: object) -> User:
    """Inside a transaction: wait for whoever else is changing this patient's data. Raises if they were erased."""
    return User.objects.select_for_update(no_key=connection.vendor == "postgresql").get(pk=patient_id)


def store_upload(
    patient: User,
    uploader: User,
    scratch: Path,
    file_name: str,
    recorded_at: datetime,
    simulated: bool = False,
    **details: Any,
) -> Recording:
    """Stores an upload and queues its analysis. On return the sound and its row are on the disk.

    Args:
        patient: Whose breathing it is.
        uploader: Who sent it.
        scratch: The file, which is moved away or deleted.
        file_name: The sender's name for it.
        recorded_at: When it starts.
        simulated: Whether a computer made the sound.
        details: Further fields of `Recording`, such as `key`, `place` and `diary`.

    Returns:
        The new recording, or the unchanged earlier one that this upload repeats.
    """
    sha256, size = sha256_of(scratch), scratch.stat().st_size
    facts = {"file_name": file_name, "size": size, "recorded_at": recorded_at, "simulated": simulated}
    new = Recording(patient=patient, uploaded_by=uploader, sha256=sha256, **facts, **details)
    check_key(new.key)
    flush(scratch)
    path = settings.CLINIC_FOLDER.of_patient(patient.pk) / sha256
    whole = path.exists() and sha256_of(path) == sha256
    with transaction.atomic():
        hold(patient.pk)
        earlier = earlier_upload(patient.recordings.all(), new)
        if not earlier:
            new.due_at = timezone.now()
            new.save(force_insert=True)
            access.log(uploader, "uploaded", patient, new)
        if whole and path.exists():  # Windows cannot replace a file that a worker or a player has open
            scratch.unlink()
        else:
            put_in_place(scratch, path)
    return earlier or new


def out_of_date(recordings: QuerySet) -> QuerySet:
    """Those that other models analysed, or that could not be read."""
    return recordings.filter(due_at=None).exclude(fingerprint=Clinic.objects.get().fingerprint or None)


def queue_again(recordings: QuerySet) -> int:
    """Each keeps its result until the new one is there."""
    return recordings.update(due_at=timezone.now(), claim=None)
