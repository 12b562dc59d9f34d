import pytest

pytest.importorskip("torch")

import torch

from eupnea.models.common.spectrum import PowerSpectrum


@pytest.mark.parametrize(
    ("window", "hop", "bins"), [(320, 200, range(2, 161)), (512, 256, range(5, 85)), (128, 64, range(1, 25))]
)
@pytest.mark.parametrize("spare", [0, 1, 199])
def test_the_factored_transform_is_the_plain_one(window, hop, bins, spare):
    waveform = torch.randn(1, window + 9 * hop + spare, generator=torch.Generator().manual_seed(0))
    plain = torch.stft(waveform, window, hop, window=torch.hann_window(window), center=False, return_complex=True)
    found = PowerSpectrum(window, hop, bins)(waveform)
    torch.testing.assert_close(found, plain[:, bins.start : bins.stop].abs() ** 2, rtol=1e-3, atol=1e-2)
