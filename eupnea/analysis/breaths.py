"""Where each breath starts and ends, and whether the breaths bear out the rate."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from eupnea.arrays import Array
from eupnea.closeness import is_close
from eupnea.intervals import Interval, Timed, touching
from eupnea.result import Breath

#: What a start is worth for being that of an inhale. Fitting the network's cycle is worth up to 1.
INHALE_WORTH = 0.6
#: The cost of a breath that is shorter than the period, for the squared logarithm of that ratio.
HASTE_COST = 2.5
#: As shares of the period: how near an inhale a turn of the cycle is the same start, and when a breath is overdue.
SAME_START, OVERDUE = 0.2, 1.8
#: A voice that is shorter than this does not break the rhythm.
BREAKING_S = 0.8
#: Breaths whose lengths vary by more than this share have no one rate, unless the network is this sure of it.
UNEVEN, SURE = 0.2, 0.85


def _candidates(
    phases: Sequence[Interval], cycle: Array, frame_rate_hz: float, period_s: float
) -> list[tuple[float, float]]:
    """Possible starts with their worth: every inhale, and each turn of the cycle whose inhale went unheard."""

    def fit(start_s: float) -> float:
        first = round(start_s * frame_rate_hz)
        following = cycle[first : first + round(0.4 * period_s * frame_rate_hz)]
        expected = np.exp(-2j * np.pi * np.arange(len(following)) / (period_s * frame_rate_hz))
        return float((following @ expected).real) / max(1, len(following))

    inhales_s = [phase.start_s for phase in phases if phase.label == "inhale"]
    turning = (cycle.imag[:-1] < 0) & (cycle.imag[1:] >= 0) & (cycle.real[1:] > 0)
    turns_s = [
        time_s
        for time_s in ((np.flatnonzero(turning) + 1) / frame_rate_hz).tolist()
        if all(abs(time_s - inhale_s) > SAME_START * period_s for inhale_s in inhales_s)
        and touching(Interval(time_s, time_s + 0.7 * period_s), phases)
    ]
    return sorted([*((s, fit(s) + INHALE_WORTH) for s in inhales_s), *((s, fit(s) - 0.1) for s in turns_s)])


def find_starts(phases: Sequence[Interval], cycle: Array, frame_rate_hz: float, rate_bpm: float) -> list[float]:
    """The starts that are worth most together, less the cost of haste. A long breath costs nothing, so pauses stand."""
    period_s = 60 / rate_bpm
    chains: list[tuple[float, list[float]]] = []
    for start_s, worth in _candidates(phases, cycle, frame_rate_hz, period_s):
        best: tuple[float, list[float]] = (0.0, [])
        for total, starts_s in chains:
            total -= HASTE_COST * math.log(min(1, (start_s - starts_s[-1]) / period_s + 1e-6)) ** 2
            best = (total, starts_s) if total > best[0] else best
        chains.append((best[0] + worth, [*best[1], start_s]))
    return max(chains, key=lambda chain: chain[0], default=(0, []))[1]


def whole_breaths(
    starts: Sequence[tuple[float, float]], phases: Sequence[Timed], voices: Sequence[Timed], end_s: float
) -> list[Breath]:
    """From each start and the period there. A breath that the recording's ends or a voice cut short is left out."""
    breaths = []
    for (start_s, period_s), (next_s, _) in pairwise([*starts, (end_s, 0.0)]):
        breaking = [v for v in touching(Interval(start_s, next_s), voices) if v.end_s - v.start_s >= BREAKING_S]
        if breaking or next_s - start_s > OVERDUE * period_s:
            limit_s = min([start_s + OVERDUE * period_s, *(voice.start_s for voice in breaking)])
            heard = touching(Interval(start_s, limit_s), phases) if limit_s > start_s else ()
            last_s = min(limit_s, heard[-1].end_s) if heard else start_s
            if last_s - start_s >= (0.7 if breaking else 0.3) * period_s and start_s > 0.06:
                breaths.append(Breath(start_s, round(last_s, 3)))
        elif next_s < end_s and start_s > 0.06:
            breaths.append(Breath(start_s, next_s))
    return breaths


def _bear_out(breaths: Sequence[Breath], inhales: Sequence[Timed], rate_bpm: float) -> bool:
    """Their mean length gives about this rate, and they hold about one inhale each."""
    if not breaths:
        return False
    # One that ends at a pause lacks its rest, so it is short.
    followed = [one for one, other in pairwise(breaths) if one.end_s == other.start_s]
    counted = (
        [*followed, breaths[-1]] if followed and followed[-1].end_s == breaths[-1].start_s else followed or breaths
    )
    lengths_s = [breath.end_s - breath.start_s for breath in counted]
    inside = sum(len(touching(Interval(b.start_s + 0.01, b.end_s - 0.01), inhales)) for b in breaths)
    agree = is_close(np.array(rate_bpm), 60 / np.array([np.mean(lengths_s), np.mean(lengths_s[:-1] or lengths_s)]))
    return bool(agree.any()) and len(breaths) / 2 <= inside <= 1.5 * len(breaths) + 1


def variability(breaths: Sequence[Breath]) -> float | None:
    lengths_s = np.array([breath.end_s - breath.start_s for breath in breaths])
    return round(float(lengths_s.std() / lengths_s.mean()), 3) if len(breaths) >= 2 else None


def find_doubt(breaths: Sequence[Breath], inhales: Sequence[Timed], rate_bpm: float, confidence: float) -> str | None:
    if not _bear_out(breaths, inhales, rate_bpm):
        return "contradicted"
    return "uneven" if (variability(breaths) or 0) > UNEVEN and confidence < SURE else None
