"""A guard against alarms, ringtones and other loops. A breath is noise, so its grain is never the same twice."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from eupnea.models.breath.network.features import ABOVE_RUMBLE, MEL_FRAME_RATE_HZ

#: An alarm may have two strokes, so the sound is compared with itself two periods later. A loop of one matches too.
_PERIODS = 2
#: So much of it is compared, at so many lags on each side.
_COMPARED_FRAMES, _LAGS = 10 * MEL_FRAME_RATE_HZ, 10
#: The grain is what differs from the next band, and from the mean of so many frames.
_SMOOTH_FRAMES = 7
#: Lags within this many frames of the best are part of its peak.
_PEAK_FRAMES = 2
_LEAST_SHARE = 0.1
#: On the validation side, breathing stays under 0.15, or 0.3 beside a looped room, and most loops pass 0.4.
_SAME = 0.35


def sameness(power: Tensor, rate_bpm: Tensor) -> Tensor:
    """Band powers [1, bands, frames] and a rate [1] to how well the grain matches itself two breaths later."""
    first: Any = (_PERIODS * 60 * MEL_FRAME_RATE_HZ / rate_bpm[0]).round().long() - _LAGS
    needed: Any = first + _COMPARED_FRAMES + 2 * _LAGS
    power = power[:, ABOVE_RUMBLE, :needed]
    level = torch.log(power + 1e-5 * power.mean() + 1e-20)
    steps = level[:, 1::2] - level[:, ::2]
    grain = steps - functional.avg_pool1d(steps, _SMOOTH_FRAMES, 1, _SMOOTH_FRAMES // 2, count_include_pad=False)
    grain = functional.pad(grain[0], (0, needed - grain.shape[2])).T
    lag = torch.arange(2 * _LAGS + 1)
    early = grain[:_COMPARED_FRAMES]
    later = grain[first + lag[:, None] + torch.arange(_COMPARED_FRAMES)].flatten(1)
    match = later @ early.flatten()
    # The sound may end within the later part, and a few frames of it could match by chance.
    energy = (later[0] ** 2).sum() + _LEAST_SHARE * (early**2).sum() + 1
    # A loop is seldom a whole number of frames long, so its match is shared by two lags.
    match = (match[1:] + match[:-1]) / energy
    # A hum matches at many lags, and a loop at one.
    elsewhere = ((lag[1:] - 1 - match.argmax()).abs() > _PEAK_FRAMES).float()
    return match.amax() - (match * elsewhere).amax()


def is_loop(power: Tensor, rate_bpm: Tensor) -> Tensor:
    return (sameness(power, rate_bpm) > _SAME).float()
