"""Finding where a plain EDF lost bytes. From there on, other signals lie where its header puts the sound.

Its records state no onsets, so the only evidence is the samples: each signal has its own roughness, which gives a
record a pattern that moves when the records slip.
"""

from bisect import bisect_left

import numpy as np

from eupnea.audio.edf_records import Records
from eupnea.core.arrays import Array

#: A pattern has so many values along the record, and is averaged over so many records.
_BINS, _AVERAGED = 64, 4
#: The records have slipped if the shifted pattern is this much nearer to the first records' than the unshifted one.
_NEARER = 0.5


def records_in_step(records: Records) -> int:
    """How many records come before a loss of bytes; all, if the file is whole or only cut off at its end."""
    count, header = len(records.positions), records.header
    lacks_bytes = records.odd_bytes and count < header.stated_records
    if not lacks_bytes or count < 2 * _AVERAGED or (len(header.signals) == 1 and not _splits_samples(records)):
        return count
    first = _pattern(records, 0, 0)

    def has_slipped(number: int) -> bool:
        # After a loss, whole records end where the file does.
        unshifted, shifted = (np.std(_pattern(records, number, shift) - first) for shift in (0, records.odd_bytes))
        return bool(shifted < _NEARER * unshifted)

    numbers = range(count - _AVERAGED + 1)
    return bisect_left(numbers, True, key=has_slipped) if has_slipped(numbers[-1]) else count


def _splits_samples(records: Records) -> bool:
    return bool(records.odd_bytes % records.header.sample_bytes)


def _pattern(records: Records, number: int, shift_bytes: int) -> Array:
    """The log of the mean step between samples, along the records from that one on."""
    at, size = records.positions[number] + shift_bytes, records.size_bytes
    blocks = records.samples(range(at, at + _AVERAGED * size, size), range(size))
    steps = np.abs(np.diff(np.concatenate(list(blocks)).reshape(_AVERAGED, -1).astype(np.float32))).mean(0)
    return np.log1p([part.mean() for part in np.array_split(steps, _BINS) if len(part)] or [0.0])
