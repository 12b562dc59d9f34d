"""Deleting a recording or a patient, so that nothing of them stays readable in the clinic's folder."""

import shutil

from django.conf import settings
from django.db import connection, transaction

from eupnea.clinic.assessment.attention import reassess
from eupnea.clinic.intake.store import hold
from eupnea.clinic.models import Recording, User
from eupnea.clinic.people import access, accounts

LINGERING = (
    "Something else is reading the database, such as a backup, so the deleted rows can still be found in its files. "
    "The server clears them as soon as that ends, and so does the next command."
)
# Every upload waits meanwhile.
_WAIT_MS = 1000


def lingers() -> bool:
    return settings.CLINIC_FOLDER.lingering.exists()


def _empty_log() -> bool:
    """SQLite's write-ahead log keeps the pages as they were. False if a reader still needs them."""
    with connection.cursor() as cursor:
        [usual_ms] = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute(f"PRAGMA busy_timeout={_WAIT_MS}")
        try:
            busy, *_ = cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        finally:
            cursor.execute(f"PRAGMA busy_timeout={usual_ms}")
    return not busy


def _forget() -> None:
    folder = settings.CLINIC_FOLDER
    if connection.vendor == "sqlite" and not _empty_log():
        folder.lingering.touch()
    else:
        folder.lingering.unlink(missing_ok=True)


def forget_the_rest() -> None:
    """What a busy database or a kill left of an earlier deletion."""
    if lingers():
        _forget()


def _forget_on_commit() -> None:
    folder = settings.CLINIC_FOLDER
    if folder.before_upgrade.exists():
        shutil.rmtree(folder.before_upgrade)
    folder.lingering.touch()
    transaction.on_commit(_forget)


def delete_recording(user: User, recording: Recording) -> None:
    with transaction.atomic():
        hold(recording.patient_id)
        access.log(user, "deleted", recording.patient, recording)
        Recording.objects.filter(pk=recording.pk).delete()
        reassess(recording)
        _forget_on_commit()
    with transaction.atomic():
        hold(recording.patient_id)
        if not recording.patient.recordings.filter(sha256=recording.sha256).exists():  # others may share the file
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
        _forget_on_commit()
    return count
