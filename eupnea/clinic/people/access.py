"""Who may see what, and the log of who did. Every route finds its patient or recording through here."""

import uuid
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import wraps
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone

from eupnea.clinic.models import Access, Recording, User

COMMAND_LINE = "(command line)"
# Listening to one recording takes many requests, which would bury the log.
_SAME_VISIT = timedelta(minutes=10)


def patients_of(user: User) -> QuerySet:
    """A clinician's own, and those that a colleague shares with them."""
    if not user.is_clinician:
        return User.objects.filter(pk=user.pk)
    covered = list(user.covering.values_list("patient", flat=True))  # as a subquery, it would run for each recording
    return User.objects.filter(Q(clinician=user) | Q(pk__in=covered))


def recordings_of(user: User, most: bool = False) -> QuerySet:
    """If `most` of the table is wanted, SQLite does better to walk it in order than to sort each patient's share."""
    if most:
        return Recording.objects.filter(Exists(patients_of(user).filter(pk=OuterRef("patient"))))
    return Recording.objects.filter(patient__in=patients_of(user))


def get_patient(user: User, patient_id: uuid.UUID) -> User:
    """Another's patient is not found, just as one who does not exist."""
    return get_object_or_404(patients_of(user), pk=patient_id)


def get_own_patient(user: User, patient_id: uuid.UUID) -> User:
    """For what a covering colleague may not do: it would outlast the cover, or cannot be undone."""
    patient = get_patient(user, patient_id)
    if user.pk not in (patient.pk, patient.clinician_id):
        raise PermissionDenied("Only the patient's own clinician may do this.")
    return patient


def get_recording(user: User, recording_id: uuid.UUID | str) -> Recording:
    try:
        key = uuid.UUID(str(recording_id))
    except ValueError as error:
        raise Http404 from error
    return get_object_or_404(recordings_of(user).select_related("patient"), pk=key)


def signed_in(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
        if request.user.is_authenticated:
            return view(request, **arguments)
        # A button's address is no page to come back to. The sign-in checks that this one is ours.
        pressed = request.method not in ("GET", "HEAD")
        return redirect_to_login(request.headers.get("Referer", "/") if pressed else request.get_full_path())

    return guarded


def clinicians_only(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @signed_in
    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
        if not request.user.is_clinician:
            raise PermissionDenied("It is only for clinicians.")
        return view(request, **arguments)

    return guarded


def log(user: User | None, action: str, patient: User | None, recording: Recording | None = None) -> None:
    """No user is the command line."""
    actor = user.name if user else COMMAND_LINE
    Access.objects.create(actor=actor, action=action, patient=patient, recording_id=recording and recording.pk)


def log_each(user: User, action: str, patients: Sequence[User]) -> None:
    Access.objects.bulk_create(Access(actor=user.name, action=action, patient=patient) for patient in patients)


def log_reading(user: User, action: str, recordings: Sequence[Recording]) -> None:
    """Once for each recording in a visit."""
    recent = Access.objects.filter(
        recording_id__in=[recording.pk for recording in recordings], created_at__gt=timezone.now() - _SAME_VISIT
    )
    logged = set(recent.filter(actor=user.name, action=action).values_list("recording_id", flat=True).order_by())
    Access.objects.bulk_create(
        Access(actor=user.name, action=action, patient_id=recording.patient_id, recording_id=recording.pk)
        for recording in recordings
        if recording.pk not in logged
    )
