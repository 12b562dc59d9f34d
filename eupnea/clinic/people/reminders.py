"""A patient's schedule as a calendar file (RFC 5545).

A calendar keeps what it has imported. Only an event with the same UID and a higher SEQUENCE replaces a reminder, so
each file has an event for every reminder that the patient was ever given, and cancels those that are no longer wanted.
"""

from datetime import UTC, datetime

from django.db import transaction
from django.utils import timezone

from eupnea.clinic.intake.store import hold
from eupnea.clinic.models import User
from eupnea.clinic.people.consent import standing_of

_LINE_BYTES = 75
_TITLE = "Record your breathing"


def _in_force(patient: User) -> datetime | None:
    """When the schedule that the patient should be reminded of was set. None if there is none."""
    return patient.scheduled_at if patient.every_days and standing_of(patient).state != "withdrawn" else None


def needed_change(patient: User) -> str | None:
    """Returns "update" or "remove" if the reminders that `patient` downloaded no longer hold, and else None."""
    in_force = _in_force(patient)
    if patient.reminders_of in (None, in_force):
        return None
    return "update" if in_force else "remove"


def _folded(line: str) -> str:
    """Every line is ASCII, so a character is a byte."""
    return "\r\n ".join(line[at : at + _LINE_BYTES - 1] for at in range(0, len(line), _LINE_BYTES - 1)) + "\r\n"


def _reminder(patient: User, time: str, address: str) -> list[str]:
    """The time names no zone, so it follows the phone. Calendars get shared, so it names no one."""
    return [
        f"DTSTART:{timezone.localtime(patient.scheduled_at):%Y%m%d}T{time.replace(':', '')}00",
        f"RRULE:FREQ=DAILY;INTERVAL={patient.every_days}",
        *("STATUS:CONFIRMED", f"SUMMARY:{_TITLE}", f"DESCRIPTION:{address}", f"URL:{address}"),
        *("BEGIN:VALARM", "ACTION:DISPLAY", f"DESCRIPTION:{_TITLE}", "TRIGGER:PT0S", "END:VALARM"),
    ]


def _cancellation(patient: User) -> list[str]:
    """In the past, once and without an alarm, so that it also silences a calendar that ignores the status."""
    return [f"DTSTART:{patient.created_at:%Y%m%d}T000000", "STATUS:CANCELLED", f"SUMMARY:Ended: {_TITLE}"]


@transaction.atomic
def issue_calendar(patient: User, address: str) -> str | None:
    """Writes the patient's calendar file, and notes that they have it.

    Args:
        patient: Whose schedule it is.
        address: The clinic's, to which each reminder links.

    Returns:
        The file, or None if there is nothing to remind of and nothing to cancel.
    """
    patient, now = hold(patient.pk), timezone.now()
    patient.reminders_of = _in_force(patient)
    events = [_reminder(patient, time, address) for time in patient.record_at] if patient.reminders_of else []
    events += [_cancellation(patient)] * (patient.reminder_count - len(events))
    if not events:
        return None
    patient.reminder_count = len(events)
    # The account's age in seconds is above any sequence from release 0.3.0, or from after a restored backup was made.
    patient.reminder_sequence = max(patient.reminder_sequence + 1, int((now - patient.created_at).total_seconds()))
    patient.save(update_fields=["reminders_of", "reminder_count", "reminder_sequence"])
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Eupnea//Clinic//EN"]
    for number, event in enumerate(events):
        lines += ["BEGIN:VEVENT", f"UID:{patient.pk}-{number}", f"SEQUENCE:{patient.reminder_sequence}"]
        lines += [f"DTSTAMP:{now.astimezone(UTC):%Y%m%dT%H%M%SZ}", "DURATION:PT10M", "TRANSP:TRANSPARENT"]
        lines += [*event, "END:VEVENT"]
    return "".join(map(_folded, [*lines, "END:VCALENDAR"]))
