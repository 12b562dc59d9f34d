"""The first page for each role, and a patient over the weeks."""

import uuid
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from eupnea.clinic.assessment import review
from eupnea.clinic.assessment.attention import FEWEST
from eupnea.clinic.intake import store
from eupnea.clinic.models import PLACES, Note
from eupnea.clinic.outputs.tables import recordings_table
from eupnea.clinic.pages.phone import record_page
from eupnea.clinic.pages.roster import patient_list, unseen_concerns
from eupnea.clinic.pages.tables import as_csv
from eupnea.clinic.pages.trends import PERIODS_WEEKS, USUAL_WEEKS, places_of, trends_of
from eupnea.clinic.people import access, consent
from eupnea.clinic.people.access import clinicians_only, signed_in

_ROWS = 25


@signed_in
@require_safe
def home(request: HttpRequest) -> HttpResponse:
    if request.user.is_clinician:
        return patient_list(request)
    return record_page(request)


def _overview(request: HttpRequest, patient_id: uuid.UUID, action: str) -> dict[str, Any]:
    patient = access.get_patient(request.user, patient_id)
    access.log(request.user, action, patient)
    weeks = next((weeks for weeks in PERIODS_WEEKS if str(weeks) == request.GET.get("weeks")), USUAL_WEEKS)
    notes = Note.objects.filter(recording__patient=patient).select_related("author", "recording").reverse()
    return {"patient": patient, "weeks": weeks, "used_places": places_of(patient), "notes": notes, "fewest": FEWEST}


@clinicians_only
@require_safe
def patient(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    context = _overview(request, patient_id, "opened the overview")
    recordings = context["patient"].recordings.all()
    unseen = recordings.filter(needs_review=True)
    listed = unseen if request.GET.get("show") == "unseen" else recordings
    place = request.GET.get("place")
    context |= {
        "trends": trends_of(context["patient"], context["weeks"], place if place in context["used_places"] else None),
        "places": PLACES,
        "standing": consent.standing_of(context["patient"]),
        "page": Paginator(listed.prefetch_related("notes", "seen_by"), _ROWS).get_page(request.GET.get("page")),
        "unseen": unseen.count(),
        "concerns": unseen_concerns(context["patient"]),
        "waiting": recordings.exclude(due_at=None).count(),
        "out_of_date": store.out_of_date(recordings).exclude(fingerprint="").count(),
        "periods": PERIODS_WEEKS,
        "limit_mb": settings.CLINIC_UPLOAD_LIMIT_MB,
    }
    return render(request, "clinic/patient.html", context)


@clinicians_only
@require_safe
def summary(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    context = _overview(request, patient_id, "opened the summary")
    each = (trends_of(context["patient"], context["weeks"], place) for place in context["used_places"])
    context["every_trends"] = every = [trends for trends in each if trends]
    if every:
        context["notes"] = context["notes"].filter(recording__recorded_at__gte=min(t.start for t in every))
    return render(request, "clinic/summary.html", context)


@clinicians_only
@require_safe
def table(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    patient = access.get_patient(request.user, patient_id)
    access.log(request.user, "downloaded the table", patient)
    return as_csv(recordings_table(patient), patient.name)


@clinicians_only
@require_POST
def all_seen(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    patient = access.get_patient(request.user, patient_id)
    unseen = patient.recordings.filter(needs_review=True)
    # One that came after the page was drawn has not been seen.
    with transaction.atomic():
        store.hold(patient.pk)
        if str(unseen.count()) != request.POST.get("count"):
            messages.error(request, "The list has changed in the meantime. Look again before you mark it as seen.")
        else:
            review.mark_seen(request.user, unseen)
            access.log(request.user, "marked all as seen", patient)
    return redirect("patient", patient.pk)


@clinicians_only
@require_POST
def analyse_again(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    patient = access.get_patient(request.user, patient_id)
    count = store.queue_again(store.out_of_date(patient.recordings.all()))
    messages.success(request, f"{count} will be analysed again. Corrections and notes stay.")
    return redirect("patient", patient.pk)
