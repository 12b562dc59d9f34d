"""Where breaths start, and whether the rate may be trusted, in plain operators, so that the graph decides it."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from eupnea.core import trust
from eupnea.models.breath.network.rate_head import FRAME_RATE_HZ

#: What the rise of an inhale adds to a start's worth. Fitting the network's cycle is worth up to 1.
_INHALE_WORTH, _LEAST_WORTH = 0.6, 0.2
#: A start is the best within this share of the period, on either side.
_APART = 0.55
#: By chance, half of the phases are in step.
_IN_STEP = 0.6
#: In turns of the cycle.
_AFTER_INHALE = 0.02
#: Breaths whose lengths vary by more than this share have no one rate, unless the network is this sure of it.
_UNEVEN, _SURE = 0.2, 0.85


class Reading(NamedTuple):
    """Of the whole sound, or of each window: all [rows]."""

    rate_bpm: Tensor
    confidence: Tensor
    breathing: Tensor
    breathing_s: Tensor
    #: The share of the inhale and exhale sound that lies in its own part of the cycle.
    in_step: Tensor


def share_in_step(cycle: Tensor, phase: Tensor, weight: Tensor) -> Tensor:
    """Cycle [rows, 2, frames], phase probabilities [rows, 3, frames] and their weights to [rows]."""
    inhale, exhale = phase[:, 0] * weight, phase[:, 1] * weight
    # An inhale lies in the first half of the cycle. Before a long rest the exhale does too, so the border between the
    # two is also tried just after the inhale.
    turn = (inhale.sum(1, keepdim=True) / (weight.sum(1, keepdim=True) + 1e-3) + _AFTER_INHALE).clamp(max=0.45)
    shares = []
    for start, end in ((-0.046, torch.full_like(turn, 0.454)), (-0.1, turn)):
        middle, reach = math.pi * (end + start), math.pi * (end - start)
        along = cycle[:, 0] * torch.cos(middle) + cycle[:, 1] * torch.sin(middle)
        early = (along > torch.cos(reach) * (cycle * cycle).sum(1).sqrt()).float()
        shares.append((inhale * early + exhale * (1 - early)).sum(1))
    return torch.maximum(*shares) / ((inhale + exhale).sum(1) + 1e-3)


def _shifted(values: Tensor, frames: Tensor) -> Tensor:
    """[rows, frames] at so many frames later, or at the end."""
    index = torch.arange(values.shape[1]) + frames.long()
    last = torch.as_tensor(values.shape[1]) - 1
    return values[:, torch.minimum(index.clamp(min=0), last)]


def find_starts(cycle: Tensor, phases: Tensor, rate_bpm: Tensor) -> Tensor:
    """Cycle [2, frames], inhale and exhale probabilities [2, frames] and the rate [frames] to 1 at each start."""
    period = 60 * FRAME_RATE_HZ / rate_bpm
    angle = (2 * math.pi / period).cumsum(0)
    cosine, sine = torch.cos(angle), torch.sin(angle)
    # Turned back at the rate's own speed, a cycle that keeps time stands still, so running sums can compare it.
    still = [cycle[0] * cosine + cycle[1] * sine, cycle[1] * cosine - cycle[0] * sine]
    values = torch.stack([*still, phases[0], phases[0] + phases[1]])
    sums = values.cumsum(1) - values
    long, short = (0.4 * period).ceil(), (0.08 * period).ceil().clamp(min=2)
    ahead = (_shifted(sums, long) - sums) / long
    rise = (_shifted(sums[2:3], short) - 2 * sums[2:3] + _shifted(sums[2:3], -short))[0] / short
    sounding = (_shifted(sums[3:], 0.8 * period) - sums[3:])[0] > 0.06 * period
    worth = ((ahead[0] * cosine - ahead[1] * sine + _INHALE_WORTH * rise) * sounding.float())[None]
    near = functional.max_pool1d(worth[None], 7, 1, 3)[0]
    offsets = torch.linspace(-1, 1, 33)[:, None] * (_APART * period - 3)
    return ((worth[0] >= _shifted(near, offsets)[0].amax(0)) & (worth[0] > _LEAST_WORTH)).float()


def find_doubts(
    reading: Reading, begins: Tensor, ends: Tensor, starts: Tensor, broken: Tensor, least_confidence: float
) -> Tensor:
    """[rows, doubts], for all doubts but the last. The rows span the frames from `begins` to `ends` [rows, 1]."""
    rate_bpm = reading.rate_bpm
    at = torch.cat([torch.zeros(2, dtype=torch.long), starts.nonzero()[:, 0]])
    first, last = at[:-1], at[1:]
    lengths, lost = (last - first).float(), broken.cumsum(0)
    unbroken = (first > 1) & (lost[last] - lost[first] < trust.BREAKING_S * FRAME_RATE_HZ)
    in_time = lengths <= trust.OVERDUE * 60 * FRAME_RATE_HZ / rate_bpm[:, None]
    whole = (unbroken & in_time & (last > begins) & (first < ends)).float()
    count = whole.sum(1) + 1e-6
    mean = (whole * lengths).sum(1) / count + 1e-6
    spread = ((whole * (lengths - mean[:, None]) ** 2).sum(1) / count).sqrt() / mean
    counted = (60 * FRAME_RATE_HZ / mean - rate_bpm).abs() <= (0.1 * rate_bpm).clamp(min=2)
    agreed = counted & (reading.in_step > _IN_STEP)
    confident = reading.confidence >= least_confidence
    doubts = [
        rate_bpm * reading.breathing_s / 60 < trust.TRUSTED_BREATHS,
        (rate_bpm < trust.LOWEST_BPM) | (rate_bpm > trust.HIGHEST_BPM),
        ~confident,
        confident & ~agreed,
        confident & agreed & (spread > _UNEVEN) & (reading.confidence < _SURE),
    ]
    return torch.stack([doubt.float() for doubt in doubts], 1)


def is_changing(rates_bpm: Tensor, sure: Tensor) -> Tensor:
    """Of the windows, to [1]."""
    fastest, slowest = (rates_bpm * sure).amax(0, True), (rates_bpm + 1e3 * (1 - sure)).amin(0, True)
    return (fastest > (1 + 2 * trust.DIFFERENT_RATES) * slowest).float()
