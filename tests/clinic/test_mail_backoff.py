"""How often a mail server that says no is asked again."""

import smtplib
from types import SimpleNamespace

import pytest

from eupnea.clinic.models import Notice, User
from eupnea.clinic.outputs import mail
from eupnea.clinic.people import cover
from tests.clinic.people import result_with

FIRST, SECOND = "first@example.org", "second@example.org"


@pytest.fixture
def post(clinic, monkeypatch):
    """Two clinicians are owed a notice. `errors` are by address, and `tried` has each attempt's minute and address."""

    def send(message):
        post.tried.append((post.minute, message.to[0]))
        if error := post.errors.get(message.to[0]):
            raise error

    def run(minutes):
        for post.minute in minutes:
            mailer.send_due()

    post, mailer = SimpleNamespace(errors={}, tried=[], minute=0, run=run), mail.Mailer("")
    monkeypatch.setattr(mail, "time", SimpleNamespace(monotonic=lambda: 60 * post.minute))
    monkeypatch.setattr(mail.EmailMessage, "send", send)
    cover.share(clinic.doctor, clinic.patient, clinic.colleague)
    for clinician, address in ((clinic.doctor, FIRST), (clinic.colleague, SECOND)):
        User.objects.filter(pk=clinician.pk).update(email=address)
    clinic.record(result_with(wheezing=True))
    return post


@pytest.mark.parametrize(
    "error",
    [*(smtplib.SMTPAuthenticationError(code, b"") for code in (535, 454)), smtplib.SMTPSenderRefused(553, b"", "")],
)
def test_a_refused_account_is_tried_ever_more_rarely_and_once_for_everyone(post, error):
    post.errors = dict.fromkeys((FIRST, SECOND), error)
    post.run(range(0, 110, 5))
    assert [minute for minute, _ in post.tried] == [0, 15, 45, 105] and Notice.objects.count() == 2
    post.run(range(1440, 10 * 1440, 1440))
    assert len(post.tried) == 4 + 9  # never longer than a day
    post.errors = {}
    post.run([10 * 1440])
    assert not Notice.objects.exists()


def test_a_refused_address_holds_up_nobody_else_nor_its_correction(clinic, post):
    post.errors = {FIRST: smtplib.SMTPRecipientsRefused({FIRST: (550, b"")})}
    post.run(range(17))
    assert sorted(post.tried) == [(0, FIRST), (0, SECOND), (15, FIRST)]
    clinic.desk.post("/account", {"form": "mail", "email": "right@example.org"})
    post.run([17])
    assert post.tried[-1] == (17, "right@example.org")


@pytest.mark.parametrize("error", [ConnectionRefusedError(), smtplib.SMTPRecipientsRefused({FIRST: (451, b"")})])
def test_a_passing_failure_is_tried_every_minute(post, error):
    post.errors = {FIRST: error}
    post.run([0, 0.5, 1, 2])
    assert [minute for minute, address in post.tried if address == FIRST] == [0, 1, 2]
