"""A guard against switched static. Behind a noise gate an exhale looks much like it, but no breath is so even."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from eupnea.models.breath.features import ABOVE_RUMBLE

#: The sound is on within this of its loudest tenth.
_ON_DB, _LOUD_PART = 7, 10
#: It must be on for so many frames, and off for this share of the time.
_FEWEST_FRAMES, _OFF_SHARE = 30, 0.15
#: Noise alone strays from its level by about 0.3 dB. The evenest breathing on the training side strays by 0.8.
_EVEN_DB = 0.48


def unevenness_db(power: Tensor) -> Tensor:
    """Band powers [1, bands, 2 x frames] to the level's mean distance from its own mean while the sound is on."""
    level_db = torch.log(functional.avg_pool1d(power[:, ABOVE_RUMBLE].sum(1, keepdim=True), 2) + 1e-20) * (
        10 / math.log(10)
    )
    loud_db = level_db.topk(level_db.shape[2] // _LOUD_PART + 1, 2, sorted=False).values.amin()
    off = (level_db < loud_db - _ON_DB).float()
    on = 1 - functional.max_pool1d(off, 3, 1, 1)  # without the edges
    mean_db = (level_db * on).sum() / (on.sum() + 1e-3)
    distance_db = ((level_db - mean_db).abs() * on).sum() / (on.sum() + 1e-3)
    return torch.where((on.sum() >= _FEWEST_FRAMES) & (off.mean() > _OFF_SHARE), distance_db, 2 * _ON_DB)


def is_static(power: Tensor) -> Tensor:
    return (unevenness_db(power) < _EVEN_DB).float()
