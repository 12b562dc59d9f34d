"""Nobody let in: every route against every role, and the ways of signing in."""

import re
from datetime import datetime, timedelta

import pytest
from django.db import transaction
from django.urls import URLResolver, get_resolver

from eupnea.clinic.assessment import review
from eupnea.clinic.models import Access, Token, User
from eupnea.clinic.people import accounts, consent
from tests.clinic.conftest import FOLDER
from tests.clinic.people import anonymous, body, read, result_with, send, signed_in, wav, with_token

ROLES = ("nobody", "patient", "neighbour", "stranger", "doctor", "other_doctor", "colleague", "former_colleague")
EVERYONE, SIGNED_IN, CLINICIANS = set(ROLES), set(ROLES[1:]), set(ROLES[4:])
DOCTOR, TEAM, OWNERS = {"doctor"}, {"doctor", "colleague"}, {"doctor", "colleague", "patient"}
PATIENT, RECORDING, API = (
    "patients/<uuid:patient_id>",
    "recordings/<uuid:recording_id>",
    "api/recordings/<recording_id>",
)
#: For each route and method, who gets through to the first patient's data. Any other method is for nobody.
ALLOWED = {
    "": {"GET": SIGNED_IN},
    "sign-in": {"GET": EVERYONE, "POST": EVERYONE, "PUT": EVERYONE},
    "sign-out": {"POST": set()},  # it leads to the sign-in page, as a refusal does
    "link/<uuid:user_id>/<slug:token>": {"GET": {"patient"}, "POST": {"patient"}},  # with a wrong token, only home
    **{route: {"GET": EVERYONE} for route in ("offline", "offline.js")},
    "account": {"GET": CLINICIANS, "POST": CLINICIANS},
    "account/tokens": {"POST": CLINICIANS},
    "account/tokens/<int:token_id>/revoke": {"POST": DOCTOR},
    **{f"table{end}": {"GET": CLINICIANS} for end in ("", "/patients.csv", "/columns.csv")},
    "invite": {"GET": CLINICIANS, "POST": CLINICIANS},
    **{f"{PATIENT}{end}": {"GET": TEAM} for end in ("", "/summary", "/recordings.csv")},
    **{f"{PATIENT}/{end}": {"POST": TEAM} for end in ("seen", "analyse", "cover/<uuid:colleague_id>/end")},
    **{f"{PATIENT}/{end}": {"POST": DOCTOR} for end in ("link", "revoke", "erase", "cover")},
    f"{PATIENT}/consent": {"GET": DOCTOR | {"patient"}, "POST": DOCTOR | {"patient"}},
    f"{PATIENT}/reminders.ics": {"GET": OWNERS},
    f"{PATIENT}/log": {"GET": DOCTOR},
    f"{PATIENT}/settings": {"GET": DOCTOR, "POST": DOCTOR},
    f"{PATIENT}/export.zip": {"GET": {"doctor", "patient"}},
    RECORDING: {"GET": OWNERS},
    **{f"{RECORDING}/{end}": {"POST": TEAM} for end in ("notes", "seen", "details", "analyse")},
    **{f"{RECORDING}/{end}": {"POST": DOCTOR} for end in ("delete", "notes/<int:note_id>/withdraw")},
    "api/": {},
    **{f"api/{end}": dict.fromkeys(("GET", "POST", "PUT"), EVERYONE) for end in ("docs", "openapi.json")},
    "api/recordings": {"GET": SIGNED_IN, "POST": OWNERS},
    **{f"{API}{end}": {"GET": OWNERS} for end in ("", "/audio", "/fhir")},
    **{f"{API}/{end}": {"GET": TEAM} for end in ("view", "view/<number>")},
    **{f"{API}/{end}": {"POST": TEAM} for end in ("notes", "corrections", "verdicts")},
}


def routes(patterns, prefix=""):
    for entry in patterns:
        route = prefix + str(entry.pattern)
        yield from routes(entry.url_patterns, route) if isinstance(entry, URLResolver) else [route]


def attempt(client, method, path):
    if (method, path) == ("POST", "/api/recordings"):
        return send(client, b"sound", patient="Patient 1")
    if method == "POST" and path.startswith("/api/"):
        return client.post(path, {"text": "x", "start_s": 0, "end_s": 1, "marks": []}, "application/json")
    return client.generic(method, path)


def test_every_route_against_every_role(clinic):
    assert set(routes(get_resolver().url_patterns)) == set(ALLOWED)
    recording = clinic.record(name="secret-name.wav")
    accounts.new_token(clinic.doctor, "mine")
    schedule = {"name": "Patient 1", "record_s": 30, "every_days": 1, "first_time": "08:00"}
    clinic.desk.post(f"/patients/{clinic.patient.pk}/settings", schedule)
    consent.answer(clinic.patient, clinic.patient, consent.publish("The text."), True, False)
    clinic.former_colleague = accounts.add_user("Clinician 4", "clinician")
    for colleague in (clinic.colleague, clinic.former_colleague):
        clinic.desk.post(f"/patients/{clinic.patient.pk}/cover", {"colleague": colleague.pk})
    clinic.desk.post(f"/patients/{clinic.patient.pk}/cover/{clinic.former_colleague.pk}/end")
    values = {"patient_id": clinic.patient.pk, "user_id": clinic.patient.pk, "recording_id": recording.pk}
    values |= {"token": "a-b", "token_id": clinic.doctor.tokens.get().pk, "number": 0}
    values |= {"colleague_id": clinic.colleague.pk, "note_id": review.add_note(clinic.doctor, recording, "x").pk}
    files = {path: path.read_bytes() for path in (recording.audio_path, recording.preview_path)}
    for role in ROLES:
        user = getattr(clinic, role, None)
        session, token = (signed_in(user), with_token(user)) if user else (anonymous(), anonymous())
        cookies = {name: cookie.value for name, cookie in session.cookies.items()}
        for route, allowed in ALLOWED.items():
            path = "/" + re.sub(r"<(?:\w+:)?(\w+)>", lambda found: str(values[found[1]]), route)
            for client in [session, token] if route.startswith("api/rec") else [session]:
                for method in ("GET", "POST", "PUT"):
                    with transaction.atomic():  # each attempt meets the same clinic
                        response = attempt(client, method, path)
                        content = body(response)
                        transaction.set_rollback(True)
                    session.cookies.load(cookies)
                    for file, stored in files.items():
                        if not file.exists():
                            assert role == "doctor"
                            file.write_bytes(stored)
                    got_in = response.status_code < 400 and not response.get("Location", "").startswith("/sign-in")
                    case = role, method, route, response.status_code
                    assert got_in == (role in allowed.get(method, ())) and response.status_code < 500, case
                    if role not in OWNERS:
                        assert not re.search(f"Patient 1|secret-name|{recording.pk}".encode(), content), case


def test_a_session_needs_a_csrf_token_and_a_bearer_does_not(clinic):
    path = f"/recordings/{clinic.record(result_with()).pk}/notes"
    strict = signed_in(clinic.doctor, enforce_csrf_checks=True)
    assert strict.post(path, {"text": "x"}).status_code == 403
    assert strict.post(f"/api{path}", {"text": "x"}, "application/json").status_code == 403
    for token, status in ((accounts.new_token(clinic.doctor, "x"), 200), ("wrong", 401)):
        bearer = anonymous(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {token}"})
        assert bearer.post(f"/api{path}", {"text": "x"}, "application/json").status_code == status


def test_a_link_works_once_and_not_by_being_looked_at(clinic, monkeypatch):
    older, link = accounts.new_link(clinic.patient), accounts.new_link(clinic.patient)
    phone = anonymous()
    assert phone.post(older).status_code == 410
    assert phone.get(link).status_code == 200 and phone.get("/api/recordings").status_code == 401
    assert b"Record your breathing" in phone.post(link, follow=True).content
    assert anonymous().post(link).status_code == 410
    link = accounts.new_link(clinic.patient)
    assert anonymous().post(link.replace(str(clinic.patient.pk), str(clinic.doctor.pk))).status_code == 410
    monkeypatch.setattr(accounts._Links, "_now", lambda self: datetime.now() + timedelta(days=8))
    assert anonymous().post(link).status_code == 410


def test_sign_ins_are_throttled_and_a_link_replaces_a_password(clinic):
    def sign_in(password, address="127.0.0.1"):
        fields = {"username": "Clinician 1", "password": password}
        return anonymous(REMOTE_ADDR=address).post("/sign-in", fields).status_code

    def set_password(client, password):
        return client.post("/account", {"form": "password", "new_password1": password, "new_password2": password})

    assert b"too short" in set_password(clinic.desk, "short").content
    assert set_password(clinic.desk, "a long first phrase").status_code == 302
    assert set_password(clinic.desk, "without the old one").status_code == 200
    assert sign_in("a long first phrase") == 302
    assert [sign_in("wrong", f"127.0.0.{n}") for n in range(1, 7)] == [200] * 4 + [429] * 2
    assert sign_in("a long first phrase") == 429
    (fresh := anonymous()).post(accounts.new_link(clinic.doctor))
    assert set_password(fresh, "a long second phrase").status_code == 302
    assert sign_in("a long second phrase") == 302


def test_tokens_are_hashed_and_everything_can_be_revoked(clinic):
    token = re.search(r"eupnea_[\w-]+", clinic.desk.post("/account/tokens", {"label": "script"}).text)[0]
    script = anonymous(headers={"Authorization": f"Bearer {token}"})
    assert script.get("/api/recordings").status_code == 200
    assert token[7:] not in str(list(Token.objects.values()))
    assert not any(token[7:].encode() in path.read_bytes() for path in FOLDER.path.glob("clinic.*"))
    clinic.desk.post(f"/account/tokens/{Token.objects.get().pk}/revoke")
    assert script.get("/api/recordings").status_code == 401
    phone, app, link = signed_in(clinic.patient), with_token(clinic.patient), accounts.new_link(clinic.patient)
    clinic.desk.post(f"/patients/{clinic.patient.pk}/revoke")
    assert [client.get("/api/recordings").status_code for client in (phone, app)] == [401, 401]
    assert anonymous().post(link).status_code == 410


def test_who_opened_whose_recording_is_logged(clinic):
    recording = clinic.record()
    for _ in range(3):
        clinic.desk.get(f"/recordings/{recording.pk}")
    assert body(with_token(clinic.doctor).get(f"/api/recordings/{recording.pk}/audio")) == wav()
    read(clinic.desk.get("/api/recordings"))
    entries = Access.objects.filter(patient=clinic.patient, recording_id=recording.pk).reverse()
    by_doctor = [("Clinician 1", action) for action in ("opened", "fetched the sound", "listed")]
    assert [(entry.actor, entry.action) for entry in entries] == [("Patient 1", "uploaded"), *by_doctor]
    assert b"Fetched the sound" in clinic.desk.get(f"/patients/{clinic.patient.pk}/log").content


@pytest.mark.parametrize(("name", "made"), [("Patient 1", 0), ("Patient 3", 1), (" ", 0), ("a\0b", 0)])
def test_a_name_is_unique_only_among_one_clinicians_patients(clinic, name, made):
    response = clinic.desk.post("/invite", {"name": name, "record_s": 30})
    assert (User.objects.filter(role="patient").count() - 3, int(b"QR code" in response.content)) == (made, made)
