"""When a patient is asked to record, and whether they have stopped."""

from datetime import datetime, timedelta

from django.utils import timezone

from eupnea.clinic.models import User

EVERY_DAYS = {1: "Every day", 2: "Every other day", 3: "Every third day", 7: "Every week"}
#: A recording that is only late in its day has not been missed.
_GRACE = timedelta(days=1)


def stopped_days(patient: User, latest_at: datetime | None) -> int | None:
    """For how long nothing has come, if a recording that was due is missing."""
    if not (patient.every_days and patient.scheduled_at):
        return None
    silent = timezone.now() - max(patient.scheduled_at, latest_at or patient.scheduled_at)
    if silent <= timedelta(days=patient.every_days) + _GRACE:
        return None
    return (timezone.now() - (latest_at or patient.scheduled_at)).days
