"""Scores candidate rates from the autocorrelation of framewise signals."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from eupnea.models.common.growth import silent

FRAME_RATE_HZ = 20
LOWEST_BPM, PER_OCTAVE, CANDIDATES = 3.5, 48, 248
_LAGS, _BLOCK = 512, 64
#: So many frames without breathing cut the tie between the breaths on either side by the factor e.
_BREAK_FRAMES = 10
_PERIODS = (1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3)
#: Half, one, two and three times a candidate, in steps of a grid that starts an octave lower.
_HARMONIC_STEPS = (0, PER_OCTAVE, 2 * PER_OCTAVE, round(PER_OCTAVE * math.log2(6)))


def candidate_rates_bpm(count: int = CANDIDATES) -> Tensor:
    return LOWEST_BPM * torch.exp(torch.arange(count, dtype=torch.float32) * (math.log(2) / PER_OCTAVE))


def autocorrelate(signals: Tensor, breaks: Tensor | None = None) -> Tensor:
    """[batch, groups, channels, frames] to [batch, groups, lags], summed over channels.

    A pair of frames counts for less by the factor e for each unit of `breaks` [batch, frames] between them.
    The sums are matrix products of short blocks: plain operators, and time linear in length.
    """
    batch, groups, _, frames = signals.shape
    # Lags past the end sum to nothing. Training saves that work; a graph must serve every length.
    lags = _LAGS if torch.jit.is_tracing() else min(_LAGS, -(-frames // _BLOCK) * _BLOCK)
    width = _BLOCK + lags
    count = frames // _BLOCK + 1
    following = (torch.arange(count)[:, None] + torch.arange(width // _BLOCK)).flatten().to(signals.device)

    def in_blocks(values: Tensor) -> tuple[Tensor, Tensor]:
        """[batch, rows, frames] to each block [batch, rows, count, block], and all that follows it."""
        padded = functional.pad(values, (0, width))[:, :, : count * _BLOCK + lags]
        blocks = padded.reshape(batch, values.shape[1], -1, _BLOCK)
        return blocks[:, :, :count], blocks.index_select(2, following).reshape(batch, values.shape[1], -1, width)

    early, later = in_blocks(signals.flatten(1, 2))
    if breaks is not None:
        # Counted from the block's start, so that the factors stay small.
        passed = in_blocks(breaks[:, None])[1].cumsum(3)
        early, later = early * torch.exp(passed[..., :_BLOCK]), later * torch.exp(-passed.clamp(max=30))
    products = early.reshape(batch * groups, -1, _BLOCK).transpose(1, 2) @ later.reshape(batch * groups, -1, width)
    # Reading the rows one element longer turns diagonals into columns.
    skewed = functional.pad(products.flatten(1), (0, _BLOCK)).reshape(batch, groups, _BLOCK, width + 1)
    sums = skewed[:, :, :, :lags].sum(2)
    return sums if lags == _LAGS else functional.pad(sums, (0, _LAGS - lags))


def correlate_while_breathing(signals: Tensor, weight: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Only within stretches of breathing, as after a cough or a pause the rhythm starts afresh.

    From signals [batch, groups, channels, frames] and `breathing_weight` [batch, frames]. Gives correlations
    [batch, groups, lags], the share of pairs that each lag still has [batch, 1, lags], and the frames [batch, 1, 1].
    """
    breaks = torch.relu(1 - 2 * weight) / _BREAK_FRAMES
    weight = weight[:, None, None]
    frames = weight.sum(3) + 1e-3
    centred = (signals - (signals * weight).sum(3, keepdim=True) / frames[..., None]) * weight
    sums, pairs = autocorrelate(centred, breaks), autocorrelate(weight, breaks)
    return sums / (sums[:, :, :1] + 1e-3 * frames), pairs / (pairs[:, :, :1] + 1e-3), frames


def breathing_weight(probability: Tensor) -> Tensor:
    """[batch, frames]: 1 where the breathing is about as clear as it gets in this sound, 0 where there is none."""
    clearest = (probability * probability).sum(1, keepdim=True) / (probability.sum(1, keepdim=True) + 1e-6)
    return ((probability + 1e-3) / (0.7 * clearest + 1e-3)).clamp(max=1)


def _onset_rates_bpm(phase: Tensor, weight: Tensor) -> Tensor:
    """Phase probabilities [batch, 3, frames] to [batch, 2]: inhales and exhales a minute."""
    sounding = functional.avg_pool1d(torch.sigmoid(10 * (phase[:, :2] - 0.45)), 3, 1, 1)
    changes = (sounding[:, :, 1:] - sounding[:, :, :-1]).abs() * weight[:, None, 1:]
    return (changes.sum(2) / 2 / (weight.sum(1, keepdim=True) + 1) * (60 * FRAME_RATE_HZ)).clamp(min=1)


def counted_rates_bpm(cycle: Tensor, weight: Tensor) -> Tensor:
    """[batch, 2, frames] to [batch, 2]: turns a minute of the cycle output, plain and by its certainty."""
    now, then = cycle[:, :, 1:], cycle[:, :, :-1]
    along = (now * then).sum(1)
    across = now[:, 1] * then[:, 0] - now[:, 0] * then[:, 1]
    certainty = torch.sqrt(along * along + across * across) + 1e-6
    step = 2 * torch.atan(across / (certainty + along))
    weights = torch.stack([weight[:, 1:], weight[:, 1:] * certainty], 1) + 1e-9
    speeds = (step[:, None] * weights).sum(2) / weights.sum(2)
    return (speeds * (60 * FRAME_RATE_HZ / (2 * math.pi))).clamp(min=1)


class RateHead(nn.Module):
    def __init__(self, groups: int, width: int = 40) -> None:
        super().__init__()
        self.embed = nn.Conv1d(groups * (len(_PERIODS) + len(_HARMONIC_STEPS)) + 7, width, 1)
        self.neighbours = nn.Conv1d(width, width, 5, padding=2)
        self.rivals = nn.Conv1d(width, width, 1)
        self.mix = nn.Conv1d(width, width, 1)
        self.score = nn.Conv1d(width, 1, 1)
        self.embed_counts = silent(nn.Conv1d(7, width, 1, bias=False))
        # What is built from a buffer is worked out on loading, so the ONNX file need not hold it.
        self.lags = nn.Buffer(torch.arange(_LAGS, dtype=torch.float32))
        self._cached_basis: Tensor | None = None

    def forward(self, correlated: Sequence[Tensor], cycle: Tensor, phase: Tensor, weight: Tensor) -> Tensor:
        """`correlate_while_breathing`, cycle, phase probabilities and `breathing_weight` to [batch, candidates]."""
        correlation, pairs, frames = correlated
        rates_bpm = candidate_rates_bpm().to(weight.device)
        spectrum = torch.log(1 + torch.relu(correlation @ self._cosines(weight.device))) * 0.3
        harmonics = [spectrum[:, :, step : step + CANDIDATES] for step in _HARMONIC_STEPS]

        def nearness(counted_bpm: Tensor) -> list[Tensor]:
            distance = torch.log(rates_bpm / counted_bpm[:, :, None])
            return [torch.tanh(4 * distance), torch.exp(-12 * distance.abs())]

        ones = torch.ones_like(harmonics[0][:, :1])
        strength = ((cycle * cycle).sum(1) * weight).sum(1)[:, None, None].detach() / frames
        context = [
            *nearness(counted_rates_bpm(cycle.detach(), weight)),
            ones * torch.log(rates_bpm / 20),
            torch.log(rates_bpm * frames / (300 * FRAME_RATE_HZ)).clamp(-4, 2.5),
            ones * strength,
        ]
        samples = self._at_periods(correlation / pairs.clamp(min=0.4), rates_bpm)
        counts = [*nearness(_onset_rates_bpm(phase, weight)), self._at_periods(pairs, rates_bpm)[:, 3:6]]
        hidden = self.embed(torch.cat([samples, *harmonics, *context], 1)) + self.embed_counts(torch.cat(counts, 1))
        hidden = torch.relu(hidden)
        hidden = hidden + torch.relu(self.neighbours(hidden))
        hidden = torch.relu(self.mix(hidden) + self.rivals(hidden.amax(2, keepdim=True)))
        return 4 * self.score(hidden)[:, 0]

    @staticmethod
    def _at_periods(correlation: Tensor, rates_bpm: Tensor) -> Tensor:
        """[batch, groups, lags] to [batch, groups x periods, candidates]."""
        lag = (rates_bpm.new_tensor(_PERIODS)[:, None] * (60 * FRAME_RATE_HZ) / rates_bpm).flatten()
        below = lag.clamp(max=_LAGS - 2).floor()
        scale = (lag < _LAGS - 1).float()
        by_lag = correlation.flatten(0, 1).T  # a runtime picks whole rows far faster than single values
        low, high = (by_lag.index_select(0, below.long() + step).T for step in (0, 1))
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


def probability_near(logits: Tensor, rate_bpm: Tensor) -> Tensor:
    """[batch, candidates] and [batch] to [batch]: that the rate is within about a tenth of this one."""
    distance = torch.log(candidate_rates_bpm().to(logits.device) / rate_bpm[:, None]).abs()
    return (logits.softmax(1) * torch.sigmoid(100 * (0.1 - distance))).sum(1)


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
