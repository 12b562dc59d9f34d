"""Knowing a sound again after it was saved in another format, at another rate or level, or cut.

After Wang (2003): the peaks of a spectrogram outlast all that. A mark is three peaks in a row, with its time, and two
recordings share sound if many of their marks agree at one offset.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from eupnea.core.arrays import Array

#: Some stethoscopes record nothing above 1 kHz.
MARK_SAMPLE_RATE = 2000
_WINDOW, _HOP = 128, 32
_FRAME_S = _HOP / MARK_SAMPLE_RATE
#: In bins of 15.6 Hz. Each band has its own peaks, so a filter that takes one away leaves the others.
_BAND_EDGES = (6, 14, 24, 38, 56)
#: A peak is the loudest of its band for this many frames on each side.
_PEAK_FRAMES = 4
#: A code holds three bins and two gaps, of fewer frames than this.
_GAPS = 32
#: A cut between two frames may move any one of the three peaks by a frame, and so change the code by one of these.
_JITTER = np.array([0, 1, -1, _GAPS, -_GAPS, _GAPS - 1, 1 - _GAPS], np.int32)
#: A mark that more recordings have than this is of hum or a tone.
_COMMON = 200
#: So many marks must agree within so long. Between unrelated recordings of the public sets, at most 8 do in all.
_LEAST_MARKS, _WITHIN_S = 12, 20
#: More than any offset in frames.
_OFFSETS = 1 << 24


class Marks(NamedTuple):
    codes: Array
    frames: Array


class Match(NamedTuple):
    #: Its place among the known.
    known: int
    shared_s: float


def find_marks(samples: Array) -> Marks:
    """Of samples at `MARK_SAMPLE_RATE`."""
    padded = np.pad(samples.astype(np.float32), (0, max(0, _WINDOW - len(samples))))
    windows = np.ascontiguousarray(sliding_window_view(padded, _WINDOW)[::_HOP])
    real, imaginary = np.split(_fourier_basis() @ windows.T, 2)
    power = real**2 + imaginary**2
    bands = [_band_marks(power[low:high], low) for low, high in pairwise(_BAND_EDGES)]
    codes, frames = (np.concatenate(parts) for parts in zip(*bands, strict=True))
    # A tone gives the same mark again and again, which would agree with any other tone's at some offset.
    codes, first, counts = np.unique(codes, return_index=True, return_counts=True)
    return Marks(codes[counts == 1].astype(np.int32), frames[first[counts == 1]].astype(np.int32))


@cache
def _fourier_basis() -> Array:
    """[2 x bins, window]. For windows this short, a product is quicker than an FFT."""
    rows = np.fft.fft(np.diag(np.hanning(_WINDOW)), axis=0)[: _BAND_EDGES[-1]]
    return np.concatenate([rows.real, rows.imag]).astype(np.float32)


def _band_marks(power: Array, first_bin: int) -> Marks:
    """From one band's power [bins, frames]."""
    level = power.max(0)
    loudest = maximum_filter1d(level, 2 * _PEAK_FRAMES + 1)
    frames = np.flatnonzero((level == loudest) & (np.diff(level, prepend=0) > 0))
    bins, gaps = first_bin + power[:, frames].argmax(0), np.minimum(np.diff(frames), _GAPS - 1)
    sizes = (_BAND_EDGES[-1],) * 3 + (_GAPS,) * 2
    codes = np.ravel_multi_index((bins[:-2], bins[1:-1], bins[2:], gaps[:-1], gaps[1:]), sizes)
    return Marks(np.asarray(codes), frames[:-2])


class MarkIndex:
    def __init__(self, known: Sequence[Marks]) -> None:
        codes, frames = (np.concatenate(parts) for parts in zip(*known, strict=True))
        owners = np.repeat(np.arange(len(known)), [len(marks.codes) for marks in known])
        order = np.argsort(codes)
        self._codes, self._frames, self._owners = codes[order], frames[order], owners[order]

    def _hits(self, marks: Marks) -> tuple[Array, Array]:
        """For each known mark like one of these: its owner and offset as one number, and the frame of ours."""
        codes = (marks.codes[:, None] + _JITTER).ravel()
        first = np.searchsorted(self._codes, codes)
        counts = np.searchsorted(self._codes, codes, "right") - first
        counts[counts > _COMMON] = 0
        hits = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        frames = np.repeat(np.repeat(marks.frames, len(_JITTER)), counts)
        return self._owners[hits] * _OFFSETS + _OFFSETS // 2 + self._frames[hits] - frames, frames

    def matches(self, marks: Marks) -> Iterator[Match]:
        """Each known recording that shares sound with these marks, once, and the surest first."""
        keys, frames = self._hits(marks)
        # Each hit also counts for the next offset, as the true one lies between two frames.
        keys, frames = np.concatenate([keys, keys + 1]), np.tile(frames, 2)
        candidates, votes = np.unique(keys, return_counts=True)
        enough, found = votes >= _LEAST_MARKS, set()
        for key in candidates[enough][np.argsort(-votes[enough], kind="stable")]:
            if (owner := int(key // _OFFSETS)) in found:
                continue
            times_s = np.sort(frames[keys == key]) * _FRAME_S
            if (times_s[_LEAST_MARKS - 1 :] - times_s[: 1 - _LEAST_MARKS]).min() < _WITHIN_S:
                found.add(owner)
                yield Match(owner, float(times_s[-1] - times_s[0]))
