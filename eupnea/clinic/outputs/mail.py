"""A notice by mail that something needs attention. It holds a link, and no name or finding.

A notice is a row, written with the finding. A thread of its own sends it, and tries until a mail server has taken it.
"""

import logging
import smtplib
import time
from collections import defaultdict
from dataclasses import dataclass
from email.utils import make_msgid

from django.conf import settings
from django.core.mail import EmailMessage

from eupnea.clinic.models import Notice, User
from eupnea.clinic.people import access

#: A batch of uploads must not become a batch of mails.
APART_S = 900
#: The wait after a failure that may pass by itself, such as a server that is down.
RETRY_S = 60
#: The wait after a permanent refusal doubles from the first to the second. Providers lock an account that keeps trying.
FIRST_BACKOFF_S, LONGEST_BACKOFF_S = 900, 24 * 3600
# SMTP's replies from this code on are permanent.
_PERMANENT = 500
_SUBJECT = "Something in your Eupnea clinic needs attention"
_TEXT = """\
A recording needs attention. Sign in to see it:

{address}/

Mail can be late or lost: never rely on it in an emergency.
To stop these notices, remove your address at {address}/account
"""


def owe_notices(patient: User) -> None:
    """To the patient's clinician and those who cover, if they gave an address."""
    for clinician in [patient.clinician, *(cover.colleague for cover in patient.covers.all())]:
        if clinician and clinician.email:
            Notice.objects.create(clinician=clinician)


@dataclass
class _Wait:
    """Until when nothing is sent."""

    until_s: float = 0.0
    backoff_s: float = 0.0

    def is_over(self) -> bool:
        return time.monotonic() >= self.until_s

    def start(self, wait_s: float) -> float:
        self.until_s = time.monotonic() + wait_s
        return wait_s

    def back_off(self) -> float:
        self.backoff_s = min(LONGEST_BACKOFF_S, 2 * self.backoff_s or FIRST_BACKOFF_S)
        return self.start(self.backoff_s)


def _is_permanent(error: Exception) -> bool:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= _PERMANENT for code, _ in error.recipients.values())
    # Whatever its code, a failed sign-in may count towards a lock.
    return isinstance(error, smtplib.SMTPAuthenticationError) or getattr(error, "smtp_code", 0) >= _PERMANENT


class Mailer:
    """Sends the notices that are owed, with links to the clinic's `address`.

    The waits are not stored: a wrong password is corrected by a restart, which should try it at once.
    """

    def __init__(self, address: str) -> None:
        self._address = address
        self._for_server = _Wait()
        # By address, so that a clinician who corrects theirs does not wait for the old one's turn.
        self._for_recipient: dict[tuple[object, str], _Wait] = defaultdict(_Wait)

    def send_due(self) -> None:
        """Sends one mail to each clinician who is owed a notice and is not waiting, and drops what is moot."""
        for clinician in User.objects.filter(pk__in=Notice.objects.values("clinician")):
            wait = self._for_recipient[clinician.pk, clinician.email]
            if not (wait.is_over() and self._for_server.is_over()):
                continue
            owed = list(clinician.notices.values_list("pk", flat=True))  # one that comes meanwhile stays owed
            wanted = clinician.email and access.recordings_of(clinician).filter(needs_review=True).exists()
            if not wanted or self._sent_to(clinician, wait):
                Notice.objects.filter(pk__in=owed).delete()

    def _sent_to(self, clinician: User, wait: _Wait) -> bool:
        headers = {"Auto-Submitted": "auto-generated"}
        headers["Message-ID"] = make_msgid(domain=settings.DEFAULT_FROM_EMAIL.rpartition("@")[2])
        try:
            EmailMessage(_SUBJECT, _TEXT.format(address=self._address), to=[clinician.email], headers=headers).send()
        except (OSError, ValueError) as error:  # smtplib's own are OSErrors
            # A refused password or sender would be refused for every other clinician too.
            of_recipient = isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError)
            refused = wait if of_recipient else self._for_server
            wait_s = refused.back_off() if _is_permanent(error) else wait.start(RETRY_S)
            logging.getLogger("eupnea").error(
                "Mail to %s failed, and will be tried again in %d min: %s", clinician.email, wait_s / 60, error
            )
            return False
        wait.backoff_s = self._for_server.backoff_s = 0
        wait.start(APART_S)
        return True
