"""Notices, through a real mail server on loopback."""

import email
import socket
from contextlib import contextmanager

import pytest
from django.test import override_settings

from eupnea import EupneaError
from eupnea.clinic.hosting.smtp import mail_settings
from eupnea.clinic.models import Notice
from eupnea.clinic.outputs import mail
from eupnea.clinic.people import cover
from tests.clinic.people import result_with, signed_in

Controller = pytest.importorskip("aiosmtpd.controller").Controller


class Inbox(list):
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.append(envelope)
        return "250 OK"


@contextmanager
def mail_server(held):
    """On the port that `held` has kept for it."""
    port = held.getsockname()[1]
    held.close()
    controller = Controller(inbox := Inbox(), "127.0.0.1", port, server_hostname="localhost", ready_timeout=60)
    controller.start()
    try:
        yield inbox
    finally:
        controller.stop()


@pytest.fixture
def held(clinic):
    """The mail server's port. Nothing listens there yet."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with override_settings(**mail_settings(f"smtp://127.0.0.1:{held.getsockname()[1]}", "clinic@example.org")):
            clinic.desk.post("/account", {"form": "mail", "email": "first@example.org"})
            yield held


def test_a_notice_outlasts_a_mail_server_that_is_down_and_names_nothing(clinic, held, monkeypatch):
    monkeypatch.setattr(mail, "RETRY_S", 0)
    mailer = mail.Mailer("https://clinic.example.org")
    clinic.record(result_with(), 1)
    assert not Notice.objects.exists()
    for day in (2, 3):
        clinic.record(result_with(wheezing=True), day)
    mailer.send_due()
    assert "has been waiting" in clinic.desk.get("/account").text
    with mail_server(held) as inbox:
        mailer.send_due()
        assert not Notice.objects.exists()
        clinic.record(result_with(wheezing=True), 4)
        mailer.send_due()  # too soon for another
    [sent] = inbox
    assert (sent.mail_from, sent.rcpt_tos, Notice.objects.count()) == ("clinic@example.org", ["first@example.org"], 1)
    assert "https://clinic.example.org/\r\n" in email.message_from_bytes(sent.content).get_payload()
    assert not any(word in sent.content.decode().lower() for word in ("patient", "wheez", str(clinic.patient.pk)))
    assert "Nobody watches" in signed_in(clinic.patient).get("/").text


def test_those_who_cover_are_told_and_what_was_seen_is_not_sent(clinic, held):
    for colleague, address in ((clinic.other_doctor, "gone@example.org"), (clinic.colleague, "cover@example.org")):
        cover.share(clinic.doctor, clinic.patient, colleague)
        signed_in(colleague).post("/account", {"form": "mail", "email": address})
    with mail_server(held) as inbox:
        seen = clinic.record(result_with(wheezing=True), 1)
        clinic.desk.post(f"/recordings/{seen.pk}/seen")
        mail.Mailer("").send_due()
        assert not inbox and not Notice.objects.exists()
        clinic.record(result_with(wheezing=True), 2)
        mail.Mailer("").send_due()
    assert sorted(sent.rcpt_tos for sent in inbox) == [["cover@example.org"], ["first@example.org"]]
    assert Notice.objects.get().clinician == clinic.other_doctor


def test_mail_is_off_unless_set_and_leaves_this_computer_only_under_tls(clinic, monkeypatch):
    assert mail_settings(None, None) == {} and "by mail" not in clinic.desk.get("/account").text
    monkeypatch.setenv("EUPNEA_SMTP_PASSWORD", "secret")
    names = "PORT", "USE_TLS", "USE_SSL", "HOST_USER"
    for url, expected in (
        ("smtp://me%40x@mail.example.org", (587, True, False, "me@x")),
        ("smtps://mail.example.org", (465, False, True, "")),
    ):
        assert tuple(mail_settings(url, "a@example.org")[f"EMAIL_{name}"] for name in names) == expected
    for url, sender in (
        ("mail.example.org", "a@example.org"),
        ("smtp://x:y", "a@example.org"),
        ("smtp://x", "a"),
        ("smtp://x", None),
    ):
        with pytest.raises(EupneaError):
            mail_settings(url, sender)
