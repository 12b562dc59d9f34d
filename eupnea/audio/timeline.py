"""Decoded sound, placed where its timestamps say. Closing up a gap would raise the rate."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import soxr

from eupnea.audio.faults import Faults
from eupnea.audio.source import BLOCK_VALUES, check_limits
from eupnea.core.arrays import Array
from eupnea.core.intervals import Interval

#: Timestamps are rounded, and a browser's jitter. Smaller gaps add up until they are this large.
LATE_S, _EARLY_S = 0.03, 0.5
#: Up to this, a gap continues the sound before it, since silence would add a rhythm of its own. A longer one is flat.
_BRIDGED_S, _MIRRORED_S = 2.0, 0.1
#: Gaps of these lengths can hide a breath, and are too short to be seen as a lost signal.
_HIDING_S = (0.5, 10.0)
#: All gaps together may last this long, and so many times the sound. Beyond that, the timestamp is wild.
_FILL_S, _FILL_TIMES = 3600, 10


class Stretch(NamedTuple):
    """Samples of shape [frames, channels]. With no `time_s`, they follow the stretch before."""

    samples: Array
    sample_rate: float
    time_s: float | None = None
    #: An unknown length of time was lost just before.
    broken: bool = False


class Timeline:
    """Gives blocks at one rate and with so many channels, though a file may change both midway."""

    def __init__(self, sample_rate: float, channels: int, faults: Faults) -> None:
        self._rate, self._channels = sample_rate, channels
        self._faults = faults
        self._sound_s = self._filled_s = self._energy = 0.0
        #: Added to a timestamp, gives its place here.
        self._shift_s = 0.0
        self._held: list[Array] = []
        self._held_values = 0
        self._last = np.zeros((0, self._channels), np.float32)
        self._source_rate, self._resampler = self._rate, None

    @property
    def time_s(self) -> float:
        return self._sound_s + self._filled_s

    def add(self, stretches: Iterable[Stretch]) -> Iterator[Array]:
        """One file's stretches. Its clock may go on from the file before, or start again."""
        start_s, first_s, waiting = self.time_s, None, None
        for stretch in stretches:
            if first_s is None and stretch.time_s is not None:
                first_s = stretch.time_s
                self._shift_s = min(self._shift_s, start_s, key=lambda shift_s: abs(first_s + shift_s - self.time_s))
            if waiting:
                yield from self._place(waiting, stretch, first_s)
            waiting = None if stretch.time_s is None else stretch
            if not waiting:
                yield from self._place(stretch, None, None)
        if waiting:
            yield from self._place(waiting, None, first_s)

    def lose(self, gap_s: float) -> Iterator[Array]:
        """A time in which the recorder is known not to have listened. However long, it is kept."""
        if gap_s <= 0:
            return
        check_limits(self._rate, self._channels, (self.time_s + gap_s) * self._rate)
        if _HIDING_S[0] < gap_s < _HIDING_S[1]:
            self._faults.cuts_s.append((self.time_s, gap_s))
        if gap_s > _BRIDGED_S:
            self._faults.lost.append(Interval(self.time_s, self.time_s + gap_s))
        yield from self.flush()
        yield from self._fill(gap_s)

    def flush(self) -> Iterator[Array]:
        self._change_rate(self._rate)
        yield from self._release()

    def _place(self, stretch: Stretch, following: Stretch | None, first_s: float | None) -> Iterator[Array]:
        length_s = len(stretch.samples) / stretch.sample_rate
        if stretch.broken:
            self._faults.note_break(self.time_s)
        if stretch.time_s is not None:
            gap_s = stretch.time_s + self._shift_s - self.time_s
            if not -_EARLY_S < gap_s < LATE_S:
                if following and following.time_s is not None:  # one odd timestamp moves nothing
                    gap_s = min(gap_s, following.time_s - length_s + self._shift_s - self.time_s, key=abs)
                yield from self._jump(gap_s, restarts=abs(stretch.time_s - (first_s or 0)) < 0.1)
            self._energy += float(np.vdot(stretch.samples, stretch.samples))
        self._sound_s += length_s
        self._hold(self._conform(stretch))
        if self._held_values >= BLOCK_VALUES * 0.9:
            yield from self._release()

    def _jump(self, gap_s: float, restarts: bool) -> Iterator[Array]:
        if gap_s <= -_EARLY_S or self._filled_s + gap_s > _FILL_S + _FILL_TIMES * self._sound_s:
            self._shift_s -= gap_s
            if gap_s < 0 and restarts:  # joined files of a kind that has no header
                self._faults.parts += 1
            else:
                self._faults.note_break(self.time_s)
        elif gap_s >= LATE_S:
            yield from self._release()
            self._count_gap(gap_s)
            yield from self._fill(gap_s)

    def _count_gap(self, gap_s: float) -> None:
        last = self._last
        self._faults.gaps += 1
        self._faults.gaps_s += gap_s
        # A codec that saves bits stops in the quiet; packets are lost in the middle of a sound too.
        loud = len(last) and np.vdot(last, last) / len(last) > self._energy / (self._sound_s * self._rate)
        if loud and _HIDING_S[0] < gap_s < _HIDING_S[1]:
            self._faults.cuts_s.append((self.time_s, gap_s))

    def _fill(self, gap_s: float) -> Iterator[Array]:
        count, last = round(gap_s * self._rate), self._last
        self._filled_s += count / self._rate
        if len(last) and gap_s <= _BRIDGED_S:
            self._hold(np.pad(last, ((0, count), (0, 0)), "reflect")[len(last) :])
            return
        level, step = last.mean(0) if len(last) else 0, BLOCK_VALUES // self._channels
        for done in range(0, count, step):
            yield np.full((min(step, count - done), self._channels), level, np.float32)
        self._last = last[:0]

    def _conform(self, stretch: Stretch) -> Array:
        samples = stretch.samples
        if samples.shape[1] != self._channels:
            samples = np.repeat(samples.mean(1, keepdims=True), self._channels, 1)
        if stretch.sample_rate != self._source_rate:
            check_limits(stretch.sample_rate, 1, 0)
            self._change_rate(stretch.sample_rate)
        return self._resampler.resample_chunk(samples) if self._resampler else samples

    def _change_rate(self, sample_rate: float) -> None:
        if self._resampler:
            self._hold(self._resampler.resample_chunk(self._last[:0], last=True))
        self._source_rate = sample_rate
        same = sample_rate == self._rate
        self._resampler = None if same else soxr.ResampleStream(sample_rate, self._rate, self._channels, "float32")

    def _hold(self, samples: Array) -> None:
        if len(samples):
            self._held.append(samples)
            self._held_values += samples.size

    def _release(self) -> Iterator[Array]:
        if self._held:
            block = self._held[0] if len(self._held) == 1 else np.concatenate(self._held)
            keep = round(_MIRRORED_S * self._rate)
            self._last = np.concatenate([self._last, block[-keep:]])[-keep:]
            self._held, self._held_values = [], 0
            yield block
