"""A date and time in a file's name."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import PurePath

from eupnea.audio.start_times import Start, zone_of

_TIME = (
    r"(?P<hour>\d\d|(?<!\d)\d(?=[-.:h]\d\d))(?P<mark>[-_.:h ]?)(?P<minute>\d\d)"
    r"(?:(?:(?P=mark)|m)(?P<second>\d\d)(?:\.?(?P<milli>\d{3})\d{0,3})?s?)?(?!\d)"
    r"(?:[\s_]?(?P<half>[ap])\.?m(?![a-z]))?"
    r"(?:(?P<utc>z|[ _]?(?:utc|gmt))(?![a-z]))?"
    r"(?:(?P<sign>[+-])(?P<hours>0\d|1[0-4]|\d(?!\d))(?:[:_-]?(?P<minutes>00|30|45))?(?!\d))?"
)
_BETWEEN = r"(?P<between>[-_ ,.$t]{1,3}|[ _]at[ _]|)"
_YEAR_FIRST = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?P<dash>[-_.]?)(?P<month>\d\d)(?P=dash)(?P<day>\d\d)" + _BETWEEN + _TIME, re.I
)
_YEAR_LAST = re.compile(
    r"(?<!\d)(?P<day>\d\d?)(?P<dash>[-_.])(?P<month>\d\d?)(?P=dash)(?P<year>20\d\d)" + _BETWEEN + _TIME, re.I
)
_SHORT_YEAR = re.compile(r"(?<!\d)(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)(?P<between>[-_ t])" + _TIME, re.I)
_UNIX_TIME = re.compile(r"(?<!\d)(1[5-9]\d{8})(\d{3})?(?!\d)")
#: These name a file after the moment when it was sent or saved.
_MESSENGERS = re.compile(r"whatsapp|signal-|audio_\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d$", re.I)
#: Google's phones name their files in UTC.
_IN_UTC = "PXL_"


def start_in_name(name: str) -> Start | None:
    return split_name(name)[0]


def split_name(name: str) -> tuple[Start | None, str]:
    """The time, and the rest of the name without its extension."""
    path = PurePath(name)
    stem = path.stem if re.fullmatch(r"\.\d?[a-z]\w{0,3}", path.suffix, re.I) else path.name
    for pattern in (_YEAR_FIRST, _YEAR_LAST, _SHORT_YEAR):
        for found in pattern.finditer(stem):
            if start := _read(found):
                return start, stem[: found.start()] + stem[_end(found) :]
    if count := _UNIX_TIME.search(stem):  # or any other long number
        start = Start(datetime.fromtimestamp(float(f"{count[1]}.{count[2] or 0}"), UTC), sure=False)
        return start, stem[: count.start()] + stem[count.end() :]
    return None, stem


def _has_offset(found: re.Match[str]) -> bool:
    """After a plain time, `-01` is more likely a part's number."""
    if not found["sign"] or found["utc"]:
        return bool(found["sign"])
    return found["sign"] == "+" or (found["between"].lower() == "t" and bool(found["minutes"]))


def _end(found: re.Match[str]) -> int:
    return found.start("sign") if found["sign"] and not _has_offset(found) else found.end()


def _zone(found: re.Match[str]) -> tzinfo | None:
    if _has_offset(found):
        return zone_of(found["sign"], int(found["hours"]), int(found["minutes"] or 0))
    return UTC if found["utc"] or found.string.startswith(_IN_UTC) else None


def _read(found: re.Match[str]) -> Start | None:
    names = ("year", "month", "day", "hour", "minute", "second", "milli")
    year, month, day, hour, minute, second, milli = (int(found[name] or 0) for name in names)
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"].lower() == "p" else 0)
    # Is 01.02.2026 in January, 260101 in 2026, and 20260101_0001 a time or the first of that day?
    either_order = found.re is _YEAR_LAST and day != month and max(day, month) <= 12
    may_count = not (found["second"] or found["mark"] or hour)
    sure = not (either_order or may_count or found.re is _SHORT_YEAR or _MESSENGERS.match(found.string))
    if found.re is _YEAR_LAST and month > 12:
        day, month = month, day
    try:
        moment = datetime(year if year > 99 else 2000 + year, month, day, hour, minute, second, tzinfo=_zone(found))
    except ValueError:
        return None
    return Start(moment + timedelta(milliseconds=milli), 1.0 if found["second"] else 60.0, sure)
