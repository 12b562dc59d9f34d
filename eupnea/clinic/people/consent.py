"""Consent to the clinic's own text. A clinic without a text asks nobody, and keeps its consents elsewhere."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from django.db import transaction

from eupnea.clinic.intake.store import hold
from eupnea.clinic.models import Consent, ConsentText, User
from eupnea.clinic.people import access
from eupnea.errors import EupneaError

MOST_BYTES = 100_000


@dataclass(frozen=True)
class Standing:
    """A patient's latest answer, against the text in force."""

    text: ConsentText | None
    answer: Consent | None

    @property
    def state(self) -> str:
        if self.text is None:
            return "not_asked"
        if self.answer is None:
            return "missing"
        if not self.answer.accepted:
            return "withdrawn"
        return "given" if self.answer.text_id == self.text.version else "outdated"

    @property
    def may_record(self) -> bool:
        return self.state in ("not_asked", "given")

    @property
    def may_train(self) -> bool:
        """A yes to an earlier version holds until the patient answers the new one."""
        return self.text is None or bool(self.answer and self.answer.training)


def standings_of(patients: Iterable[User]) -> dict[object, Standing]:
    text = ConsentText.objects.last()
    latest = {answer.patient_id: answer for answer in Consent.objects.all()} if text else {}
    return {patient.pk: Standing(text, latest.get(patient.pk)) for patient in patients}


def standing_of(patient: User) -> Standing:
    text = ConsentText.objects.last()
    return Standing(text, patient.consents.last() if text else None)


@transaction.atomic
def answer(user: User, patient: User, text: ConsentText, accepted: bool, training: bool) -> None:
    """`user` is the patient, or the clinician who has their answer on paper."""
    hold(patient.pk)
    training, entered_by = accepted and training, None if user == patient else user
    patient.consents.create(text=text, accepted=accepted, training=training, entered_by=entered_by)
    given = f"consent to version {text.version}, {'with' if training else 'without'} training"
    action = given if accepted else "a withdrawal of consent"
    access.log(user, f"{'entered' if entered_by else 'gave'} {action}", patient)


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise EupneaError(f"{path}: a consent text may have at most {MOST_BYTES // 1000} kB")
    problem = EupneaError(f"{path}: not plain text in UTF-8; save it as that")
    try:
        text = content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise problem from error
    if "\0" in text or text.startswith(("%PDF", "{\\rtf")):
        raise problem
    if not text.strip():
        raise EupneaError(f"{path}: is empty")
    return "\n".join(line.rstrip() for line in text.strip().splitlines())


@transaction.atomic
def publish(text: str) -> ConsentText:
    """The same words again are no new version, since each version asks every patient anew."""
    last = ConsentText.objects.last()
    if last and last.text == text:
        return last
    return ConsentText.objects.create(version=last.version + 1 if last else 1, text=text)
