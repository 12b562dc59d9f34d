"""A file as far as joining needs to know it: its name's parts, its time and its length."""

import re
from dataclasses import dataclass, field
from datetime import UTC
from pathlib import Path

from eupnea.audio.decode import open_file
from eupnea.audio.name_times import split_name
from eupnea.audio.start_times import Start
from eupnea.errors import AudioError

#: After a longer gap, another recording starts.
MAX_GAP_S = 3 * 3600
#: A number after one of these words says whose sound it is, and not which piece.
_WHOSE = re.compile(r"(?<![^\W\d_])(patient|subject|participant|person|bed|mic|channel|ch|tr)[\W_]*(\d+)")
_LEAST_SLACK_S = 0.05


@dataclass(eq=False)
class File:
    path: Path
    #: None if it cannot be read.
    read_s: float | None
    #: From its header, else from its name.
    start: Start | None = None
    #: `read_s`, or what is assumed in its place.
    length_s: float = 0.0
    #: Its start was worked out from its neighbours'.
    follows: bool = False
    #: How many numbers were passed over just before it, and how long those files would have lasted.
    absent: int = 0
    absent_s: float = 0.0
    #: How far the recorder's clock was put forward just before it.
    shift_s: float = 0.0
    #: Its place among its folder's names.
    rank: int = 0
    named: Start | None = field(init=False)
    #: Its name without the time, and the words and the numbers of that.
    label: str = field(init=False)
    words: tuple[str, ...] = field(init=False)
    numbers: tuple[int, ...] = field(init=False)
    whose: tuple[tuple[str, str], ...] = field(init=False)

    def __post_init__(self) -> None:
        self.named, label = split_name(self.path.name)
        self.start = self.start or self.named
        self.call(label)

    def call(self, label: str) -> None:
        self.label = label.casefold()
        self.whose = tuple(_WHOSE.findall(self.label))
        self.words = tuple(re.findall(r"[^\W\d_]+", self.label))
        self.numbers = tuple(map(int, re.findall(r"\d+", self.label)))

    @property
    def at_s(self) -> float:
        """On a scale that only files with a zone, or only files without, share."""
        assert self.start
        return self.start.time.replace(tzinfo=self.start.time.tzinfo or UTC).timestamp()

    @property
    def end_s(self) -> float:
        return self.at_s + self.length_s

    @property
    def slack_s(self) -> float:
        """Two times that were both rounded down differ from the truth by less than their step."""
        return max(_LEAST_SLACK_S, self.start.step_s - 0.001 if self.start else 0)


def look_at(path: Path, channel: str | None) -> File:
    """Only a file that does not state its length is read through."""
    try:
        source = open_file(path, channel)
        length_s = source.stated_s or sum(map(len, source.blocks)) / source.sample_rate
    except (AudioError, OSError):
        return File(path, None)
    return File(path, length_s or None, source.start)
