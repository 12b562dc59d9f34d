"""The spectrogram for training, by torchaudio. The exported graph computes the same one itself."""

from torchaudio import transforms

from eupnea.arrays import Array
from eupnea.models.common.spectrum import at_least

#: Bins of 15.6 Hz from 78 to 1312 Hz.
WHEEZE_WINDOW, WHEEZE_HOP, WHEEZE_BINS = 512, 256, range(5, 85)


def wheeze_power(samples: Array, bins: range = WHEEZE_BINS) -> Array:
    """[samples] to [bins, frames]."""
    transform = transforms.Spectrogram(WHEEZE_WINDOW, hop_length=WHEEZE_HOP, center=False)
    return transform(at_least(samples, WHEEZE_WINDOW + WHEEZE_HOP))[bins.start : bins.stop].numpy().copy()
