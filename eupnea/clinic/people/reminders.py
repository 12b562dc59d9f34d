"""A patient's schedule as a calendar file."""

from datetime import UTC

from django.utils import timezone

from eupnea.clinic.models import User

_LINE_BYTES = 75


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
