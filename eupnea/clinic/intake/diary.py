"""What a patient may say with a recording. Every answer is optional."""

from collections.abc import Iterable
from typing import Any

from eupnea.errors import EupneaError

SYMPTOMS = {
    "cough": "Cough",
    "wheeze": "Wheeze",
    "tightness": "Tight chest",
    "phlegm": "Phlegm",
    "fever": "Fever",
    "poor_sleep": "Poor sleep",
}
MEDICINE = {"before": "Before medicine", "after": "After medicine"}
WORST_BREATHLESSNESS, COMMENT_LENGTH = 10, 1000


def is_storable(text: str) -> bool:
    """No database takes a null character, or half of a surrogate pair."""
    return not any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in text)


def checked_diary(breathlessness: str, symptoms: Iterable[str], medicine: str, comment: str) -> dict[str, Any]:
    """From a form's fields. What was not answered is left out."""
    named = {name.strip() for names in symptoms for name in names.split(",")} - {""}
    comment = comment.replace("\r\n", "\n").strip()
    if breathlessness not in ("", *map(str, range(WORST_BREATHLESSNESS + 1))):
        raise EupneaError(f"breathlessness is a whole number from 0 to {WORST_BREATHLESSNESS}.")
    if named - set(SYMPTOMS):
        raise EupneaError(f"symptoms are any of {', '.join(SYMPTOMS)}.")
    if medicine not in ("", *MEDICINE):
        raise EupneaError(f"medicine is {' or '.join(MEDICINE)}.")
    if len(comment) > COMMENT_LENGTH or not is_storable(comment):
        raise EupneaError(f"A comment is text of at most {COMMENT_LENGTH:,} characters.")
    answers = {"symptoms": [name for name in SYMPTOMS if name in named], "medicine": medicine, "comment": comment}
    rated = {"breathlessness": int(breathlessness)} if breathlessness else {}
    return rated | {name: answer for name, answer in answers.items() if answer}
