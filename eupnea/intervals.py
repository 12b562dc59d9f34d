"""A labelled span of time."""

from typing import NamedTuple


class Interval(NamedTuple):
    start_s: float
    end_s: float
    label: str = ""
