"""A notice by mail that something needs attention. It holds a link, and no name or finding.

A notice is a row, written with the finding. A thread of its own sends it, and tries until a mail server has taken it.
"""

import logging
import time
from email.utils import make_msgid

from django.conf import settings
from django.core.mail import EmailMessage

from eupnea.clinic.models import Notice, User
from eupnea.clinic.people import access

#: A batch of uploads must not become a batch of mails.
APART_S, RETRY_S = 900, 60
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


class Mailer:
    def __init__(self, address: str) -> None:
        self._address = address
        self._not_before_s: dict[object, float] = {}

    def send_due(self) -> None:
        for clinician in User.objects.filter(pk__in=Notice.objects.values("clinician")):
            if time.monotonic() < self._not_before_s.get(clinician.pk, 0):
                continue
            owed = list(clinician.notices.values_list("pk", flat=True))  # one that comes meanwhile stays owed
            wanted = clinician.email and access.recordings_of(clinician).filter(needs_review=True).exists()
            if not wanted or self._sent_to(clinician):
                Notice.objects.filter(pk__in=owed).delete()

    def _sent_to(self, clinician: User) -> bool:
        headers = {"Auto-Submitted": "auto-generated"}
        headers["Message-ID"] = make_msgid(domain=settings.DEFAULT_FROM_EMAIL.rpartition("@")[2])
        try:
            EmailMessage(_SUBJECT, _TEXT.format(address=self._address), to=[clinician.email], headers=headers).send()
        except (OSError, ValueError) as error:  # smtplib's own are OSErrors
            logging.getLogger("eupnea").error("Mail to %s failed, and will be tried again: %s", clinician.email, error)
            self._not_before_s[clinician.pk] = time.monotonic() + RETRY_S
            return False
        self._not_before_s[clinician.pk] = time.monotonic() + APART_S
        return True
