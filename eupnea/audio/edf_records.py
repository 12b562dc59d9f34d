"""The data records of an EDF or BDF file: their samples, and in EDF+ the onset that each states."""

import re
from collections.abc import Iterator

import numpy as np

from eupnea.audio.edf_header import ANNOTATIONS, EdfHeader
from eupnea.audio.stored import Stored
from eupnea.core.arrays import Array
from eupnea.errors import AudioError

#: A multiple of both sizes of a sample.
_READ_BYTES = 6 << 17
#: Each record's annotations open with its onset, in seconds from the file's start (EDF+ specification, 2.2.4).
_ONSET, _ONSET_BYTES = re.compile(rb"[+-]\d{1,12}(\.\d{0,26})?(?=\x14)"), 41


class Records:
    """A record is addressed by the position of its first byte, since lost bytes shift all that follow."""

    def __init__(self, stored: Stored, header: EdfHeader) -> None:
        self._stored, self.header = stored, header
        self.size_bytes, self.end = header.places[-1].stop, stored.size
        #: Where the records are if nothing is lost.
        self.positions = range(header.size_bytes, self.end - self.size_bytes + 1, self.size_bytes)
        self.odd_bytes = (self.end - header.size_bytes) % self.size_bytes
        notes = (place for s, place in zip(header.signals, header.places, strict=True) if s.label == ANNOTATIONS)
        #: The bytes of a record that hold its onset. Empty in a plain EDF.
        self.onset_place = next(notes, range(0))[:_ONSET_BYTES]

    def _onset_bytes(self, at: int) -> bytes:
        return self._stored.read(at + self.onset_place.start, len(self.onset_place))

    def onset_s(self, at: int) -> float | None:
        """None if no onset can be read there."""
        found = _ONSET.match(self._onset_bytes(at))
        return float(found[0]) if found else None

    def is_blank(self, at: int) -> bool:
        """Did the writer leave this record's annotations empty?"""
        return not self._onset_bytes(at).strip(b"\0 ")

    def next_timed(self, after: int) -> int | None:
        """The first record past that position that states an onset, wherever it lies."""
        for block in range(max(0, after + self.onset_place.start + 1), self.end, _READ_BYTES):
            for found in _ONSET.finditer(self._stored.read(block, _READ_BYTES + _ONSET_BYTES)):
                at = block + found.start() - self.onset_place.start
                # Samples can look like an onset by chance, but hardly twice, a record apart.
                confirmed = at + self.size_bytes == self.end or self.onset_s(at + self.size_bytes) is not None
                if confirmed and self.onset_s(at) is not None:
                    return at
        return None

    def samples(self, positions: range, place: range) -> Iterator[Array]:
        """Of the signal at `place`, as integers. Small records are read many at a time, and huge ones in pieces."""
        step = max(1, _READ_BYTES // self.size_bytes)
        for first in range(0, len(positions), step):
            count = min(step, len(positions) - first)
            for offset in place[::_READ_BYTES]:
                width = min(_READ_BYTES, place.stop - offset)
                wanted = (count - 1) * self.size_bytes + width
                content = self._stored.read(positions[first] + offset, wanted)
                if len(content) < wanted:
                    raise AudioError("the file shrank while it was read")
                rows = np.ndarray((count, width), np.uint8, content, strides=(self.size_bytes, 1))
                yield self._as_integers(rows.ravel())

    def _as_integers(self, content: Array) -> Array:
        if self.header.sample_bytes == 2:
            return content.view("<i2")
        widened = np.zeros((len(content) // 3, 4), np.uint8)
        widened[:, 1:] = content.reshape(-1, 3)
        return widened.view("<i4")[:, 0] >> 8
