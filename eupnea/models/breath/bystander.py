"""Whose breaths these are."""

from torch import Tensor


def someone_elses(power: Tensor, breathing: Tensor, voice: Tensor, bystander: Tensor) -> Tensor:
    return (bystander > 0.5).float()
