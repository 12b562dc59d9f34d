"""The breath network's input features: views of a mel spectrogram that do not depend on the microphone or its gain."""

import torch
from torch import Tensor
from torch.nn import functional

from eupnea.models.breath.network.features import BANDS
from eupnea.models.common.spectrum import median_over_time, running_median

#: Some views sum the mel bands into this many groups of neighbours.
BAND_GROUPS = 8
LOUDNESS_VIEWS = BAND_GROUPS + 4
#: Loudness is followed in blocks of half a second, three seconds each way. The loud part is the top fifth of the time.
_BLOCK, _NEARBY_BLOCKS, _LOUD_PART = 10, 6, 5


def normalise_bands(power: Tensor) -> tuple[Tensor, Tensor]:
    """[batch, bands, 2 x frames] to two views [batch, bands, frames], both free of the microphone's response.

    The first keeps each band's swing in level. The second is free of heartbeats and clicks, and scaled so
    that faint breathing counts as much as loud.
    """
    power = functional.avg_pool1d(power, 2)
    typical = power.sqrt().mean(2, keepdim=True) ** 2
    # The floor gives a noise gate's digital silence the spectral shape of the sound around it.
    level = torch.log(power + (1e-4 * typical + 1e-8 * typical.amax(1, keepdim=True) + 1e-20))
    level = level - median_over_time(level, 3)
    smooth = running_median(level)
    smooth = smooth - smooth.mean(2, keepdim=True)
    scaled = smooth / (smooth.abs().mean(2, keepdim=True) * 1.3 + 0.05)
    return level / (1 + 0.2 * level.abs()) * 0.7, scaled.clamp(-4, 4)


def detail_views(power: Tensor) -> Tensor:
    """[batch, bands, 2 x frames] to [batch, 2, bands, 2 x frames]: what tells a voice from a breath.

    One is the level above the band's usual one, uncompressed. The other is the level above the neighbouring
    bands, which shows harmonics even where a voice is all that the sound holds.
    """
    typical = power[:, :, ::2].sqrt().mean(2, keepdim=True) ** 2
    level = torch.log(power + (1e-3 * typical + 1e-7 * typical.amax(1, keepdim=True) + 1e-20))
    band = torch.arange(BANDS, dtype=torch.float32, device=power.device)
    neighbours = torch.exp(-0.5 * ((band[:, None] - band) / 2.5) ** 2)
    ripple = level - (neighbours / neighbours.sum(1, keepdim=True)) @ level
    return torch.stack(
        [0.4 * (level - torch.log(typical + 1e-20).clamp(min=-46)).clamp(min=-8), ripple.clamp(-3, 3)], 1
    )


def loudness_views(power: Tensor) -> Tensor:
    """[batch, bands, 2 x frames] to [batch, views, frames]: how loud each moment is beside the main breather.

    The other views are blind to that. These are the level below the loudest of the seconds around it, down to
    digital silence; and how far those seconds lie below the loud part of the whole sound, in all and in each group
    of bands. Where the groups lie equally far below, the quieter sound has the timbre of the louder.
    """
    batch = power.shape[0]
    groups = functional.avg_pool1d(power.reshape(batch, BAND_GROUPS, BANDS // BAND_GROUPS, -1).sum(2), 2)
    groups = torch.cat([groups[:, 1:].sum(1, keepdim=True), groups], 1)
    groups = groups + 1e-8 * groups[:, :1].mean(2, keepdim=True) + 1e-20
    blocks = torch.log(functional.avg_pool1d(functional.pad(groups, (0, _BLOCK - 1), "replicate"), _BLOCK))
    nearby = functional.max_pool1d(blocks, 2 * _NEARBY_BLOCKS + 1, 1, _NEARBY_BLOCKS)
    loud = nearby.topk(nearby.shape[2] // _LOUD_PART + 1, 2, sorted=False).values.amin(2, keepdim=True)
    below = (nearby - loud).clamp(min=-10)
    unlike = (below[:, 1:] - below[:, 1:].mean(1, keepdim=True)).abs().mean(1, keepdim=True)
    block_of_frame = torch.div(torch.arange(groups.shape[2], device=power.device), _BLOCK, rounding_mode="floor")
    slow = torch.cat([nearby[:, :1], 0.4 * below, 2 * unlike], 1).index_select(2, block_of_frame)
    depth = torch.log(groups[:, :1]) - slow[:, :1]
    return torch.cat([0.15 * depth, 0.5 * depth.clamp(min=-5) + 1, slow[:, 1:]], 1)
