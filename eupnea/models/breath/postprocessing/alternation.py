"""A guard against a doubled rate.

Where inhale and exhale are evenly spaced and about as loud, the network may count each as a breath. Their spectra
then alternate: the sound matches itself better after two of those periods than after one or three.
"""

import torch
from torch import Tensor
from torch.nn import functional

from eupnea.models.breath.network.features import ABOVE_RUMBLE, MUFFLED_SHARE, TREBLE
from eupnea.models.breath.network.rate_head import FRAME_RATE_HZ, correlate_while_breathing

#: In cross-validation on the training side, right rates stayed below this, and most doubled ones passed it.
_THRESHOLD, _SOFTNESS = 0.38, 0.04
#: Where the network gives half the rate this probability or more, a slight alternation decides.
_TORN, _THRESHOLD_IF_TORN = 0.2, 0.04
#: Three periods on, this share of the pairs of frames must be left: five periods of breathing, in one stretch.
_FEWEST_PAIRS = 0.4
#: Both phases are heard if the rarer has this share of their time, counting only what lies 3 dB above the quietest
#: tenth of the sound. The network also marks an inhale where it only expects one.
_BOTH_PHASES, _HEARD_NATS, _FLOOR_PART = 0.15, 0.7, 10


def _whiten(bands: Tensor) -> Tensor:
    """Centred [batch, channels, frames], so that a slight contrast between bands counts as much as their loudness."""
    identity = torch.eye(int(bands.shape[1]))
    covariance = bands @ bands.transpose(1, 2)
    power = (covariance * identity).sum((1, 2), keepdim=True) + 1e-3
    # The inverse square root by Newton-Schulz steps, since ONNX has no eigenvectors.
    root, inverse_root = covariance / power + 0.012 * identity, identity
    for _ in range(9):
        step = 1.5 * identity - 0.5 * inverse_root @ root
        root, inverse_root = root @ step, step @ inverse_root
    return inverse_root @ bands


def alternation(bands: Tensor, weight: Tensor, rate_bpm: Tensor) -> Tensor:
    """Band levels [batch, channels, frames], their weights and a rate to a score [batch], near 0 if it is right."""
    mean = (bands * weight[:, None]).sum(2, keepdim=True) / weight.sum(1)[:, None, None]
    correlation, pairs, frames = correlate_while_breathing(_whiten((bands - mean) * weight[:, None])[:, None], weight)
    correlation, frames = (correlation / pairs.clamp(min=_FEWEST_PAIRS))[:, 0], frames[:, 0, 0]
    lags = torch.arange(int(correlation.shape[1]), dtype=torch.float32)
    period = 60 * FRAME_RATE_HZ / rate_bpm
    near = [torch.relu(1 - (lags - k * period[:, None]).abs()) for k in (1, 2, 3)]
    one, two, three = ((correlation * at).sum(1) for at in near)
    measurable = (rate_bpm > 8) & ((pairs[:, 0] * near[2]).sum(1) > _FEWEST_PAIRS)
    # Scaled by how much chance alone would give.
    return (two - (one + three) / 2) * torch.sqrt(frames / (period + 2 * FRAME_RATE_HZ)) * measurable.float()


def may_be_doubled(power: Tensor, sounding: Tensor) -> Tensor:
    """From band powers [1, bands, 2 x frames] and inhale and exhale probabilities [1, 2, frames].

    At the mouth the two sound so unlike that, if both are really heard, each pair is a breath. What alternates then
    is the depth of the breaths, or someone else's.
    """
    is_muffled = power[:, TREBLE].sum() < MUFFLED_SHARE * power.sum()
    level = torch.log(functional.avg_pool1d(power[:, ABOVE_RUMBLE], 2).sum(1)[0] + 1e-20)
    floor = level.topk(level.shape[0] // _FLOOR_PART + 1, largest=False, sorted=False).values.amax()
    heard = (sounding[0] * (level > floor + _HEARD_NATS).float()).sum(1)
    return is_muffled | (heard.amin() < _BOTH_PHASES * heard.sum())


def undo_doubling(rate_bpm: Tensor, score: Tensor, of_half: Tensor) -> tuple[Tensor, Tensor]:
    """The rate [batch], halved where its `alternation` is high, and how sure [batch] that choice is.

    `of_half` [batch] is the probability that the network itself gives to half the rate.
    """
    threshold = _THRESHOLD + (_THRESHOLD_IF_TORN - _THRESHOLD) * (of_half / _TORN).clamp(max=1)
    margin = (score - threshold) / _SOFTNESS
    return torch.where(margin > 0, rate_bpm / 2, rate_bpm), torch.sigmoid(margin.abs())
