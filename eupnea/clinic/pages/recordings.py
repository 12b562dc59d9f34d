"""One recording: the viewer for its clinician, and an answer for its patient."""

import uuid
from datetime import datetime, timedelta

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe

from eupnea.analysis.verdict import VERDICTS
from eupnea.clinic.assessment import review
from eupnea.clinic.assessment.marks import LONGEST_CHECK_S, said_in
from eupnea.clinic.intake import erasure, store
from eupnea.clinic.intake.times import checked_time, stated_time
from eupnea.clinic.models import NOTE_LENGTH, PLACES, Note, Recording
from eupnea.clinic.pages.answers import answer_for
from eupnea.clinic.people import access
from eupnea.clinic.people.access import clinicians_only, signed_in
from eupnea.errors import EupneaError


def _other_time(recording: Recording) -> datetime | None:
    """The time that the file states, if it is not the recording's."""
    stated = stated_time(recording.figures.get("stated_at"), timezone.get_current_timezone())
    return stated if stated and abs(stated - recording.recorded_at) > timedelta(minutes=1) else None


@signed_in
@require_safe
def recording(request: HttpRequest, recording_id: uuid.UUID) -> HttpResponse:
    recording = access.get_recording(request.user, recording_id)
    access.log_reading(request.user, "opened", [recording])
    notes = list(Note.with_withdrawn.filter(recording=recording).select_related("author"))
    context = {"recording": recording, "notes": notes}
    if not request.user.is_clinician:
        if request.method == "GET":
            recording.notes.filter(pk__in=[note.pk for note in notes], read_at=None).update(read_at=timezone.now())
        result = recording.reviewed()
        return render(request, "clinic/answer.html", context | {"answer": result and answer_for(result)})
    own, time = recording.patient.recordings.all(), recording.recorded_at
    said = said_in(recording.verdicts.all())
    context |= {
        "patient": recording.patient,
        "earlier": own.filter(Q(recorded_at__lt=time) | Q(pk__lt=recording.pk), recorded_at__lte=time).first(),
        "later": own.filter(Q(recorded_at__gt=time) | Q(pk__gt=recording.pk), recorded_at__gte=time).last(),
        "corrections": recording.corrections.select_related("author").defer("marks"),
        "out_of_date": store.out_of_date(own.filter(pk=recording.pk)).exists(),
        "verdicts": recording.verdicts.select_related("author"),
        "said": {name: said.get(name) for name in VERDICTS},
        "places": PLACES,
        "stated_at": _other_time(recording),
        "longest_s": LONGEST_CHECK_S,
        "note_length": NOTE_LENGTH,
    }
    return render(request, "clinic/recording.html", context)


@clinicians_only
@require_POST
def add_note(request: HttpRequest, recording_id: uuid.UUID) -> HttpResponse:
    text = request.POST.get("text", "").replace("\r\n", "\n")
    try:
        review.add_note(request.user, access.get_recording(request.user, recording_id), text)
    except EupneaError as error:
        messages.error(request, str(error))
    return redirect("recording", recording_id)


@clinicians_only
@require_POST
def withdraw_note(request: HttpRequest, recording_id: uuid.UUID, note_id: int) -> HttpResponse:
    """Withdraws the note if the user wrote it, and returns to its recording."""
    recording = access.get_recording(request.user, recording_id)
    note = get_object_or_404(Note.with_withdrawn, recording=recording, pk=note_id)
    if note.author_id != request.user.pk:
        raise PermissionDenied("Only its author may withdraw a note.")
    review.withdraw_note(note)
    return redirect("recording", recording_id)


@clinicians_only
@require_POST
def seen(request: HttpRequest, recording_id: uuid.UUID) -> HttpResponse:
    recording = access.get_recording(request.user, recording_id)
    with transaction.atomic():
        store.hold(recording.patient_id)
        recording.refresh_from_db(fields=["concerns"])
        if set(recording.concerns) - set(request.POST.get("shown", " ".join(recording.concerns)).split()):
            messages.error(request, "There is a new finding since the page was drawn. Look again before you mark it.")
        else:
            review.mark_seen(request.user, Recording.objects.filter(pk=recording.pk))
            access.log(request.user, "marked as seen", recording.patient, recording)
    return redirect("recording", recording_id)


@clinicians_only
@require_POST
def details(request: HttpRequest, recording_id: uuid.UUID) -> HttpResponse:
    recording = access.get_recording(request.user, recording_id)
    typed = request.POST.get("recorded_at")
    # The field has no seconds, and means either hour when the clocks go back.
    changed = typed and typed != f"{timezone.localtime(recording.recorded_at):%Y-%m-%dT%H:%M}"
    try:
        time = checked_time(typed, timezone.get_current_timezone()) if changed else None
    except EupneaError:
        messages.error(request, "Nothing was changed: that time is in the future, or is no time.")
        return redirect("recording", recording_id)
    with transaction.atomic():
        store.hold(recording.patient_id)
        recording.refresh_from_db(fields=["recorded_at", "place"])  # a worker or a colleague may have moved it
        time, place = time or recording.recorded_at, request.POST.get("place")
        review.move(recording, time, place if place in PLACES else recording.place)
        access.log(request.user, "changed the time or place", recording.patient, recording)
    return redirect("recording", recording_id)


@clinicians_only
@require_POST
def analyse_again(request: HttpRequest, recording_id: uuid.UUID) -> HttpResponse:
    store.queue_again(Recording.objects.filter(pk=access.get_recording(request.user, recording_id).pk))
    return redirect("recording", recording_id)


@clinicians_only
@require_POST
def delete(request: HttpRequest, recording_id: uuid.UUID) -> HttpResponse:
    recording = access.get_recording(request.user, recording_id)
    access.get_own_patient(request.user, recording.patient_id)
    erasure.delete_recording(request.user, recording)
    messages.success(request, "The recording is deleted, with its sound, notes and corrections.")
    if erasure.lingers():
        messages.error(request, erasure.LINGERING)
    return redirect("patient", recording.patient_id)
