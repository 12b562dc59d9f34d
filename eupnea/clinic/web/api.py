"""The JSON API, for programs with a token and for the pages' own scripts."""

import errno
import json
import logging
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse, StreamingHttpResponse
from django.utils import timezone
from ninja import File, Form, NinjaAPI, Query, Swagger, UploadedFile
from ninja.errors import HttpError
from ninja.security import HttpBearer, SessionAuth

from eupnea.audio.clock import find_zone, with_clock_changes
from eupnea.clinic.assessment import review
from eupnea.clinic.assessment.marks import LONGEST_CHECK_S, checked_stretches
from eupnea.clinic.intake.analyst import PREVIEW_INDEX
from eupnea.clinic.intake.diary import checked_diary
from eupnea.clinic.intake.store import store_upload
from eupnea.clinic.intake.times import checked_time
from eupnea.clinic.models import PLACES, Recording, User
from eupnea.clinic.outputs.fhir import bundle_of
from eupnea.clinic.people import access, accounts, consent
from eupnea.clinic.web.ranges import audio_response
from eupnea.clinic.web.schemas import (
    CorrectionIn,
    Filed,
    NoteIn,
    NoteOut,
    Page,
    RecordingOut,
    Stored,
    Uploaded,
    UploadIn,
    VerdictsIn,
    describe,
    describe_note,
)
from eupnea.errors import EupneaError
from eupnea.report.view import Mark, view_of

_DEEP = 10_000


class Bearer(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> User | None:
        return accounts.user_of_token(token)


class Session(SessionAuth):
    def __call__(self, request: HttpRequest) -> User | None:
        # Or a wrong token would be answered as a failed CSRF check.
        signed_in = "Authorization" not in request.headers and request.user.is_authenticated
        return super().__call__(request) if signed_in else None


api = NinjaAPI(
    title="Eupnea clinic",
    version="1",
    description="A research tool, not a medical device. `eupnea clinic add-user` prints a token.",
    auth=[Bearer(), Session()],
    docs=Swagger({"validatorUrl": None}),  # its validator is on another host
)


@api.exception_handler(EupneaError)
def _refuse(request: HttpRequest, error: EupneaError) -> HttpResponse:
    return JsonResponse({"detail": str(error)}, status=409 if isinstance(error, review.CorrectedMeanwhile) else 422)


@api.exception_handler(OSError)
def _disk_failed(request: HttpRequest, error: OSError) -> HttpResponse:
    logging.getLogger("eupnea").error("%s: %s", error.filename or "The clinic's folder", error.strerror or error)
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    cause = "The server's disk is full." if full else "The server could not read or write the file."
    return JsonResponse({"detail": cause}, status=507 if full else 500)


def _named_patient(user: User, name: str) -> User:
    """A clinician's own patient comes before a namesake whom they cover."""
    named = list(access.patients_of(user).filter(name=accounts.clean_name(name)))
    found = [patient for patient in named if patient.clinician_id == user.pk] or named
    if not found:
        raise HttpError(404, "You have no patient of that name.")
    if len(found) > 1:
        raise HttpError(409, "You cover several patients of that name. An upload can give patient_id in its place.")
    return found[0]


def _uploaded_for(user: User, about: UploadIn) -> User:
    if about.patient_id:
        return access.get_patient(user, about.patient_id)
    if user.is_clinician and not about.patient:
        raise EupneaError("A clinician must name the patient.")
    return _named_patient(user, about.patient) if about.patient else user


def _for_clinician(request: HttpRequest, recording_id: str) -> Recording:
    recording = access.get_recording(request.auth, recording_id)
    if not request.auth.is_clinician:
        raise HttpError(403, "Only the patient's clinician may do this.")
    return recording


@api.post("/recordings", response=Uploaded, exclude_unset=True)
def upload(request: HttpRequest, file: File[UploadedFile], about: Form[UploadIn]) -> Uploaded:
    """Answers once the file is safely stored.

    The same key gives the same id. Without a key, so do the same bytes for the same patient, unless they come with
    other answers from the patient.
    """
    owner = _uploaded_for(request.auth, about)
    if not consent.standing_of(owner).may_record:
        raise HttpError(409, "The patient has not accepted the clinic's present consent text, or has withdrawn.")
    if len(request.FILES.getlist("file")) > 1:
        raise EupneaError("Send one file in each request.")
    if not file.size:
        raise EupneaError(f"{file.name}: the file is empty.")
    if file.size > settings.CLINIC_UPLOAD_LIMIT_MB * 10**6:
        raise HttpError(413, f"{file.name}: larger than the limit of {settings.CLINIC_UPLOAD_LIMIT_MB} MB.")
    if about.place not in PLACES:
        raise EupneaError(f"place is one of {', '.join(filter(None, PLACES))}.")
    find_zone(about.stated_time_zone or None)
    details: dict[str, Any] = {"key": about.key, "place": about.place, "stated_time_zone": about.stated_time_zone}
    details["diary"] = checked_diary(about.breathlessness, about.symptoms, about.medicine, about.comment)
    recorded_at = checked_time(about.recorded_at)
    stored = store_upload(owner, request.auth, file.let_go(), str(file.name), recorded_at, **details)
    if (about.recorded_at and recorded_at != stored.recorded_at) or (about.place and about.place != stored.place):
        return Uploaded(id=stored.pk, already_there=Filed(recorded_at=stored.recorded_at, place=stored.place or None))
    return Uploaded(id=stored.pk)


@api.get("/recordings", response=Page)
def list_recordings(
    request: HttpRequest,
    limit: int = Query(100, ge=1, le=500),
    offset: int = Query(0, ge=0, le=10**9),
    patient: str | None = None,
) -> HttpResponse:
    """Newest first."""
    chosen = {"patient": _named_patient(request.auth, patient)} if patient else {}
    count = access.recordings_of(request.auth).filter(**chosen).count()
    visible = access.recordings_of(request.auth, most=_DEEP < offset < count).filter(**chosen)
    keys = list(visible.values_list("pk", flat=True)[offset : offset + limit]) if offset < count else []
    page = Recording.objects.filter(pk__in=keys)
    access.log_reading(request.auth, "listed", list(page.only("patient_id")))

    # A few at a time, since a page of nights would not fit in memory.
    def pieces() -> Iterator[str]:
        yield f'{{"count": {count}, "items": ['
        whole = page.select_related("patient", "analysis").prefetch_related("notes__author")
        for first in range(0, len(keys), 25):
            for number, recording in enumerate(whole.filter(pk__in=keys[first : first + 25]), first):
                yield ("," if number else "") + describe(recording).model_dump_json()
        yield "]}"

    return StreamingHttpResponse(pieces(), "application/json")


@api.get("/recordings/{recording_id}", response=RecordingOut)
def get_recording(request: HttpRequest, recording_id: str) -> HttpResponse:
    recording = access.get_recording(request.auth, recording_id)
    access.log_reading(request.auth, "opened", [recording])
    return HttpResponse(describe(recording).model_dump_json(), "application/json")


@api.get("/recordings/{recording_id}/audio")
def get_audio(request: HttpRequest, recording_id: str) -> HttpResponse:
    """The bytes as uploaded. Ranges work."""
    recording = access.get_recording(request.auth, recording_id)
    access.log_reading(request.auth, "fetched the sound", [recording])
    return audio_response(request, recording.audio_path, recording.file_name, f'"{recording.sha256}"')


@api.get("/recordings/{recording_id}/fhir")
def get_fhir(request: HttpRequest, recording_id: str) -> HttpResponse:
    """A FHIR R4 Bundle with the reviewed rate. One that is not trusted has a `dataAbsentReason`, and no value."""
    recording = access.get_recording(request.auth, recording_id)
    access.log_reading(request.auth, "fetched it as FHIR", [recording])
    return JsonResponse(bundle_of(recording), content_type="application/fhir+json")


@api.post("/recordings/{recording_id}/notes", response=NoteOut)
def add_note(request: HttpRequest, recording_id: str, note: NoteIn) -> NoteOut:
    """By the patient's clinician. The patient can read it."""
    return describe_note(review.add_note(request.auth, _for_clinician(request, recording_id), note.text, note.key))


@api.post("/recordings/{recording_id}/corrections", response=Stored)
def add_correction(request: HttpRequest, recording_id: str, correction: CorrectionIn) -> Recording:
    """By the patient's clinician: every mark that is true from `start_s` to `end_s`."""
    recording = _for_clinician(request, recording_id)
    marks = [Mark(mark.start_s, mark.end_s, mark.kind) for mark in correction.marks]
    review.add_correction(request.auth, recording, correction.start_s, correction.end_s, marks, correction.known)
    return recording


@api.post("/recordings/{recording_id}/verdicts", response=Stored)
def give_verdicts(request: HttpRequest, recording_id: str, verdicts: VerdictsIn) -> Recording:
    """By the patient's clinician: what they hear in the whole recording, whatever its marks."""
    recording = _for_clinician(request, recording_id)
    review.give_verdicts(request.auth, recording, verdicts.model_dump(exclude_unset=True))
    return recording


def _from_preview(request: HttpRequest, recording: Recording, name: str) -> bytes:
    access.log_reading(request.auth, "opened", [recording])
    try:
        with zipfile.ZipFile(recording.preview_path) as archive:
            return archive.read(name)
    except (FileNotFoundError, KeyError, zipfile.BadZipFile) as error:
        raise Http404 from error


@api.get("/recordings/{recording_id}/view", include_in_schema=False)
def get_view(request: HttpRequest, recording_id: str) -> HttpResponse:
    recording = _for_clinician(request, recording_id)
    result, corrections = recording.reviewed(), list(recording.corrections.all())
    if result is None:
        raise Http404
    try:
        sound = json.loads(_from_preview(request, recording, PREVIEW_INDEX))
    except Http404:  # the viewer says that there is no sound, and still shows the marks
        sound = None
    if result.recorded_at or (result.duration_s or 0) > LONGEST_CHECK_S:  # the viewer's clock agrees with the page's
        result = replace(result, recorded_at=timezone.localtime(recording.recorded_at).isoformat(), clock_changes=None)
        result = with_clock_changes(result, timezone.get_current_timezone_name())
    more = {"checked": checked_stretches(corrections), "counted": recording.figures.get("counted", False)}
    return JsonResponse(view_of(result, sound) | more | {"corrections": len(corrections)})


@api.get("/recordings/{recording_id}/view/{number}", include_in_schema=False)
def get_part(request: HttpRequest, recording_id: str, number: int) -> HttpResponse:
    return HttpResponse(_from_preview(request, _for_clinician(request, recording_id), f"{number}.flac"), "audio/flac")
