"""The default network's losses. Each takes what a set has labels for, and ignores the rest."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from eupnea.models.breath.network.net import Frames, pool_breathing
from eupnea.models.breath.network.rate_head import candidate_rates_bpm

Targets = dict[str, Tensor]
#: In the order of `NAMES`. Coughs are short, and snores rare.
_NAME_WEIGHTS = (1.5, 0.7, 1.5, 0.7, 2.0)
#: Shifted copies are compared after smoothing over so many frames, since a shift rightly moves each edge a little.
_SMOOTHED_FRAMES = 4


def rate_loss(logits: Tensor, targets: Targets) -> Tensor:
    """Cross-entropy of [batch, candidates] against a narrow bell around the true rate."""
    distance = torch.log(candidate_rates_bpm().to(logits.device) / targets["rate_bpm"][:, None])
    bell = (-0.5 * (distance / targets["rate_spread"][:, None]) ** 2).softmax(1)
    loss = functional.cross_entropy(logits, bell, reduction="none") * targets["rate_weight"]
    # Other sounds must favour no rate, so that a clock or a heart gets no confidence even if taken for breath.
    spread_out = -logits.log_softmax(1).mean(1) - math.log(logits.shape[1])
    return (loss + 0.4 * spread_out * (1 - targets["breathing"].amax(1))).mean()


def cycle_loss(cycle: Tensor, targets: Targets) -> Tensor:
    """Squared error of [batch, 2, frames]. Where the start of a breath is unknown, the best offset is free."""
    weight = targets["cycle_weight"]
    truth = torch.complex(targets["cycle"][:, 0], targets["cycle"][:, 1])
    found = torch.complex(cycle[:, 0], cycle[:, 1])
    offset = (found.detach() * truth.conj() * weight).sum(1).angle() * (1 - targets["cycle_is_anchored"])
    error = found - truth * torch.polar(torch.ones_like(offset), offset)[:, None]
    return (torch.view_as_real(error).square().sum(-1) * weight).mean()


def phase_loss(logits: Tensor, targets: Targets) -> Tensor:
    """The labels' likelihood under [batch, 3, frames], so that "exhale or pause" is a label too."""
    likelihood = (logits.softmax(1) * targets["phase"]).sum(1)
    return -(torch.log(likelihood + 1e-4) * targets["phase_weight"]).mean()


def breathing_loss(logits: Tensor, targets: Targets) -> Tensor:
    """For each frame of [batch, frames], and for the clip."""
    truth, weight = targets["breathing"], targets["breathing_weight"]
    # Other sounds are the rarer class, and the costlier to miss.
    frames = functional.binary_cross_entropy_with_logits(logits, truth, weight * (2 - truth))
    pooled = pool_breathing(logits.sigmoid()).clamp(1e-5, 1 - 1e-5)
    clip = -torch.log(torch.where(truth.amax(1) > 0, pooled, 1 - pooled))
    return frames + 0.4 * (clip * weight.mean(1) * (2 - truth.amax(1))).mean()


def naming_loss(logits: Tensor, targets: Targets) -> Tensor:
    """For each frame of [batch, names, frames] whose label is known."""
    truth = targets["named"]
    known = truth.isfinite() * logits.new_tensor(_NAME_WEIGHTS)[:, None]
    frames = functional.binary_cross_entropy_with_logits(logits, truth.nan_to_num(), known, reduction="none")
    # One wrong frame in a recording lists a sound that is not there, so the worst of each counts again.
    absent = truth.nan_to_num().amax(2) == 0
    return frames.sum(1).mean() + 0.02 * (frames.amax(2) * absent).sum(1).mean()


def bystander_loss(logits: Tensor, targets: Targets) -> Tensor:
    """For each frame of [batch, frames]."""
    return functional.binary_cross_entropy_with_logits(logits, targets["bystander"], targets["bystander_weight"])


def conditions_loss(frames: Frames, targets: Targets) -> Tensor:
    """For the conditions and the machine, each as its mean logit over the frames, where they are known."""
    logits = torch.cat([frames.conditions, frames.machine[:, None]], 1)
    truth = torch.cat([targets["conditions"], targets["machine"][:, None]], 1)
    losses = functional.binary_cross_entropy_with_logits(
        logits.mean(2), truth.nan_to_num(), truth.isfinite().float(), reduction="none"
    )
    return losses.sum(1).mean()


def consistency_loss(frames: Frames, rate: Tensor, twins: int) -> Tensor:
    """How far the outputs for the last `twins` examples are from those for the first, of which they are shifted copies.

    Args:
        frames: The network's outputs for the batch.
        rate: Its rate logits, [batch, candidates].
        twins: The number of pairs.

    Returns:
        The symmetric KL divergence of the rates, plus the squared differences of the framewise probabilities.
    """
    first, second = rate[:twins].log_softmax(1), rate[-twins:].log_softmax(1)
    divergence = ((first.exp() - second.exp()) * (first - second)).sum(1).mean()
    probabilities = torch.cat([frames.breathing[:, None], frames.named], 1).sigmoid()
    difference = functional.avg_pool1d(probabilities[:twins] - probabilities[-twins:], _SMOOTHED_FRAMES, 1)
    # One frame can list a cough, so the largest difference of each output counts again.
    squared = difference.square()
    return 0.05 * divergence + (squared.mean(2) + 0.1 * squared.amax(2)).sum(1).mean()
