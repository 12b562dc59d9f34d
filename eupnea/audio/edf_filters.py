"""The low-pass filter in an EDF signal's `prefiltering` field, which is free text."""

import math
import re

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_FREQUENCY = rf"(?P<number>{_NUMBER}(?:e[+-]?\d+)?)\s*(?P<kilo>k(?=\s*hz|\b))?"
#: EEG machines say "high-frequency filter" or "high cut", and German ones "Tiefpass".
_LOW_PASS = r"(?:(?<![a-y])(?:lpf?|hff?|tp)|(?:low|lo|tief)[-_ ]?pass|(?:high|hi)[-_ ]?cut)(?:[-_ ]?(?:filter|off))?"
_BAND_PASS = r"(?:(?<![a-z])bpf?|band[-_ ]?pass|^\s*(?:filters?)?)"
_NO_NOTCH = r"(?![\d\s.,hz]*(?:notch|band[-_ ]?stop))"
_SPELLINGS = (
    rf"{_LOW_PASS}[\s:=<(@]*{_FREQUENCY}",  # LP:100Hz, as the specification has it
    # BP:10-100Hz, or a range alone.
    rf"{_BAND_PASS}[\s:=(]*(?:dc|{_NUMBER})\s*(?:k?hz)?\s*(?:-|to)\s*{_FREQUENCY}{_NO_NOTCH}",
    # 100 Hz LP. Only where the text starts with a number: in "HP:10Hz LP:off", the 10 is the high-pass's.
    rf"^(?=\s*[\d.]).*?(?<![\d.,]){_FREQUENCY}\s*(?:hz)?\s*{_LOW_PASS}(?!\s*[:=])",
)
_THOUSANDS = re.compile(r"[1-9],\d00")


def low_pass_hz(prefiltering: str) -> float:
    """The lowest cut-off of a low-pass or band-pass filter that the text states; infinite if it states none."""
    found = (match for spelling in _SPELLINGS for match in re.finditer(spelling, prefiltering.lower()))
    # 0 Hz is written for a filter that is off.
    return min(filter(None, map(_in_hz, found)), default=math.inf)


def _in_hz(found: re.Match[str]) -> float:
    # A comma is a decimal mark, except in the likes of 1,500 Hz: nobody filters a microphone at 1.5 Hz.
    in_thousands = found["kilo"] or _THOUSANDS.fullmatch(found["number"])
    return float(found["number"].replace(",", ".")) * (1000 if in_thousands else 1)
