"""A guard against switched static. Behind a noise gate an exhale looks much like it, but no breath is so even."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from eupnea.models.breath.network.features import ABOVE_RUMBLE

#: The sound is on within this of its loudest tenth.
_ON_DB, _LOUD_PART = 7, 10
#: It must be on for so many frames, and off for this share of the time.
_FEWEST_FRAMES, _OFF_SHARE = 30, 0.15
#: Noise alone strays from its level by about 0.3 dB. The evenest breathing on the training side strays by 0.8.
_EVEN_DB = 0.48
#: The lulls between its bursts hold no breath either, but further from it there may be one.
_NEARBY_FRAMES = 100


def find_static(power: Tensor) -> Tensor:
    """Band powers [1, bands, 2 x frames] to [1, frames]: 1 in and around a sound that is as even as noise while on."""
    level = functional.avg_pool1d(power[:, ABOVE_RUMBLE].sum(1, keepdim=True), 2)
    level_db = torch.log(level + 1e-20) * (10 / math.log(10))
    loud_db = level_db.topk(level_db.shape[2] // _LOUD_PART + 1, 2, sorted=False).values.amin()
    off = (level_db < loud_db - _ON_DB).float()
    on = 1 - functional.max_pool1d(off, 3, 1, 1)  # without the edges
    mean_db = (level_db * on).sum() / (on.sum() + 1e-3)
    distance_db = ((level_db - mean_db).abs() * on).sum() / (on.sum() + 1e-3)
    is_static = (on.sum() >= _FEWEST_FRAMES) & (off.mean() > _OFF_SHARE) & (distance_db < _EVEN_DB)
    return functional.max_pool1d(on, 2 * _NEARBY_FRAMES + 1, 1, _NEARBY_FRAMES)[0] * is_static.float()
