"""Measures of mel band powers [bands, frames], and the changes to them that several steps make."""

import numpy as np

from eupnea.core.arrays import Array
from eupnea.data.scenes.recipe import power_ratio
from eupnea.models.breath.network.features import BANDS
from eupnea.models.common.wander import wander

#: A band's floor is the level that it stays under for this share of the time.
_FLOOR_SHARE = 0.15
#: A microphone's response takes a new direction every so many bands, and its ripple likewise.
_BROAD_BANDS, _RIPPLE_BANDS = 10, 2


def noise_floor(power: Array) -> Array:
    """[bands]."""
    sampled = power[:, :: 1 + power.shape[1] // 100]
    rank = int(_FLOOR_SHARE * sampled.shape[1])
    return np.partition(sampled, rank, 1)[:, rank]


def typical_power(power: Array) -> Array:
    """[bands]: a mean in which a loud moment counts for little."""
    return np.sqrt(power[:, ::3]).mean(1) ** 2 + 1e-20


def warped(power: Array, stretch_factor: float, shift_bands: float) -> Array:
    """Another chest or mouth: the spectrum stretches, and moves up or down. At the ends it is mirrored."""
    source = np.abs(np.rint(np.arange(BANDS) * stretch_factor + shift_bands))
    return power[np.abs((source + BANDS - 1) % (2 * BANDS - 2) - (BANDS - 1)).astype(np.intp)]


def draw_response(rng: np.random.Generator, depth_db: float, ripple_db: float = 0) -> Array:
    """Another microphone's gain in power, [bands, 1]."""
    gain_db = depth_db * wander(rng, BANDS, _BROAD_BANDS) + ripple_db * wander(rng, BANDS, _RIPPLE_BANDS)
    return power_ratio(gain_db).astype(np.float32)[:, None]
