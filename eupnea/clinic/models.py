"""The database. After a change here, run `python -m eupnea.clinic.migrations`."""

import json
import secrets
import uuid
from pathlib import Path

from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.utils import timezone

from eupnea.analysis.alarms import AlarmRules
from eupnea.result import Result

CLINICIAN, PATIENT = "clinician", "patient"
NAME_LENGTH, NOTE_LENGTH = 150, 10_000


def new_pseudonym() -> str:
    return secrets.token_hex(6)


class Clinic(models.Model):
    """One row."""

    folder_id = models.CharField(max_length=32, primary_key=True)
    #: Of the models that the server last started with. A result with another is out of date.
    fingerprint = models.CharField(max_length=64, default="")


class User(AbstractBaseUser):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    #: A clinician's name. A patient's is random: they sign in by link, and two clinicians may each have a namesake.
    username = models.CharField(max_length=NAME_LENGTH, unique=True)
    name = models.CharField(max_length=NAME_LENGTH)
    role = models.CharField(max_length=10, choices=[(CLINICIAN, CLINICIAN), (PATIENT, PATIENT)])
    clinician = models.ForeignKey("self", models.PROTECT, null=True, related_name="patients")
    created_at = models.DateTimeField(default=timezone.now)
    #: Goes up when a link is made or used, which voids every earlier link.
    link_number = models.PositiveIntegerField(default=0)
    demo = models.BooleanField(default=False)
    #: Stands for a patient in training data, and appears nowhere else.
    pseudonym = models.CharField(max_length=12, default=new_pseudonym)
    record_s = models.PositiveSmallIntegerField(default=60)
    instructions = models.TextField(blank=True, default="")
    #: Null for the server's alarm range.
    rate_low_bpm = models.FloatField(null=True, blank=True)
    rate_high_bpm = models.FloatField(null=True, blank=True)

    USERNAME_FIELD = "username"
    objects = BaseUserManager()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["clinician", "name"], name="one_patient_of_a_name"),)

    @property
    def is_clinician(self) -> bool:
        return self.role == CLINICIAN

    def alarms(self, usual: AlarmRules) -> AlarmRules:
        if self.rate_low_bpm is None or self.rate_high_bpm is None:
            return usual
        return AlarmRules(**vars(usual) | {"rate_low_bpm": self.rate_low_bpm, "rate_high_bpm": self.rate_high_bpm})


class Token(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    sha256 = models.CharField(max_length=64, unique=True)
    label = models.CharField(max_length=NAME_LENGTH)
    created_at = models.DateTimeField(default=timezone.now)


class Recording(models.Model):
    """Also the queue: a worker may take one whose `due_at` has passed."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    patient = models.ForeignKey(User, models.CASCADE, related_name="recordings", db_index=False)
    uploaded_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    file_name = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    size = models.BigIntegerField()
    recorded_at = models.DateTimeField()
    uploaded_at = models.DateTimeField(default=timezone.now)
    simulated = models.BooleanField(default=False)
    due_at = models.DateTimeField(null=True)
    claim = models.UUIDField(null=True)
    #: Of the models that gave its result. Empty if there is none, or the file could not be read.
    fingerprint = models.CharField(max_length=64, default="")
    #: What the lists show, after corrections: see `figures.py`. Empty until it is analysed.
    figures = models.JSONField(default=dict)
    concerns = models.JSONField(default=list)
    needs_review = models.BooleanField(default=False)

    class Meta:
        ordering = ("-recorded_at", "-id")
        constraints = (models.UniqueConstraint(fields=["patient", "sha256"], name="one_recording_of_an_upload"),)
        indexes = (
            models.Index(fields=["patient", "-recorded_at", "-id"], name="by_patient"),
            models.Index(fields=["-recorded_at", "-id", "patient"], name="by_time"),
            models.Index(fields=["patient", "fingerprint", "due_at"], name="by_models"),
            models.Index(fields=["due_at"], name="queue", condition=models.Q(due_at__isnull=False)),
            models.Index(fields=["patient", "-recorded_at"], name="to_review", condition=models.Q(needs_review=True)),
        )

    @property
    def audio_path(self) -> Path:
        return settings.CLINIC_FOLDER.of_patient(self.patient_id) / self.sha256

    @property
    def preview_path(self) -> Path:
        return self.audio_path.with_suffix(".preview")

    def result(self) -> Result | None:
        analysis = getattr(self, "analysis", None)
        return analysis and Result.from_dict(json.loads(analysis.result))


class Analysis(models.Model):
    """Apart from its recording, since a night's result is a megabyte that no list needs."""

    recording = models.OneToOneField(Recording, models.CASCADE, primary_key=True)
    result = models.TextField()
    models_used = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)


class Correction(models.Model):
    """A clinician's word for every mark in a stretch. It stands over the analysis, and over earlier corrections."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="corrections")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    start_s = models.FloatField()
    end_s = models.FloatField()
    #: A list of [start_s, end_s, kind].
    marks = models.JSONField()
    #: False if the marks were confirmed as they were.
    changed = models.BooleanField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("id",)


class Note(models.Model):
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="notes")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    text = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("id",)


class Access(models.Model):
    """Who did what with whose data. An entry outlives its recording, and is erased with its patient."""

    created_at = models.DateTimeField(default=timezone.now)
    actor = models.CharField(max_length=NAME_LENGTH)
    action = models.CharField(max_length=40)
    patient = models.ForeignKey(User, models.CASCADE, null=True, related_name="accesses")
    recording_id = models.UUIDField(null=True)

    class Meta:
        ordering = ("-id",)
        indexes = (models.Index(fields=["recording_id", "created_at", "patient"], name="recent_access"),)
