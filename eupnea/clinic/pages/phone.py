"""The patient's own pages."""

import uuid

from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_GET

from eupnea.clinic.assessment.attention import SEVERELY_BREATHLESS
from eupnea.clinic.intake.diary import COMMENT_LENGTH, MEDICINE, SYMPTOMS, WORST_BREATHLESSNESS
from eupnea.clinic.models import Note
from eupnea.clinic.people import access, consent, reminders
from eupnea.clinic.people.access import signed_in

_ROWS = 10
QUESTIONS = {
    "scores": range(WORST_BREATHLESSNESS + 1),
    "severe": SEVERELY_BREATHLESS,
    "symptoms": SYMPTOMS,
    "medicine": MEDICINE,
    "comment_length": COMMENT_LENGTH,
}


def record_page(request: HttpRequest) -> HttpResponse:
    """Returns the patient's first page: the recorder or else the consent form, and with either their recordings."""
    request.session.modified = True  # a patient who keeps recording stays signed in
    patient, standing = request.user, consent.standing_of(request.user)
    unread = Note.objects.filter(recording__patient=patient, read_at=None)
    context = {
        "page": Paginator(patient.recordings.prefetch_related("notes"), _ROWS).get_page(request.GET.get("page")),
        "with_new_notes": list(patient.recordings.filter(pk__in=unread.values("recording"))),
        "reminders_change": reminders.needed_change(patient),
    }
    if not standing.may_record:
        return render(request, "clinic/consent.html", context | {"patient": patient, "standing": standing})
    context |= {"now": timezone.now().isoformat(), "consented": standing.answer}
    return render(request, "clinic/record.html", context | QUESTIONS)


@signed_in
@require_GET
def calendar(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    """Returns the patient's reminders as a calendar file."""
    content = reminders.issue_calendar(access.get_patient(request.user, patient_id), request.build_absolute_uri("/"))
    if content is None:
        raise Http404
    headers = {"Content-Disposition": content_disposition_header(True, "reminders.ics")}
    return HttpResponse(content, "text/calendar; charset=utf-8", headers=headers)
