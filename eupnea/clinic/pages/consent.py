"""Giving and withdrawing consent."""

import uuid

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from eupnea.clinic.people import access, consent
from eupnea.clinic.people.access import signed_in


@signed_in
@require_http_methods(["GET", "POST"])
def consent_page(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    """For the patient, and for their clinician, who may have the answer on paper."""
    patient = access.get_own_patient(request.user, patient_id)
    standing, choice = consent.standing_of(patient), request.POST.get("choice")
    if standing.text is None:
        raise Http404
    if choice == "accept" and request.POST.get("version") != str(standing.text.version):
        messages.error(request, "The text has just changed. Please read it again.")
    elif choice in ("accept", "withdraw"):
        consent.answer(request.user, patient, standing.text, choice == "accept", "training" in request.POST)
        messages.success(request, "The answer is saved." if choice == "accept" else "Consent is withdrawn.")
        return redirect("settings", patient.pk) if request.user.is_clinician else redirect("home")
    return render(request, "clinic/consent.html", {"patient": patient, "standing": standing})
