"""Whose breaths these are, where the sound has grown much quieter.

The network follows whoever is loudest just then. A long quiet stretch may hold the main breather, who has turned away
or calmed down, or someone else, who is heard because the main breather has stopped.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from eupnea.models.breath.network.features import ABOVE_RUMBLE
from eupnea.models.breath.network.net import Frames
from eupnea.models.breath.network.rate_head import counted_rates_bpm

_NATS_A_DB = math.log(10) / 10
#: Levels are followed in blocks of half a second. A quiet stretch has none that is loud for 8.5 s.
_BLOCK, _NEARBY_BLOCKS, _BRIDGED_BLOCKS = 10, 8, 3
#: The main breather's level is what is reached nearby in this part of the time, and a quiet stretch lies below it by
#: this share of the deepest drop, within these bounds. So their own shallower breaths are no part of a deep one.
_LOUD_PART, _OF_DEEPEST, _QUIET_DB = 4, 0.65, (8, 15)
#: From this probability on, a voice is no part of the level. Panting can reach half of it.
_VOICED = 0.6
#: A band tells of the timbre where the breath stands this far above the floor.
_ABOVE_FLOOR = 1.0
#: The loud part is a breather only if its sound is this surely a phase of a breath. Else it is a noise that has passed.
_SURELY_BREATH = 0.65
#: The evidence, and the most that each part counts for.
SIGNS = {"slower": 0.7, "faster": 0.7, "other_timbre": 6.0, "returns": 1.0, "drop_db": 25.0, "opinion": 6.0}


class Evidence(NamedTuple):
    """That the quiet stretches hold someone else."""

    #: [1, frames]: 1 within them.
    quiet: Tensor
    #: In the order of `SIGNS`: by how much they are slower, or faster, than the rest (as the logarithm of the ratio);
    #: how far their spectrum differs, in dB; 1 if the loud breathing comes back; how much quieter they are; and the
    #: network's own logit.
    signs: Tensor


def _spread(values: Tensor, frames: int) -> Tensor:
    return functional.max_pool1d(values, 2 * frames + 1, 1, frames)


def _quiet_stretches(level: Tensor) -> tuple[Tensor, Tensor]:
    """The breath's power [1, 1, frames] to 1 in each frame of a quiet stretch, and whether one lies between loud."""
    blocks = torch.log(functional.avg_pool1d(functional.pad(level, (0, _BLOCK - 1)), _BLOCK) + 1e-20)
    nearby = _spread(blocks, _NEARBY_BLOCKS)
    loud = nearby.topk(nearby.shape[2] // _LOUD_PART + 1, 2, sorted=False).values.amin()
    # Beyond the ends it counts as loud, or a few seconds there would be a stretch.
    block = torch.arange(blocks.shape[2])
    below_db = (loud - nearby) / _NATS_A_DB * ((block >= _NEARBY_BLOCKS) & (block < blocks.shape[2] - _NEARBY_BLOCKS))
    core = (below_db > (_OF_DEEPEST * below_db.amax()).clamp(*_QUIET_DB)).float()
    quiet = _spread(core, _NEARBY_BLOCKS)
    # One deeper breath of the other's does not part a stretch, but one as loud as the main breather's does.
    bridged = 1 - _spread(1 - _spread(quiet, _BRIDGED_BLOCKS), _BRIDGED_BLOCKS)
    inner = (block >= _BRIDGED_BLOCKS) & (block < blocks.shape[2] - _BRIDGED_BLOCKS)
    quiet = torch.maximum(quiet, bridged * (inner & (loud - blocks > _QUIET_DB[0] * _NATS_A_DB)).float())
    heard = (1 - quiet).cumsum(2)
    returns = (core * (heard > 0) * (heard < heard[:, :, -1:])).amax()
    block_of_frame = torch.div(torch.arange(level.shape[2]), _BLOCK, rounding_mode="floor")
    return quiet.index_select(2, block_of_frame)[0], returns


def _weighted_spread(values: Tensor, weight: Tensor) -> Tensor:
    """Of [phases, bands] about a straight line over the bands, since a turn of the head dulls the sound."""
    share = weight / (weight.sum() + 1e-3)
    band = torch.arange(int(values.shape[1]), dtype=torch.float32)
    values, band = values - (values * share).sum(), band - (band * share).sum()
    slope = (values * band * share).sum() / ((band * band * share).sum() + 1)
    return ((values - slope * band).abs() * share).sum() / _NATS_A_DB


def weigh_evidence(power: Tensor, frames: Frames, voice: Tensor) -> Evidence:
    """From band powers [1, bands, 2 x frames], the network's outputs, and the probability [1, frames] of a voice."""
    power = functional.avg_pool1d(power[:, ABOVE_RUMBLE], 2)[0]
    own = frames.breathing.sigmoid() * (_spread(voice[None], _BLOCK // 2)[0] < _VOICED)
    phase = frames.phase.softmax(1)[0] * own
    level = power.sum(0) * (phase[0] + phase[1])
    quiet, returns = _quiet_stretches(level[None, None])
    loud = level * (1 - quiet[0])
    quiet = quiet * ((loud * phase[:2].amax(0)).sum() > _SURELY_BREATH * loud.sum()).float()
    parts = torch.cat([1 - quiet, quiet])

    rates_bpm = counted_rates_bpm(frames.cycle, parts * own)[:, 1]
    weights = parts[:, None] * phase**2
    # [parts, phases, bands]. A mean of roots, in which one knock counts for little.
    spectra = (weights @ power.sqrt().T / (weights.sum(2, keepdim=True) + 1e-3)) ** 2
    sounding, floor = spectra[:, :2], spectra.amin(1, keepdim=True)
    clear = ((sounding / (floor + 1e-20) - 1) / _ABOVE_FLOOR).clamp(0, 1).amin(0)
    levels = torch.log((sounding - floor).clamp(min=0) + 0.1 * floor + 1e-20)
    opinion = (frames.bystander * quiet).sum() / (quiet.sum() + 1e-3)
    slower = torch.log(rates_bpm[0] / rates_bpm[1])
    usual = (parts * level.sqrt()).sum(1) / ((parts * (phase[0] + phase[1]).sqrt()).sum(1) + 1e-3) + 1e-10
    drop_db = 2 * torch.log(usual[0] / usual[1]) / _NATS_A_DB
    timbre = _weighted_spread(levels[0] - levels[1], clear)
    signs = torch.stack([slower.relu(), (-slower).relu(), timbre, returns, drop_db, opinion])
    most = torch.tensor(list(SIGNS.values()))
    return Evidence(quiet, torch.maximum(torch.minimum(signs, most), -most))


def judge_evidence(evidence: Evidence, fitted: Mapping[str, float]) -> Tensor:
    """Apply the logistic regression that `fit_bystander` gave.

    Args:
        evidence: Of one sound.
        fitted: A weight for each of `SIGNS`, and the two thresholds `sure` and `unsure` for their weighted sum.

    Returns:
        [2]: 1 if the quiet stretches surely hold someone else; and 1 if they only may.
    """
    score = (evidence.signs * torch.tensor([fitted[sign] for sign in SIGNS])).sum()
    sure = score > fitted["sure"]
    return torch.stack([sure, (score > fitted["unsure"]) & ~sure]).float()
