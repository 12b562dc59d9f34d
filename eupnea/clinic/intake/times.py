"""When a recording was made."""

from datetime import UTC, datetime, timedelta, tzinfo

from django.utils import timezone

from eupnea.errors import EupneaError

_EARLIEST = datetime(1980, 1, 1, tzinfo=UTC)
_CLOCK_SLACK = timedelta(days=1)


def checked_time(text: str | None, zone: tzinfo = UTC) -> datetime:
    """`zone` is for a time that names none. No text is now."""
    try:
        time = datetime.fromisoformat(text) if text else timezone.now()
    except ValueError as error:
        raise EupneaError("recorded_at must be ISO 8601, such as 2025-03-01T08:30:00+01:00.") from error
    time = time if time.tzinfo else time.replace(tzinfo=zone)
    if not _EARLIEST <= time <= timezone.now() + _CLOCK_SLACK:
        raise EupneaError(f"recorded_at is in the future, or before {_EARLIEST.year}. Check the device's clock.")
    return time


def stated_time(stated: str | None, zone: tzinfo) -> datetime | None:
    """From a result's `recorded_at`. None if the file states none, or one that cannot be true."""
    try:
        return checked_time(stated, zone) if stated else None
    except EupneaError:
        return None
