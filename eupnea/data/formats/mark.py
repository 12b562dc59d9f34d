"""What every reader of label files gives."""

import re
from typing import NamedTuple

from eupnea.data.text import parse_number

#: Of a label file, also once unpacked. A night's phases in ELAN's format are about 10 MB.
LARGEST_BYTES = 50_000_000
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):(\d+(?:[.,]\d+)?)")


class Mark(NamedTuple):
    #: The file, and where in it.
    place: str
    start_s: float
    end_s: float
    text: str
    #: Its tier, layer or column, in programs that have several.
    tier: str = ""


def parse_time(text: str) -> float | None:
    """Seconds, or a clock's time."""
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    return parse_number(text)
