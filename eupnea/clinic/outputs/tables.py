"""Recordings as CSV: one patient's, or all of a clinician's. New columns go at the end."""

import hashlib
from collections.abc import Iterator
from typing import Any

from eupnea.clinic.assessment.attention import CONCERNS
from eupnea.clinic.assessment.figures import NAMES
from eupnea.clinic.intake.diary import MEDICINE, SYMPTOMS
from eupnea.clinic.models import PLACES, Recording, User
from eupnea.clinic.people.consent import standings_of
from eupnea.report.tables import csv_line

_OWN = {
    "id": "The recording's id",
    "patient": "The patient's name, or their pseudonym",
    "recorded_at": "When it starts, in ISO 8601 and UTC",
    "file": "The name of the uploaded file",
    "simulated": "true if a computer made the sound",
    "status": "ok, uncertain, no_breathing, too_short or error. Empty until it is analysed",
    "duration_s": "Its length in seconds",
    "rate_bpm": "Breaths a minute. Trust it only where status is ok",
    "confidence": "The model's probability, 0 to 1, that the rate is close. 1 for a rate that was counted",
    "inhale_s": "The mean length of an inhale, in seconds",
    "exhale_s": "The mean length of an exhale, in seconds",
    "ie_ratio": "inhale_s over exhale_s. Where it is empty, those two may be swapped",
    "variability": "The standard deviation of the breaths' lengths over their mean",
    "breathing_s": "For how many seconds breathing was heard",
    "wheezing": "The verdict: true or false",
    "wheezes": "How many wheezes are marked",
    "crackling": "The verdict: true or false",
    "crackles": "How many stretches of crackling are marked",
    "coughs": "How many coughs are marked",
    "coughs_per_hour": "Only for ten minutes of sound or more",
    "snore_fraction": "The share of the breaths that hold a snore",
    "pauses": "How many pauses of 10 s or more",
    "longest_pause_s": "The longest of them, in seconds",
    "alerts": "The kinds of alert, separated by spaces",
    "checked": "whole or part, if a clinician has corrected or confirmed its marks",
    "concerns": f"Why it needs or needed attention, separated by spaces: {', '.join(CONCERNS)}",
    "notes": "The clinicians' notes, one after another",
    "counted": "true if the rate was counted from a clinician's marks",
    "place": f"Where the microphone was: {', '.join(filter(None, PLACES))}",
    "breathlessness": "By the patient's word, from 0 (none) to 10 (the worst)",
    "symptoms": f"Those that the patient ticked, separated by spaces: {', '.join(SYMPTOMS)}",
    "medicine": f"Whether it was recorded {' or '.join(MEDICINE)} medicine",
    "comment": "The patient's own words",
    "seen_by": "The clinician who marked its concerns as seen",
    "seen_at": "When they did",
}
COLUMNS = _OWN | {
    "consent": "The patient's, now: given, outdated, missing or withdrawn; not_asked if the clinic has no text",
    "training": "true if the patient has said yes to use for training",
}
#: Any of these can name a person, so they are empty under pseudonyms.
NAMING = ("file", "notes", "comment", "seen_by")


def _hidden(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def pseudonym_of(patient: User) -> str:
    """Not that of the training set, whose voices would otherwise get their dates back."""
    return f"P-{_hidden(f'table {patient.pseudonym}')}"


def _cells(recording: Recording, patient: User) -> dict[str, Any]:
    notes = (f"{n.author.name}, {n.created_at:%Y-%m-%d %H:%M} UTC: {n.text}" for n in recording.notes.all())
    seen = not recording.needs_review  # whoever saw its earlier concerns has not seen the new ones
    return {
        **{name: recording.figures.get(name) for name in (*NAMES, "checked")},
        **recording.diary,
        "id": recording.pk,
        "patient": patient.name,
        "recorded_at": recording.recorded_at.isoformat(),
        "file": recording.file_name,
        "simulated": recording.simulated,
        "concerns": recording.concerns,
        "notes": "\n".join(notes),
        "counted": recording.figures.get("counted", False) if recording.figures else None,
        "place": recording.place,
        "seen_by": recording.seen_by.name if seen and recording.seen_by else None,
        "seen_at": recording.seen_at.isoformat(timespec="seconds") if seen and recording.seen_at else None,
    }


def _rows(patient: User) -> Iterator[dict[str, Any]]:
    recordings = patient.recordings.reverse().prefetch_related("notes__author", "seen_by")
    return (_cells(recording, patient) for recording in recordings.iterator(500))


def _line(row: dict[str, Any], columns: dict[str, str]) -> str:
    return csv_line(" ".join(cell) if isinstance(cell := row.get(name), list) else cell for name in columns)


def recordings_table(patient: User) -> Iterator[str]:
    """Lines of CSV, oldest first. An empty cell was not assessed."""
    yield csv_line(_OWN)
    yield from (_line(row, _OWN) for row in _rows(patient))


def study_table(patients: list[User], pseudonyms: bool) -> Iterator[str]:
    yield csv_line(COLUMNS)
    standings = standings_of(patients)
    # By pseudonym, since the order of the names would give them away.
    for patient in sorted(patients, key=pseudonym_of if pseudonyms else lambda patient: patient.name):
        standing = standings[patient.pk]
        for row in _rows(patient):
            row |= {"consent": standing.state, "training": standing.may_train if standing.text else None}
            if pseudonyms:
                row |= dict.fromkeys(NAMING) | {"patient": pseudonym_of(patient)}
                row["id"] = "R-" + _hidden(f"{patient.pseudonym} {row['id']}")
            yield _line(row, COLUMNS)


def columns_table() -> Iterator[str]:
    yield csv_line(["column", "meaning", "empty_under_pseudonyms"])
    yield from (csv_line([name, meaning, name in NAMING]) for name, meaning in COLUMNS.items())
