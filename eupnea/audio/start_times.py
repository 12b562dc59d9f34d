"""When a recording starts, as its file states it. A field that may as well mean the end is not read."""

import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, time, timedelta, timezone

from eupnea.audio.headers import read_header
from eupnea.audio.stored import Stored

#: Outside these, the recorder's clock was not set.
_SET_YEARS = range(1986, 2100)
#: And outside these, the date is damaged.
_YEARS = range(1900, 2200)
_AUDIOMOTH = re.compile(rb"Recorded at (\d\d:\d\d:\d\d \d\d/\d\d/\d{4}) \(UTC(?:([+-])(\d\d?)(?::(\d\d))?)?\)")
_AUDIOMOTH_ID = re.compile(rb"AudioMoth ([0-9A-F]{16})")
_GUANO = re.compile(rb"^Timestamp:[ \t]*(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d\S*)", re.MULTILINE)
#: In a `bext` chunk: OriginationDate, OriginationTime and TimeReference.
_BEXT_AT, _BEXT_FORMAT = 320, "<10s8sQ"
_BEXT_AGREES_S = 2.0
#: Timecode for 23.976 or 29.97 frames a second counts so many samples for each real one.
_FILM_TIMECODE = 1.001
_DAY_S = 86_400
_TAG_BYTES = 1 << 14


@dataclass(frozen=True)
class Start:
    #: With a zone only if the file states one.
    time: datetime
    #: How coarsely it is stated.
    step_s: float = 1.0
    #: If not, it can still place a file among its neighbours.
    sure: bool = True
    #: Differs between files that cannot be of one recording. It goes into no output.
    owner: str = ""

    @property
    def recorded_at(self) -> str | None:
        return as_iso(self.time) if self.sure and self.time.year in _SET_YEARS else None


def plausible(start: Start | None) -> Start | None:
    return start if start and start.time.year in _YEARS else None


def as_iso(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds" if moment.microsecond >= 1000 else "seconds")


def zone_of(sign: str, hours: int, minutes: int) -> timezone:
    return timezone((-1 if sign == "-" else 1) * timedelta(hours=hours, minutes=minutes))


def start_in_header(stored: Stored) -> Start | None:
    """AudioMoth's comment, also where a conversion has kept it as a tag; GUANO; or Broadcast WAV's."""
    head = stored.read(0, _TAG_BYTES)
    header = read_header(stored, range(stored.size))
    chunks = {}
    if header and header.layout and header.sample_rate:
        found = header.layout.chunks(stored, range(header.layout.first, stored.size))
        chunks = {c.name: stored.read(c.body.start, min(len(c.body), _TAG_BYTES)) for c in found if c.name != b"data"}
    try:
        return plausible(
            _audiomoth(head + chunks.get(b"LIST", b""))
            or _guano(chunks.get(b"guan", b""))
            or _broadcast(chunks.get(b"bext", b""), header.sample_rate if header else 0)
        )
    except (ValueError, OverflowError):  # no such day, as in 0000-00-00
        return None


def has_lost_its_zone(stored: Stored) -> bool:
    """Is it an AudioMoth's file whose comment has lost its time, as when the maker's app has split it?"""
    head = stored.read(0, _TAG_BYTES)
    return bool(_AUDIOMOTH_ID.search(head)) and not _AUDIOMOTH.search(head)


def start_in_tags(tags: Mapping[str, str]) -> Start | None:
    """Apple's tag. Not MP4's own `creation_time`, which is the end on Android, and the time of export in others."""
    stated = tags.get("com.apple.quicktime.creationdate", "")
    try:
        return plausible(Start(datetime.fromisoformat(stated))) if "T" in stated else None
    except ValueError:
        return None


def _audiomoth(tags: bytes) -> Start | None:
    if not (found := _AUDIOMOTH.search(tags)):
        return None
    stated, sign, hours, minutes = (group.decode() for group in found.groups(b"0"))
    moment = datetime.strptime(stated, "%H:%M:%S %d/%m/%Y").replace(tzinfo=zone_of(sign, int(hours), int(minutes)))
    device = _AUDIOMOTH_ID.search(tags)
    return Start(moment, owner=device[1].decode() if device else "")


def _guano(chunk: bytes) -> Start | None:
    if not (found := _GUANO.search(chunk.rstrip(b"\0"))):
        return None
    # Song Meters write an offset's hours with one digit, which ISO 8601 does not allow.
    return Start(datetime.fromisoformat(re.sub(r"(?<=[+-])(?=\d(:\d\d)?$)", "0", found[1].decode())))


def _broadcast(chunk: bytes, sample_rate: int) -> Start | None:
    """The time of origination, unless the count of samples since midnight says that the sound starts at another."""
    if len(chunk) < _BEXT_AT + struct.calcsize(_BEXT_FORMAT):
        return None
    day, clock, samples = struct.unpack_from(_BEXT_FORMAT, chunk, _BEXT_AT)
    made = datetime.strptime(re.sub(r"\D", "-", (day + b"-" + clock).decode()), "%Y-%m-%d-%H-%M-%S")
    made_s = (made - datetime.combine(made, time())).total_seconds()
    later_s = (samples / sample_rate - made_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2
    if samples and abs(later_s) <= _BEXT_AGREES_S:
        return Start(made + timedelta(seconds=later_s), step_s=1 / sample_rate if samples % sample_rate else 1.0)
    if not samples or abs(samples / sample_rate / _FILM_TIMECODE - made_s) <= _BEXT_AGREES_S:
        return Start(made)
    return None
