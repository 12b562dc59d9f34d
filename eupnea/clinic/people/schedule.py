"""When a patient is asked to record: whether they have stopped, and the reminders for their calendar."""

from datetime import UTC, datetime, timedelta

from django.utils import timezone

from eupnea.clinic.models import User

EVERY_DAYS = {1: "Every day", 2: "Every other day", 3: "Every third day", 7: "Every week"}
#: A recording that is only late in its day has not been missed.
_GRACE = timedelta(days=1)
_LINE_BYTES = 75


def stopped_days(patient: User, latest_at: datetime | None) -> int | None:
    """For how long nothing has come, if a recording that was due is missing."""
    if not (patient.every_days and patient.scheduled_at):
        return None
    silent = timezone.now() - max(patient.scheduled_at, latest_at or patient.scheduled_at)
    if silent <= timedelta(days=patient.every_days) + _GRACE:
        return None
    return (timezone.now() - (latest_at or patient.scheduled_at)).days


def _folded(line: str) -> str:
    """Every line is ASCII, so a character is a byte."""
    return "\r\n ".join(line[at : at + _LINE_BYTES - 1] for at in range(0, len(line), _LINE_BYTES - 1)) + "\r\n"


def calendar_of(patient: User, address: str) -> str:
    """RFC 5545. The times name no zone, so they follow the phone. Calendars get shared, so it names no one."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Eupnea//Clinic//EN"]
    first_day = timezone.localtime(patient.scheduled_at)
    sequence = max(0, int((patient.scheduled_at - patient.created_at).total_seconds()))
    for number, time in enumerate(patient.record_at):
        lines += [
            "BEGIN:VEVENT",
            f"UID:{patient.pk}-{number}",  # with a higher sequence, it replaces the reminder of an earlier schedule
            f"SEQUENCE:{sequence}",
            f"DTSTAMP:{patient.scheduled_at.astimezone(UTC):%Y%m%dT%H%M%SZ}",
            f"DTSTART:{first_day:%Y%m%d}T{time.replace(':', '')}00",
            "DURATION:PT10M",
            f"RRULE:FREQ=DAILY;INTERVAL={patient.every_days}",
            *("SUMMARY:Record your breathing", f"DESCRIPTION:{address}", f"URL:{address}", "TRANSP:TRANSPARENT"),
            *("BEGIN:VALARM", "ACTION:DISPLAY", "DESCRIPTION:Record your breathing", "TRIGGER:PT0S", "END:VALARM"),
            "END:VEVENT",
        ]
    return "".join(map(_folded, [*lines, "END:VCALENDAR"]))
