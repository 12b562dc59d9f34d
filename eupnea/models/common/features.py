"""Spectrograms for training, by torchaudio. The exported graphs compute the same ones themselves."""

from functools import cache

import numpy as np
import torch
from torchaudio import transforms

from eupnea.arrays import SAMPLE_RATE, Array

BANDS, WINDOW, HOP = 40, 320, 200
MEL_FRAME_RATE_HZ = SAMPLE_RATE // HOP

#: Bins of 15.6 Hz from 78 to 1312 Hz.
WHEEZE_WINDOW, WHEEZE_HOP, WHEEZE_BINS = 512, 256, range(5, 85)


@cache
def mel_transform() -> transforms.MelSpectrogram:
    return transforms.MelSpectrogram(SAMPLE_RATE, WINDOW, hop_length=HOP, f_min=50, n_mels=BANDS, center=False)


def _at_least(samples: Array, count: int) -> torch.Tensor:
    return torch.from_numpy(np.pad(samples.astype(np.float32), (0, max(0, count - len(samples)))))


def mel_power(samples: Array) -> Array:
    """[samples] to [bands, frames]."""
    return mel_transform()(_at_least(samples, WINDOW + 3 * HOP)).numpy()


def wheeze_power(samples: Array, bins: range = WHEEZE_BINS) -> Array:
    """[samples] to [bins, frames]."""
    transform = transforms.Spectrogram(WHEEZE_WINDOW, hop_length=WHEEZE_HOP, center=False)
    return transform(_at_least(samples, WHEEZE_WINDOW + WHEEZE_HOP))[bins.start : bins.stop].numpy().copy()
