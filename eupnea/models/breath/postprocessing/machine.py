"""Rejects a rate that is a machine's."""

from torch import Tensor

from eupnea.models.breath.network.net import Frames


def is_machine(power: Tensor, frames: Frames, rate_bpm: Tensor) -> Tensor:
    return (frames.machine.mean() > 0).float()
