import pytest

pytest.importorskip("torch")

import torch

from eupnea.models.common.spectrum import PowerSpectrum, ShortPowerSpectrum
from eupnea.models.wheeze.net import click_views


@pytest.mark.parametrize(
    ("spectrum", "window", "hop", "bins"),
    [
        (PowerSpectrum, 320, 200, range(2, 161)),
        (PowerSpectrum, 512, 256, range(5, 85)),
        (ShortPowerSpectrum, 128, 64, range(1, 25)),
    ],
)
@pytest.mark.parametrize("spare", [0, 1, 199])
def test_each_transform_is_the_plain_one(spectrum, window, hop, bins, spare):
    waveform = torch.randn(1, window + 9 * hop + spare, generator=torch.Generator().manual_seed(0))
    plain = torch.stft(waveform, window, hop, window=torch.hann_window(window), center=False, return_complex=True)
    found = spectrum(window, hop, bins)(waveform)
    torch.testing.assert_close(found, plain[:, bins.start : bins.stop].abs() ** 2, rtol=1e-3, atol=1e-2)


def test_the_clicks_are_set_against_the_mean_of_fifteen_frames():
    power = torch.rand(1, 3, 40, generator=torch.Generator().manual_seed(0))
    level, above = click_views(power).chunk(2, 1)
    torch.testing.assert_close(above / 0.7, (level - torch.nn.functional.avg_pool1d(level, 15, 1, 7)) / 0.4)
