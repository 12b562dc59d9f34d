"""The patient's own pages."""

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from eupnea.clinic.assessment.attention import SEVERELY_BREATHLESS
from eupnea.clinic.intake.diary import COMMENT_LENGTH, MEDICINE, SYMPTOMS, WORST_BREATHLESSNESS

_ROWS = 10
_QUESTIONS = {
    "scores": range(WORST_BREATHLESSNESS + 1),
    "severe": SEVERELY_BREATHLESS,
    "symptoms": SYMPTOMS,
    "medicine": MEDICINE,
    "comment_length": COMMENT_LENGTH,
}


def record_page(request: HttpRequest) -> HttpResponse:
    request.session.modified = True  # a patient who keeps recording stays signed in
    page = Paginator(request.user.recordings.prefetch_related("notes"), _ROWS).get_page(request.GET.get("page"))
    return render(request, "clinic/record.html", {"page": page, "now": timezone.now().isoformat(), **_QUESTIONS})
