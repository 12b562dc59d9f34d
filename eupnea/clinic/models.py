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
NAME_LENGTH, NOTE_LENGTH, KEY_LENGTH = 150, 10_000, 100
#: Where the microphone was. Left and right are the patient's.
PLACES = {
    "": "Place not stated",
    "mouth": "Mouth or nose",
    "trachea": "Trachea",
    "front_left": "Chest, front left",
    "front_right": "Chest, front right",
    "side_left": "Chest, left side",
    "side_right": "Chest, right side",
    "back_left": "Back, left",
    "back_right": "Back, right",
}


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
    #: A patient's schedule: every so many days from a day on, at these times of their own day, as "08:00".
    every_days = models.PositiveSmallIntegerField(null=True, blank=True)
    record_at = models.JSONField(default=list, blank=True)
    scheduled_at = models.DateTimeField(null=True)
    #: What the patient's calendar may hold: the `scheduled_at` of the schedule that they last downloaded, the most
    #: reminders that any of their files had, and the last file's revision number. See `people/reminders.py`.
    reminders_of = models.DateTimeField(null=True)
    reminder_count = models.PositiveSmallIntegerField(default=0)
    reminder_sequence = models.PositiveIntegerField(default=0)
    #: Set by a migration that changes how figures and concerns follow from results, until they are worked out again.
    needs_rework = models.BooleanField(default=False)
    asks_diary = models.BooleanField(default=True)
    #: Where a clinician wants notices.
    email = models.EmailField(blank=True, default="")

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


class Cover(models.Model):
    """A colleague with whom a patient's clinician shares them."""

    patient = models.ForeignKey(User, models.CASCADE, related_name="covers")
    colleague = models.ForeignKey(User, models.CASCADE, related_name="covering")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("id",)
        constraints = (models.UniqueConstraint(fields=["patient", "colleague"], name="one_cover_by_a_colleague"),)


class ConsentText(models.Model):
    """Never changed: a new wording is a new version."""

    version = models.PositiveIntegerField(primary_key=True)
    text = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("version",)


class Consent(models.Model):
    """A patient's answer. The latest stands."""

    patient = models.ForeignKey(User, models.CASCADE, related_name="consents")
    text = models.ForeignKey(ConsentText, models.PROTECT, related_name="+")
    #: False for a withdrawal.
    accepted = models.BooleanField()
    training = models.BooleanField()
    #: The clinician who entered an answer that was given on paper.
    entered_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("id",)


class Notice(models.Model):
    """A mail that is owed. It goes once a mail server has taken it."""

    clinician = models.ForeignKey(User, models.CASCADE, related_name="notices")
    created_at = models.DateTimeField(default=timezone.now)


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
    #: Names the sound's file, which recordings with the same bytes share.
    sha256 = models.CharField(max_length=64)
    #: The sender's idempotency key, or empty: see `intake/retries.py`.
    key = models.CharField(max_length=KEY_LENGTH, default="")
    size = models.BigIntegerField()
    recorded_at = models.DateTimeField()
    uploaded_at = models.DateTimeField(default=timezone.now)
    simulated = models.BooleanField(default=False)
    due_at = models.DateTimeField(null=True)
    claim = models.UUIDField(null=True)
    #: Of the models that gave its result. Empty if there is none, or the file could not be read.
    fingerprint = models.CharField(max_length=64, default="")
    #: What the lists show, after corrections: see `assessment/figures.py`. Empty until it is analysed.
    figures = models.JSONField(default=dict)
    concerns = models.JSONField(default=list)
    needs_review = models.BooleanField(default=False)
    seen_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+", db_index=False)
    seen_at = models.DateTimeField(null=True)
    #: The concerns that it had when it was last marked as seen. Only other concerns need attention.
    seen_concerns = models.JSONField(default=list)
    #: One of PLACES.
    place = models.CharField(max_length=20, default="")
    #: What the patient said with it: see `intake/diary.py`.
    diary = models.JSONField(default=dict)
    #: If set, a time that the file states replaces `recorded_at`. One without a zone is read in this zone.
    stated_time_zone = models.CharField(max_length=64, default="")

    class Meta:
        ordering = ("-recorded_at", "-id")
        constraints = (
            models.UniqueConstraint(fields=["patient", "key"], name="one_upload_of_a_key", condition=~models.Q(key="")),
        )
        indexes = (
            models.Index(fields=["patient", "sha256"], name="by_sound"),
            models.Index(fields=["patient", "-recorded_at", "-id"], name="by_patient"),
            models.Index(fields=["patient", "place", "-recorded_at", "-id"], name="by_place"),
            models.Index(fields=["-recorded_at", "-id", "patient"], name="by_time"),
            models.Index(fields=["patient", "fingerprint", "due_at"], name="by_models"),
            models.Index(fields=["patient", "-seen_at"], name="seen", condition=models.Q(seen_at__isnull=False)),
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

    def reviewed(self) -> Result | None:
        """The result with the corrections applied, which is what everyone is shown."""
        analysis = getattr(self, "analysis", None)
        return analysis and Result.from_dict(json.loads(analysis.reviewed or analysis.result))


class Analysis(models.Model):
    """Apart from its recording, since a night's result is a megabyte that no list needs."""

    recording = models.OneToOneField(Recording, models.CASCADE, primary_key=True)
    result = models.TextField()
    #: Empty while there is no correction or verdict.
    reviewed = models.TextField(default="")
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
    #: Those of `marks` that the clinician drew or moved, which a later model cannot tell. Null until worked out.
    drawn = models.JSONField(null=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("id",)


class Verdict(models.Model):
    """A clinician's word on a whole recording, whatever its marks. The latest of each name stands."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="verdicts")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    #: `wheezing` or `crackling`.
    name = models.CharField(max_length=20)
    #: Null leaves it to the marks again.
    heard = models.BooleanField(null=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("id",)


class _StandingNotes(models.Manager):
    def get_queryset(self) -> models.QuerySet:
        return super().get_queryset().filter(withdrawn_at=None)


class Note(models.Model):
    """A clinician's words on a recording, which its patient can read."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="notes")
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    text = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)
    #: The sender's idempotency key, or empty: see `intake/retries.py`.
    key = models.CharField(max_length=KEY_LENGTH, default="")
    #: When the patient's page first showed it.
    read_at = models.DateTimeField(null=True)
    withdrawn_at = models.DateTimeField(null=True)

    #: The default manager, and so also `recording.notes`: no list or export can show a withdrawn note by accident.
    objects = _StandingNotes()
    with_withdrawn = models.Manager()

    class Meta:
        ordering = ("id",)
        constraints = (
            models.UniqueConstraint(fields=["recording", "key"], name="one_note_of_a_key", condition=~models.Q(key="")),
        )


class Access(models.Model):
    """Who did what with whose data. An entry outlives its recording, and is erased with its patient."""

    created_at = models.DateTimeField(default=timezone.now)
    actor = models.CharField(max_length=NAME_LENGTH)
    action = models.CharField(max_length=40 + NAME_LENGTH)
    patient = models.ForeignKey(User, models.CASCADE, null=True, related_name="accesses")
    recording_id = models.UUIDField(null=True)

    class Meta:
        ordering = ("-id",)
        indexes = (models.Index(fields=["recording_id", "created_at", "patient"], name="recent_access"),)
