"""The networks of Harvill et al. (2022): two BLSTM layers, then two dense ones."""

import torch
from torch import Tensor, nn

from eupnea.models.common.precision import fast_precision


class _Blstm(nn.Module):
    def __init__(self, bands: int, units: int, classes: int) -> None:
        super().__init__()
        self.blstm = nn.LSTM(bands, units, 2, batch_first=True, bidirectional=True)
        self.dense = nn.Sequential(nn.Linear(2 * units, units), nn.ReLU(), nn.Linear(units, classes))
        # The paper states no initialisation. With torch's own, memories fade long before a breath's 300 frames end.
        for name, parameter in self.blstm.named_parameters():
            if "bias_ih" in name:
                parameter.data[units : 2 * units] = torch.linspace(0, 5.5, units)
                parameter.data[:units] = -torch.linspace(0, 4, units)

    def states(self, bands: Tensor) -> Tensor:
        with fast_precision(self.training, bands.device):
            # A fixed scale, which the first layer could learn itself, but only slowly.
            return self.blstm(6 * (bands - 0.6))[0].float()


class FramewiseNet(_Blstm):
    def __init__(self, bands: int, units: int) -> None:
        super().__init__(bands, units, 2)

    def forward(self, bands: Tensor) -> Tensor:
        """[batch, frames, bands] to logits [batch, frames, 2] of an even or an odd cycle."""
        return self.dense(self.states(bands))


class IntervalCountNet(_Blstm):
    def forward(self, bands: Tensor) -> Tensor:
        """[batch, frames, bands] to logits [batch, counts from 1]."""
        states, units = self.states(bands), self.blstm.hidden_size
        return self.dense(torch.cat([states[:, -1, :units], states[:, 0, units:]], 1))


class BothWays(nn.Module):
    """The forward model, and the backward one that reads the sound reversed."""

    def __init__(self, bands: int, units: int) -> None:
        super().__init__()
        self.onward, self.backward = FramewiseNet(bands, units), FramewiseNet(bands, units)

    def forward(self, bands: Tensor) -> tuple[Tensor, Tensor]:
        """[1, frames, bands] to two [1, frames] probabilities of an even cycle, each in its own order of time."""
        return self.onward(bands).softmax(2)[:, :, 0], self.backward(bands.flip(1)).softmax(2)[:, :, 0]


class CountProbabilities(nn.Module):
    def __init__(self, bands: int, units: int, counts: int) -> None:
        super().__init__()
        self.counter = IntervalCountNet(bands, units, counts)

    def forward(self, bands: Tensor) -> tuple[Tensor]:
        return (self.counter(bands).softmax(1),)
