"""A date and time in a file's name. It is believed only if the name can be read in just one way."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, tzinfo
from pathlib import PurePath

from eupnea.audio.name_format import format_pattern, format_step_s
from eupnea.audio.start_times import Start, plausible, zone_of

_TIME = re.compile(
    r"(?P<between>[-_ ,.$t]{1,3}|[ _]at[ _]|)"
    r"(?P<hour>\d\d|(?<!\d)\d(?=[-.:h]\d\d))(?P<mark>[-_.:h ]?)(?P<minute>\d\d)"
    r"(?:(?:(?P=mark)|m)(?P<second>\d\d)(?:\.?(?P<milli>\d{3})\d{0,3})?s?)?(?!\d)"
    r"(?![-_ ]?(?:k?hz|ms|kbps|bpm)(?![a-z]))"
    r"(?:[-\s_.]{0,2}(?P<half>[ap])\.?[\s_]?m(?![a-z])\.?)?"
    r"(?:(?P<utc>z|[-_ (]{0,2}(?:utc|gmt))(?![a-z]))?"
    r"(?P<offset>(?:[ _](?=[+-]\d\d[:_-]?\d\d))?"
    r"(?P<sign>[+-])(?P<hours>0\d|1[0-4]|\d(?!\d))(?:[:_-]?(?P<minutes>00|30|45))?(?!\d))?",
    re.IGNORECASE,
)
#: Each way to write a date, and the orders in which its three numbers may stand.
_LONG_DATES = (
    (re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)"), ("ymd",)),
    (re.compile(r"(?<!\d)(\d\d?)([-_.])(\d\d?)\2((?:19|20)\d\d)"), ("dmy", "mdy")),
    (re.compile(r"(?<!\d)(\d\d)()(\d\d)(20\d\d)(?!\d)"), ("dmy", "mdy")),
)
#: Any six digits may be one of these, so they never give a sure time.
_SHORT_DATES = ((re.compile(r"(?<!\d)(\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)"), ("ymd", "dmy", "mdy")),)
_UNIX_TIME = re.compile(r"(?<!\d)(1[5-9]\d{8})(\d{3})?(?!\d)")
#: These name a file after the moment when it was sent or saved.
_MESSENGERS = re.compile(r"whatsapp|signal-|audio_\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d$", re.IGNORECASE)
#: Sync programs append this word and the time at which they met two versions of a file.
_SYNC_CONFLICT = re.compile(r"(?<=[\W_])[ck]onfli[ck]?t.*", re.IGNORECASE)
#: Google's phones name their files in UTC.
_IN_UTC = "PXL_"


@dataclass(frozen=True)
class Reading:
    """One way to read the time in a name."""

    #: `sure` is as far as this name alone can tell.
    start: Start
    #: The name without the time and the extension.
    rest: str
    #: Of the date's numbers, such as `dmy`.
    order: str = ""
    #: If the time of day is bare digits, which could be a counter: which of the name's numbers it is, from 0.
    bare_number: int | None = None
    #: Nothing is in doubt but the order, or whether it is a counter. Other files' names can settle those.
    is_clear: bool = True
    #: It is bare, and starts with a zero as a padded counter does: 20260101_0143.
    looks_counted: bool = False


def start_in_name(name: str, name_time: str | None = None) -> Start | None:
    """The likeliest time in a file's name, by the format `name_time` if one is given; None if it holds none."""
    return next((reading.start for reading in read_name(name, name_time)), None)


def stem_of(name: str) -> str:
    """Without the extension. The end of `23.58.07` is none."""
    path = PurePath(name)
    return path.stem if re.fullmatch(r"\.\d?[a-z]\w{0,3}", path.suffix, re.IGNORECASE) else path.name


def read_name(name: str, name_time: str | None = None) -> list[Reading]:
    """Every way to read a time in a file's name.

    Args:
        name: The name, with or without its folders.
        name_time: A format as for `strptime`. Then nothing else is tried.

    Returns:
        The readings, from the left of the name. None of them is sure if they differ.
    """
    stem = stem_of(name)
    if name_time:
        readings = list(_by_format(PurePath(name).name, name_time))
    else:
        readings = _by_date(stem, is_short=False) or _by_date(stem, is_short=True) or _by_unix_time(stem)
    is_single = len({reading.start.time for reading in readings}) == 1
    in_one_place = is_single or len({reading.order for reading in readings}) == len(readings)
    return [
        replace(
            reading,
            start=replace(reading.start, sure=is_single and reading.is_clear and not reading.looks_counted),
            is_clear=reading.is_clear and in_one_place,
        )
        for reading in readings
    ]


def _by_format(name: str, name_time: str) -> Iterator[Reading]:
    for found in format_pattern(name_time).finditer(name):
        with suppress(ValueError):
            if start := plausible(Start(datetime.strptime(found[0], name_time), format_step_s(name_time))):
                yield Reading(start, name[: found.start()] + stem_of(name)[found.end() :])


def _by_unix_time(stem: str) -> list[Reading]:
    """It may as well be any other long number."""
    if not (found := _UNIX_TIME.search(stem)):
        return []
    start = Start(datetime.fromtimestamp(float(f"{found[1]}.{found[2] or 0}"), UTC))
    rest = stem[: found.start()] + stem[found.end() :]
    return [Reading(start, rest, bare_number=_number_at(stem, found.start()), is_clear=False)]


def _dates_in(text: str, is_short: bool) -> Iterator[tuple[re.Match[str], str, date]]:
    """Also those that share digits, as it is not yet known where a date starts."""
    for pattern, orders in _SHORT_DATES if is_short else _LONG_DATES:
        for found in filter(None, (pattern.match(text, number.start()) for number in re.finditer(r"\d+", text))):
            for order in orders:
                year, month, day = (int(found.group(1, 3, 4)[order.index(letter)]) for letter in "ymd")
                with suppress(ValueError):
                    yield found, order, date(year + 2000 * is_short, month, day)


def _by_date(stem: str, is_short: bool) -> list[Reading]:
    text = _SYNC_CONFLICT.sub("", stem)
    # In 2026-01-01_2026-01-02, the second year is not 20:26.
    whole_dates_at = {found.start() for found, *_ in _dates_in(text, False) if not text[found.end() :][:1].isdigit()}
    readings = []
    for found, order, day in sorted(_dates_in(text, is_short), key=lambda dated: dated[0].start()):
        clock = _TIME.match(text, found.end())
        if not clock or clock.start("hour") in whole_dates_at or not (start := _start(day, clock)):
            continue
        end = clock.start("offset") if clock["sign"] and not _has_offset(clock) else clock.end()
        is_bare = not (clock["mark"] or clock["half"] or clock["utc"] or _has_offset(clock))
        is_short_number = is_bare and not clock["second"]
        has_unit = is_short_number and re.match(r"(?!h|uhr)[a-z]", text[end:], re.IGNORECASE)  # 2000k, and not 2000h
        is_birthday = order != "ymd" and day.year < 2000
        if has_unit or is_birthday or (is_short and found[2] and not clock["second"]):
            continue
        readings.append(
            Reading(
                start,
                rest=stem[: found.start()] + stem[end:],
                order=order,
                bare_number=_number_at(text, clock.start("hour")) if is_bare else None,
                is_clear=not (is_short or _MESSENGERS.match(stem)),
                looks_counted=is_short_number and clock["hour"][0] == "0" and clock["between"].lower() != "t",
            )
        )
    return readings


def _number_at(text: str, position: int) -> int:
    return len(re.findall(r"\d+", text[: position + 1])) - 1


def _has_offset(clock: re.Match[str]) -> bool:
    """After a plain time, `-01` is more likely a part's number."""
    if not clock["sign"] or clock["utc"] or clock["sign"] == "+":
        return bool(clock["sign"])
    return bool(clock["minutes"]) and (clock["between"].lower() == "t" or clock["offset"][0] == " ")


def _zone(clock: re.Match[str]) -> tzinfo | None:
    if _has_offset(clock):
        return zone_of(clock["sign"], int(clock["hours"]), int(clock["minutes"] or 0))
    return UTC if clock["utc"] or clock.string.startswith(_IN_UTC) else None


def _start(day: date, clock: re.Match[str]) -> Start | None:
    hour, minute, second, milli = (int(clock[name] or 0) for name in ("hour", "minute", "second", "milli"))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    try:
        moment = datetime.combine(day, time(hour, minute, second, 1000 * milli), _zone(clock))
    except ValueError:
        return None
    return Start(moment, 1.0 if clock["second"] else 60.0)
