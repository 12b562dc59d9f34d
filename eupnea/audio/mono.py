"""Decoded blocks to clean mono at one sample rate."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soxr

from eupnea.arrays import SAMPLE_RATE, Array
from eupnea.audio.decode import Source, check_limits, open_file
from eupnea.errors import AudioError

_LARGEST_SAMPLE = 1e12  # squares of sums of these still fit float32


class MonoConverter:
    """Mixes, repairs and resamples a stream, and counts what was wrong with it."""

    def __init__(self, source_rate: float, sample_rate: int = SAMPLE_RATE) -> None:
        self.source_rate = source_rate
        self.frames = self.clipped = self.not_finite = 0
        self.peak = 0.0
        self._offset: float | None = None
        self._covariance: Array | float = 0.0
        self._resampler = (
            None if source_rate == sample_rate else soxr.ResampleStream(source_rate, sample_rate, 1, "float32")
        )

    def convert(self, block: Array) -> Array:
        """[frames, channels] to [frames at the new rate]."""
        if not len(block):
            return np.zeros(0, np.float32)
        self.frames += len(block)
        highest, lowest = float(block.max()), float(block.min())
        if not max(highest, -lowest) < _LARGEST_SAMPLE:
            block = self._repair(block)
            highest, lowest = float(block.max()), float(block.min())
        peak, swing = max(highest, -lowest), (highest - lowest) / 2
        self.peak = max(self.peak, swing)
        if swing > max(0.05, 0.3 * peak):  # below that, a plateau is coarse quantisation or an offset
            self.clipped += 7 * int(np.count_nonzero(np.abs(block[::7]) >= 0.995 * peak)) // block.shape[1]
        mono = block[:, 0] if block.shape[1] == 1 else self._mix(block)
        if self._offset is None:
            # The resampler would turn a DC offset into a click at each end.
            offset = float(mono.mean())
            self._offset = offset if abs(offset) > 0.2 * float(mono[::7].std()) else 0.0
        if self._offset:
            mono = mono - np.float32(self._offset)
        mono = np.ascontiguousarray(mono)
        return self._resampler.resample_chunk(mono) if self._resampler else mono

    def flush(self) -> Array:
        nothing = np.zeros(0, np.float32)
        return self._resampler.resample_chunk(nothing, last=True) if self._resampler else nothing

    def stream(self, source: Source) -> Iterator[Array]:
        for block in source.blocks:
            check_limits(source.sample_rate, block.shape[1], self.frames)
            yield self.convert(block)
        if self.frames and self.not_finite >= self.frames:
            raise AudioError("no sample is a finite number")
        yield self.flush()

    def _repair(self, block: Array) -> Array:
        good = np.abs(block) < _LARGEST_SAMPLE
        self.not_finite += int(np.count_nonzero(~good.any(axis=1)))
        repaired = np.zeros_like(block)
        index = np.arange(len(block))
        for channel in np.flatnonzero(good.any(axis=0)):
            keep = good[:, channel]
            repaired[:, channel] = np.interp(index, index[keep], block[keep, channel])
        return repaired

    def _mix(self, block: Array) -> Array:
        """The mean, after flipping channels that oppose the loudest: a plain mean would cancel them."""
        sampled = block[::7].T.astype(np.float64, order="C")
        sampled -= sampled.mean(axis=1, keepdims=True)
        self._covariance = covariance = self._covariance + sampled @ sampled.T
        power = np.diag(covariance)
        loudest = power.argmax()
        opposed = covariance[loudest] < -0.3 * np.sqrt(power * power[loudest])
        # Signs are relative to the first channel, so that they stay put when the loudest changes.
        return block @ (np.where(opposed == opposed[0], 1, -1) / len(power)).astype(np.float32)


def read_mono(path: Path, sample_rate: int | None = SAMPLE_RATE) -> tuple[Array, int]:
    """A whole recording and its sample rate, which is the file's own if `sample_rate` is None."""
    try:
        source = open_file(path)
        sample_rate = sample_rate or round(source.sample_rate)
        return np.concatenate(list(MonoConverter(source.sample_rate, sample_rate).stream(source))), sample_rate
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from error
