"""Inviting a patient, their settings and access, and their export and erasure."""

import tempfile
import uuid

import segno
from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_GET, require_http_methods, require_POST, require_safe

from eupnea.clinic.hosting.settings import LINK_DAYS
from eupnea.clinic.intake import erasure
from eupnea.clinic.models import PATIENT, User
from eupnea.clinic.outputs.exports import export_patient
from eupnea.clinic.outputs.tables import pseudonym_of
from eupnea.clinic.pages.forms import PatientForm
from eupnea.clinic.people import access, accounts, consent, cover
from eupnea.clinic.people.access import clinicians_only, signed_in


def _invitation(request: HttpRequest, patient: User) -> HttpResponse:
    link = request.build_absolute_uri(accounts.new_link(patient))
    access.log(request.user, "made a sign-in link", patient)
    code = segno.make(link, error="m").svg_data_uri(border=4, light="white")
    return render(
        request, "clinic/invitation.html", {"patient": patient, "link": link, "code": code, "days": LINK_DAYS}
    )


@clinicians_only
@require_http_methods(["GET", "POST"])
def invite(request: HttpRequest) -> HttpResponse:
    patient = User(role=PATIENT, clinician=request.user)
    patient.set_unusable_password()
    form = PatientForm(request.POST or None, instance=patient)
    return _invitation(request, patient) if form.saved() else render(request, "clinic/invite.html", {"form": form})


@clinicians_only
@require_POST
def new_link(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    return _invitation(request, access.get_own_patient(request.user, patient_id))


@clinicians_only
@require_http_methods(["GET", "POST"])
def patient_settings(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    form = PatientForm(request.POST or None, instance=access.get_own_patient(request.user, patient_id))
    if form.saved():
        later = " The alert range holds for recordings analysed from now on."
        messages.success(request, "Saved." + later * any(name.startswith("rate") for name in form.changed_data))
        return redirect("patient", patient_id)
    patient = access.get_own_patient(request.user, patient_id)  # as stored: the form has changed its own
    covering = {"covers": patient.covers.select_related("colleague"), "colleagues": cover.free_colleagues(patient)}
    context = {"form": form, "patient": patient, "standing": consent.standing_of(patient)}
    context["pseudonym"] = pseudonym_of(patient)
    return render(request, "clinic/settings.html", context | covering)


@clinicians_only
@require_POST
def share(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    patient = access.get_own_patient(request.user, patient_id)
    chosen = [one for one in cover.free_colleagues(patient) if str(one.pk) == request.POST.get("colleague")]
    if chosen:
        cover.share(request.user, patient, chosen[0])
        messages.success(request, f"{chosen[0].name} now sees this patient, until one of you ends that.")
    else:
        messages.error(request, "Nothing changed: choose a colleague who does not see this patient yet.")
    return redirect("settings", patient_id)


@clinicians_only
@require_POST
def end_cover(request: HttpRequest, patient_id: uuid.UUID, colleague_id: uuid.UUID) -> HttpResponse:
    """A colleague may end their own."""
    own = colleague_id == request.user.pk
    patient = (access.get_patient if own else access.get_own_patient)(request.user, patient_id)
    ended = get_object_or_404(patient.covers, colleague=colleague_id)
    cover.end(request.user, ended)
    messages.success(request, f"{ended.colleague.name} no longer sees {patient.name}.")
    return redirect("home") if own else redirect("settings", patient_id)


@clinicians_only
@require_POST
def revoke(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    patient = access.get_own_patient(request.user, patient_id)
    accounts.revoke(patient)
    access.log(request.user, "revoked access", patient)
    messages.success(request, "The patient is signed out everywhere, and their links and tokens no longer work.")
    return redirect("settings", patient_id)


@clinicians_only
@require_safe
def access_log(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    patient = access.get_own_patient(request.user, patient_id)
    page = Paginator(patient.accesses.all(), 50).get_page(request.GET.get("page"))
    named = patient.recordings.filter(pk__in=[entry.recording_id for entry in page]).in_bulk()
    rows = [(entry, named.get(entry.recording_id)) for entry in page]
    return render(request, "clinic/log.html", {"patient": patient, "page": page, "rows": rows})


@signed_in
@require_GET
def export(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    """A patient may also fetch their own."""
    patient = access.get_own_patient(request.user, patient_id)
    access.log(request.user, "exported everything", patient)
    file = tempfile.TemporaryFile(dir=settings.CLINIC_FOLDER.incoming)  # noqa: SIM115 (the response closes it)
    export_patient(patient, file)
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=f"{patient.name}.zip")


@clinicians_only
@require_POST
def erase(request: HttpRequest, patient_id: uuid.UUID) -> HttpResponse:
    patient = access.get_own_patient(request.user, patient_id)
    if request.POST.get("name", "").strip() != patient.name:
        messages.error(request, "Nothing was erased: the name that you typed is not the patient's.")
        return redirect("settings", patient_id)
    count = erasure.erase_patient(request.user, patient)
    messages.success(request, f"The patient is erased, with {count} recording{'s' * (count != 1)}.")
    if erasure.lingers():
        messages.error(request, erasure.LINGERING)
    return redirect("home")
