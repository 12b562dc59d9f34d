"""The default network's losses. Each takes what a set has labels for, and ignores the rest."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from eupnea.models.breath.network.net import pool_breathing
from eupnea.models.breath.network.rate_head import candidate_rates_bpm

Targets = dict[str, Tensor]
#: In the order of `NAMES`. Coughs are short, and snores rare.
_NAME_WEIGHTS = (1.5, 0.7, 1.5, 0.7, 2.0)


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


def conditions_loss(logits: Tensor, targets: Targets) -> Tensor:
    """For the mean over the frames of [batch, conditions, frames], where they are known."""
    truth = targets["conditions"]
    losses = functional.binary_cross_entropy_with_logits(
        logits.mean(2), truth.nan_to_num(), truth.isfinite().float(), reduction="none"
    )
    return losses.sum(1).mean()
