"""Mel bands for training, by torchaudio. The exported graph computes the same ones itself."""

from functools import cache

import numpy as np
from torchaudio import transforms

from eupnea.core.arrays import SAMPLE_RATE, Array
from eupnea.models.common.spectrum import at_least

BANDS, WINDOW, HOP = 40, 320, 200
MEL_FRAME_RATE_HZ = SAMPLE_RATE // HOP
#: About 200 to 3,500 Hz, where a breath is heard.
ABOVE_RUMBLE = slice(4, 38)
#: The bands above 1 kHz. A sound with less than this share of its power there has come through the chest.
TREBLE, MUFFLED_SHARE = slice(18, None), 0.03


@cache
def band_centres_hz() -> Array:
    filters = mel_transform().mel_scale.fb.numpy()
    return np.fft.rfftfreq(WINDOW, 1 / SAMPLE_RATE) @ filters / filters.sum(0)


@cache
def mel_transform() -> transforms.MelSpectrogram:
    return transforms.MelSpectrogram(SAMPLE_RATE, WINDOW, hop_length=HOP, f_min=50, n_mels=BANDS, center=False)


def mel_power(samples: Array) -> Array:
    """[samples] to [bands, frames]."""
    return mel_transform()(at_least(samples, WINDOW + 3 * HOP)).numpy()
