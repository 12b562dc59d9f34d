"""Samples that a program hands over, in any shape and type, to float32 [frames, channels]."""

from numbers import Real
from typing import Any

import numpy as np

from eupnea.audio.source import BLOCK_VALUES, MAX_CHANNELS, Source, check_limits
from eupnea.core.arrays import Array
from eupnea.errors import AudioError

_USUAL_CHANNELS = 8


def checked_rate(sample_rate: Any) -> float:
    rate = sample_rate.item() if isinstance(sample_rate, np.ndarray) and sample_rate.size == 1 else sample_rate
    if not isinstance(rate, Real):
        raise AudioError(f"the sample rate must be a number, such as 16000, not {type(sample_rate).__name__}")
    check_limits(float(rate), 1, 0)
    return float(rate)


def as_samples(samples: Any) -> Array:
    wanted = "samples must be real numbers of shape [frames], [frames, channels] or [channels, frames]"
    try:
        array = np.asarray(samples)
    except (ValueError, TypeError, RuntimeError) as error:  # ragged, or a tensor that needs a gradient
        raise AudioError(f"{wanted} ({error})") from error
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise AudioError(f"{wanted}, not {type(samples).__name__} of {array.dtype} {list(array.shape)}")
    return array


def as_frames(samples: Array) -> Array:
    """To [frames, channels]. The channels are the shorter side."""
    if samples.ndim == 1:
        return samples[:, None]
    rows, columns = samples.shape
    return samples.T if 0 < rows < columns or (not columns and rows <= MAX_CHANNELS) else samples


class ChunkShapes:
    """`as_frames` for a stream, whose chunks may have fewer frames than channels. The first shows the layout."""

    def __init__(self) -> None:
        self._channels_first: bool | None = None

    def as_frames(self, samples: Array) -> Array:
        if samples.ndim == 1 or not samples.size:
            return samples.reshape(-1, 1)
        if self._channels_first is None:
            self._channels_first = samples.shape[1] > max(samples.shape[0], _USUAL_CHANNELS)
        return samples.T if self._channels_first else samples


def pcm_to_float(samples: Array) -> Array:
    if samples.dtype.kind == "f":
        return samples.astype(np.float32, copy=False)
    # Python's own integers arrive as int64, and nearly always hold 16-bit sound.
    half_range = 2.0 ** (8 * samples.itemsize - 1 if samples.itemsize < 8 else 15)
    scaled = np.multiply(samples, np.float32(1 / half_range), dtype=np.float32)
    return scaled - 1 if samples.dtype.kind == "u" else scaled


def open_array(samples: Array, sample_rate: float) -> Source:
    """`samples` is [frames], [frames, channels] or [channels, frames]; integers are scaled as PCM."""
    frames, sample_rate = as_frames(as_samples(samples)), checked_rate(sample_rate)
    check_limits(sample_rate, frames.shape[1], len(frames))
    step = BLOCK_VALUES // frames.shape[1]
    return Source(sample_rate, (pcm_to_float(frames[i : i + step]) for i in range(0, len(frames), step)))
