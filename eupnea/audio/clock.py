"""The time of day in a recording, through midnight and a change of clocks."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from eupnea.audio.start_times import as_iso
from eupnea.errors import EupneaError
from eupnea.result import ClockChange, Result


def find_zone(name: str | None) -> ZoneInfo | None:
    """None is this computer's, as it is to `datetime`."""
    try:
        return None if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, TypeError, OSError) as error:
        raise EupneaError(f"unknown time zone {name!r}; give a name such as Europe/Berlin") from error


def in_zone(moment: datetime, zone: ZoneInfo | None) -> datetime:
    """With the offset that the zone has then. A moment without one is taken to be the zone's."""
    local = (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC).astimezone(zone)
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()))


def with_clock_changes(result: Result, time_zone: str | None) -> Result:
    """By that zone. Without one, by this computer's, unless the file states another offset."""
    if result.recorded_at is None:
        return result
    zone, stated = find_zone(time_zone), datetime.fromisoformat(result.recorded_at)
    first = in_zone(stated, zone)
    elsewhere = stated.tzinfo is not None and stated.utcoffset() != first.utcoffset()

    def at(time_s: float) -> datetime:
        return in_zone(first + timedelta(seconds=time_s), zone)

    def change(time_s: float) -> ClockChange:
        moment = at(time_s)
        return ClockChange(round(time_s, 3), as_iso(moment if stated.tzinfo else moment.replace(tzinfo=None)))

    if elsewhere and zone is None:
        return replace(result, clock_changes=result.clock_changes or ())
    changes, notes = [change(0)] if elsewhere else [], []
    early_s, seconds = first.microsecond / 1e6, range(int(result.duration_s or 0) + 1)
    changed_s = bisect_left(seconds, True, key=lambda s: at(s - early_s).utcoffset() != first.utcoffset())
    if changed_s in seconds:  # no zone changes twice in the two days that a recording may last
        changes.append(change(changed_s - early_s))
        by = time_zone or "this computer's time zone; if it was recorded in another, give --time-zone"
        notes.append(f"The clocks changed: from {changed_s} s on, the time of day follows {by}.")
    return replace(
        result, clock_changes=tuple(changes or result.clock_changes or ()), warnings=(*result.warnings, *notes)
    )


def clock_settings(result: Result) -> list[ClockChange]:
    """What the clock read at the start and after each change. Empty if the start is not known."""
    if result.recorded_at is None:
        return []
    settings = {0.0: ClockChange(0.0, result.recorded_at)} | {c.start_s: c for c in result.clock_changes or ()}
    return list(settings.values())


class Clock:
    def __init__(self, result: Result) -> None:
        settings = clock_settings(result)
        self._starts_s = [setting.start_s for setting in settings]
        self._moments = [datetime.fromisoformat(setting.clock_time) for setting in settings]

    def at(self, time_s: float) -> datetime | None:
        """None if the start is not known."""
        if not self._moments:
            return None
        latest = max(0, bisect_right(self._starts_s, time_s) - 1)
        return self._moments[latest] + timedelta(seconds=time_s - self._starts_s[latest])
