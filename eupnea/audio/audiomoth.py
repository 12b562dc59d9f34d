"""AudioMoth's triggered files (`T.WAV`), in which a marker stands for the quiet time that was left out.

A marker is a block of 256 samples of 16 bits: 32 of +1 or -1, and then zeros. Those are the bits, lowest first, of
the number of such blocks that it stands for.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from eupnea.audio.faults import Faults
from eupnea.audio.source import BLOCK_VALUES, check_limits
from eupnea.audio.timeline import Stretch
from eupnea.core.arrays import Array

_BLOCK, _BITS = 256, 32
_ONE = 2.0**-15


def is_named_in(tags: str) -> bool:
    return "AudioMoth" in tags or "trigger duration" in tags


def _markers(samples: Array) -> list[tuple[int, int]]:
    """Where each whole one starts, and how many samples it stands for. A file that was cut has them anywhere."""
    sparse = samples[::_BITS]
    inside = np.flatnonzero((np.abs(sparse[:-2]) == _ONE) & (sparse[1:-1] == 0) & (sparse[2:] == 0)) * _BITS
    starts = inside + (samples[inside[:, None] + np.arange(_BITS + 1)] == 0).argmax(1) - _BITS
    starts = starts[(starts >= 0) & (starts <= len(samples) - _BLOCK)]
    blocks = samples[starts[:, None] + np.arange(_BLOCK)]
    counts = (blocks[:, :_BITS] > 0) @ (1 << np.arange(_BITS, dtype=np.int64))
    whole = (np.abs(blocks[:, :_BITS]) == _ONE).all(1) & ~blocks[:, _BITS:].any(1) & (counts > 0)
    return list(zip(starts[whole].tolist(), (counts[whole] * _BLOCK).tolist(), strict=True))


def _parted(stretches: Iterable[Stretch]) -> Iterator[tuple[Array, int]]:
    """Sound, and the number of samples that were left out after it."""
    held = np.zeros((0, 1), np.float32)
    for stretch in stretches:
        samples, done = np.concatenate([held, stretch.samples]), 0
        for start, count in _markers(samples[:, 0]):
            yield samples[done:start], count
            done = start + _BLOCK
        safe = max(done, len(samples) - _BLOCK)  # a marker may lie across two blocks
        yield samples[done:safe], 0
        held = samples[safe:]
    yield held, 0


def restored_frames(stretches: Iterable[Stretch]) -> int:
    return sum(len(samples) + count for samples, count in _parted(stretches))


def restore(stretches: Iterable[Stretch], sample_rate: int, faults: Faults) -> Iterator[Stretch]:
    """With silence for each marker, as the maker's own software does it."""
    frames = 0
    for samples, count in _parted(stretches):
        frames += len(samples) + count
        check_limits(sample_rate, 1, frames)
        if len(samples):
            yield Stretch(samples, sample_rate)
        faults.restored_s += count / sample_rate
        for done in range(0, count, BLOCK_VALUES):
            yield Stretch(np.zeros((min(BLOCK_VALUES, count - done), 1), np.float32), sample_rate)
