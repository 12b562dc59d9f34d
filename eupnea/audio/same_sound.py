"""Whether two files hold the same samples: one as a copy of the other, or where one ends and the next begins."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from eupnea.audio.decode import open_file
from eupnea.core.arrays import Array
from eupnea.errors import AudioError

#: Converting a file may round a sample either way, to 16 bits. In a very faint sound, less must do.
_ROUNDING, _ROUNDING_SHARE = 1.5 * 2.0**-15, 0.05
#: An overlap is located by the later file's first so many seconds.
_SHORTEST_PROBE_S, _LONGEST_PROBE_S = 0.05, 2.0
_STEP_FRAMES = 1 << 14


def is_copy(one: Path, other: Path, channel: str | None) -> bool:
    """Whether the files' samples agree from their starts to the end of the shorter one.

    Silence proves nothing, so silent files must also be equally long. A file that cannot be read is no copy.
    """
    try:
        return _agree(_Reader(one, channel), _Reader(other, channel))
    except (AudioError, OSError):
        return False


def repeated_s(before: Path, after: Path, channel: str | None, start_s: float, slack_s: float) -> float:
    """How much of one file's end the next file repeats.

    Args:
        before: The earlier file.
        after: The later file.
        channel: As for `open_file`.
        start_s: Where in the earlier file the later one is thought to start.
        slack_s: How far off that may be.

    Returns:
        The seconds, to the sample, that both hold. 0 if the samples agree nowhere near there.
    """
    try:
        earlier, later = _Reader(before, channel), _Reader(after, channel)
        rate = earlier.sample_rate
        first = max(0, round((start_s - slack_s) * rate))
        starts = round((start_s + slack_s) * rate) - first + 1
        earlier.skip(first)
        window = earlier.read(starts + round(_LONGEST_PROBE_S * rate))
        probe = later.read(max(len(window) - starts, round(_SHORTEST_PROBE_S * rate)))
        if not 0 < len(probe) <= len(window) or not np.ptp(probe) > 0:
            return 0.0
        earlier.put_back(window[_best_lag(window, probe) :])
        later.put_back(probe)
        return later.frames / rate if _agree(earlier, later) else 0.0
    except (AudioError, OSError):
        return 0.0


class _Reader:
    """A file's sound, mixed to mono, in pieces of any length."""

    def __init__(self, path: Path, channel: str | None) -> None:
        source = open_file(path, channel)
        self.sample_rate = source.sample_rate
        self._blocks: Iterator[Array] = (block.mean(1) for block in source.blocks)
        self._held: Array = np.zeros(0, np.float32)
        #: How many have been read.
        self.frames = 0

    def read(self, count: int) -> Array:
        """Fewer only at the end."""
        while len(self._held) < count and (more := list(islice(self._blocks, 1))):
            self._held = np.concatenate([self._held, *more])
        samples, self._held = self._held[:count], self._held[count:]
        self.frames += len(samples)
        return samples

    def skip(self, count: int) -> None:
        for done in range(0, count, _STEP_FRAMES):
            self.read(min(_STEP_FRAMES, count - done))

    def put_back(self, samples: Array) -> None:
        self._held = np.concatenate([samples, self._held])
        self.frames -= len(samples)


def _agree(one: _Reader, other: _Reader) -> bool:
    """Reads both as far as the shorter goes."""
    if one.sample_rate != other.sample_rate:
        return False
    swing = 0.0
    while len(ours := one.read(_STEP_FRAMES)):
        theirs = other.read(len(ours))
        if not len(theirs):
            return swing > 0
        swing = max(swing, float(np.ptp(theirs)))
        tolerance = min(_ROUNDING, _ROUNDING_SHARE * swing)
        if not np.allclose(ours[: len(theirs)], theirs, rtol=0, atol=tolerance, equal_nan=True):
            return False
    return swing > 0 or (one.frames == other.frames and not len(other.read(1)))


def _best_lag(window: Array, probe: Array) -> int:
    """Where in the window the squared difference from the probe is least, by cross-correlation."""
    window, probe = window.astype(np.float64), probe.astype(np.float64)
    size = 1 << len(window).bit_length()
    products = np.fft.irfft(np.fft.rfft(window, size) * np.fft.rfft(probe, size).conj(), size)
    energy = np.concatenate([[0], np.cumsum(window**2)])
    energies = energy[len(probe) :] - energy[: -len(probe)]
    return int(np.argmin(energies - 2 * products[: len(energies)]))
