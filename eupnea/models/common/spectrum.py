"""Spectra and medians from operators that every ONNX runtime has."""

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from eupnea.arrays import Array


class PowerSpectrum(nn.Module):
    """A Hann-windowed spectrogram as a strided convolution, which runs faster than the STFT operator."""

    def __init__(self, window: int, hop: int, bins: range) -> None:
        super().__init__()
        self.window, self.hop, self.bins = window, hop, bins
        self.sample = nn.Buffer(torch.arange(window, dtype=torch.float32))

    def forward(self, waveform: Tensor) -> Tensor:
        """[batch, samples] to [batch, bins, frames]."""
        # Built from a buffer, so that the runtime works it out once on loading and the file need not hold it.
        sample = self.sample
        turn = torch.arange(self.bins.start, self.bins.stop, dtype=torch.float32)[:, None] * sample
        angle = torch.fmod(turn, self.window) * (2 * math.pi / self.window)
        hann = 0.5 - 0.5 * torch.cos(sample * (2 * math.pi / self.window))
        basis = torch.cat([torch.cos(angle), torch.sin(angle)]) * hann
        parts = functional.conv1d(waveform[:, None], basis.reshape(-1, 1, self.window), stride=self.hop)
        parts = parts * parts
        return parts[:, : len(self.bins)] + parts[:, len(self.bins) :]


def prepare_waveform(waveform: Tensor, least_samples: int) -> Tensor:
    """[1, samples] at any level, to a peak of 1 and at least `least_samples` long."""
    missing = torch.clamp(least_samples - torch.as_tensor(waveform.shape[1]), min=0)
    waveform = torch.cat([waveform, waveform.new_zeros(1, least_samples)[:, :missing]], 1)
    return waveform * (1 / (waveform.abs().amax(1, keepdim=True) + 1e-30))


def median_over_time(values: Tensor, stride: int) -> Tensor:
    """[batch, channels, frames] to [batch, channels, 1], from every `stride`-th frame."""
    sampled = values[:, :, ::stride]
    # The lower half need not be sorted, which is several times quicker.
    return sampled.topk(sampled.shape[2] // 2 + 1, 2, largest=False, sorted=False).values.amax(2, keepdim=True)


def running_median(values: Tensor) -> Tensor:
    """The median of five neighbouring frames of [batch, channels, frames]."""
    padded = functional.pad(values, (2, 2), "replicate")
    a, b, c, d = padded[:, :, :-4], padded[:, :, 1:-3], padded[:, :, 3:-1], padded[:, :, 4:]
    one = torch.maximum(torch.minimum(a, b), torch.minimum(c, d))
    other = torch.minimum(torch.maximum(a, b), torch.maximum(c, d))
    return torch.maximum(torch.minimum(one, other), torch.minimum(torch.maximum(one, other), values))


def at_least(samples: Array, count: int) -> Tensor:
    """Samples as a tensor, padded with zeros up to `count`."""
    return torch.from_numpy(np.pad(samples.astype(np.float32), (0, max(0, count - len(samples)))))
