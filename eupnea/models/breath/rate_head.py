"""Scores candidate rates from the autocorrelation of framewise signals."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

FRAME_RATE_HZ = 20
LOWEST_BPM, PER_OCTAVE, CANDIDATES = 3.5, 48, 248
_LAGS, _BLOCK = 512, 32
_PERIODS = (1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3)
#: Half, one, two and three times a candidate, in steps of a grid that starts an octave lower.
_HARMONIC_STEPS = (0, PER_OCTAVE, 2 * PER_OCTAVE, round(PER_OCTAVE * math.log2(6)))


def candidate_rates_bpm(count: int = CANDIDATES) -> Tensor:
    return LOWEST_BPM * torch.exp(torch.arange(count, dtype=torch.float32) * (math.log(2) / PER_OCTAVE))


def autocorrelate_by_fft(signals: Tensor) -> Tensor:
    """[batch, groups, channels, frames] to [batch, groups, lags], summed over channels."""
    size = 256 * math.ceil((signals.shape[3] + _LAGS) / 256)
    power = torch.view_as_real(torch.fft.rfft(signals, size)).square().sum(2).sum(-1)
    return torch.fft.irfft(power, size)[:, :, :_LAGS]


def autocorrelate_by_blocks(signals: Tensor) -> Tensor:
    """The same sums as matrix products of short blocks: plain operators, and time linear in length."""
    batch, groups, _, frames = signals.shape
    width = _BLOCK + _LAGS
    count = frames // _BLOCK + 1
    padded = functional.pad(signals, (0, width))[:, :, :, : count * _BLOCK + _LAGS]
    blocks = padded.reshape(batch * groups, signals.shape[2], -1, _BLOCK)
    following = (torch.arange(count)[:, None] + torch.arange(width // _BLOCK)).flatten()
    later = blocks.index_select(2, following).reshape(batch * groups, -1, width)
    products = blocks[:, :, :count].reshape(batch * groups, -1, _BLOCK).transpose(1, 2) @ later
    # Reading the rows one element longer turns diagonals into columns.
    skewed = functional.pad(products.flatten(1), (0, _BLOCK)).reshape(batch, groups, _BLOCK, width + 1)
    return skewed[:, :, :, :_LAGS].sum(2)


def _counted_rates_bpm(cycle: Tensor) -> Tensor:
    """[batch, 2, frames] to [batch, 2]: turns a minute of the cycle output, plain and by its certainty."""
    now, then = cycle[:, :, 1:], cycle[:, :, :-1]
    along = (now * then).sum(1)
    across = now[:, 1] * then[:, 0] - now[:, 0] * then[:, 1]
    certainty = torch.sqrt(along * along + across * across) + 1e-6
    step = 2 * torch.atan(across / (certainty + along))
    speeds = torch.stack([step.mean(1), (step * certainty).sum(1) / certainty.sum(1)], 1)
    return (speeds * (60 * FRAME_RATE_HZ / (2 * math.pi))).clamp(min=1)


class RateHead(nn.Module):
    def __init__(self, groups: int, width: int = 40) -> None:
        super().__init__()
        self.embed = nn.Conv1d(groups * (len(_PERIODS) + len(_HARMONIC_STEPS)) + 7, width, 1)
        self.neighbours = nn.Conv1d(width, width, 5, padding=2)
        self.rivals = nn.Conv1d(width, width, 1)
        self.mix = nn.Conv1d(width, width, 1)
        self.score = nn.Conv1d(width, 1, 1)
        # What is built from a buffer is worked out on loading, so the ONNX file need not hold it.
        self.lags = nn.Buffer(torch.arange(_LAGS, dtype=torch.float32))
        self._cached_basis: Tensor | None = None

    def forward(self, signals: Tensor, cycle: Tensor) -> Tensor:
        """Signals [batch, groups, channels, frames] and cycle [batch, 2, frames] to logits [batch, candidates]."""
        frames = torch.as_tensor(signals.shape[3]).float()
        autocorrelate = autocorrelate_by_blocks if torch.jit.is_tracing() else autocorrelate_by_fft
        sums = autocorrelate(signals - signals.mean(3, keepdim=True))
        correlation = sums / (sums[:, :, :1] + 1e-3 * frames)
        rates_bpm = candidate_rates_bpm().to(signals.device)
        spectrum = torch.log(1 + torch.relu(correlation @ self._cosines(signals.device))) * 0.3
        harmonics = [spectrum[:, :, step : step + CANDIDATES] for step in _HARMONIC_STEPS]

        distance = torch.log(rates_bpm / _counted_rates_bpm(cycle.detach())[:, :, None])
        ones = torch.ones_like(distance[:, :1])
        context = [
            torch.tanh(4 * distance),
            torch.exp(-12 * distance.abs()),
            ones * torch.log(rates_bpm / 20),
            ones * torch.log(rates_bpm * frames / (300 * FRAME_RATE_HZ)).clamp(max=2.5),
            ones * (cycle * cycle).sum(1, keepdim=True).mean(2, keepdim=True).detach(),
        ]
        samples = self._at_periods(correlation, rates_bpm, frames)
        hidden = torch.relu(self.embed(torch.cat([samples, *harmonics, *context], 1)))
        hidden = hidden + torch.relu(self.neighbours(hidden))
        hidden = torch.relu(self.mix(hidden) + self.rivals(hidden.amax(2, keepdim=True)))
        return 4 * self.score(hidden)[:, 0]

    @staticmethod
    def _at_periods(correlation: Tensor, rates_bpm: Tensor, frames: Tensor) -> Tensor:
        """[batch, groups, lags] to [batch, groups x periods, candidates]."""
        lag = (rates_bpm.new_tensor(_PERIODS)[:, None] * (60 * FRAME_RATE_HZ) / rates_bpm).flatten()
        below = lag.clamp(max=_LAGS - 2).floor()
        scale = (lag < _LAGS - 1).float() / (1 - lag / frames).clamp(min=0.4)
        low, high = (correlation.index_select(2, below.long() + step) for step in (0, 1))
        return ((low + (high - low) * (lag - below)) * scale).reshape(correlation.shape[0], -1, CANDIDATES)

    def _cosines(self, device: torch.device) -> Tensor:
        """[lags, rates]: the Blackman-Tukey spectrum as a matrix."""
        tracing = torch.jit.is_tracing()
        if self._cached_basis is not None and self._cached_basis.device == device and not tracing:
            return self._cached_basis
        with torch.inference_mode(False):
            lag = self.lags[:, None]
            turns = candidate_rates_bpm(CANDIDATES + _HARMONIC_STEPS[-1]).to(device) / (2 * 60 * FRAME_RATE_HZ)
            basis = torch.cos(2 * math.pi * lag * turns) * torch.cos(lag * (math.pi / 2 / _LAGS))
        if tracing:
            return basis
        self._cached_basis = basis
        return basis


def median_rate_bpm(logits: Tensor) -> Tensor:
    """[batch, candidates] to [batch]."""
    probability = logits.softmax(1)
    steps = ((0.5 - probability.cumsum(1)) / (probability + 1e-9) + 1).clamp(0, 1).sum(1) - 0.5
    return LOWEST_BPM * torch.exp(steps * (math.log(2) / PER_OCTAVE))


def read_rate(logits: Tensor) -> tuple[Tensor, Tensor]:
    """[batch, candidates] to the rate [batch], and the probability [batch] that it is close to the truth."""
    probability = logits.softmax(1)
    rates_bpm = candidate_rates_bpm().to(logits.device)
    smoothed = functional.avg_pool1d(probability[:, None], 9, 1, 4)[:, 0]
    smoothed = functional.avg_pool1d(smoothed[:, None], 5, 1, 2)[:, 0]
    rate_bpm = rates_bpm[smoothed.argmax(1)][:, None]
    # Mean shift: it stays on one peak, where the mean of all would fall between a rate and its double.
    for _ in range(2):
        weight = probability * torch.exp(-0.5 * (torch.log(rates_bpm / rate_bpm) / 0.07) ** 2) + 1e-20
        rate_bpm = (weight * rates_bpm).sum(1, keepdim=True) / weight.sum(1, keepdim=True)
    tolerance_bpm = (0.1 * rates_bpm).clamp(min=2)
    close = torch.sigmoid(20 * (1 - (rates_bpm - rate_bpm).abs() / tolerance_bpm))
    return rate_bpm[:, 0], (probability * close).sum(1)
