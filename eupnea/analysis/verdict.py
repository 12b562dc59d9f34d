"""Findings to a Result: the status, the warnings, the timings and the alerts."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from typing import Any

import numpy as np

from eupnea.analysis.alarms import AlarmRules, Alarms, Observation
from eupnea.analysis.chunks import WHOLE_S
from eupnea.analysis.findings import DIFFERENT_RATES, Findings, TimedEstimate
from eupnea.arrays import Array
from eupnea.methods.estimates import RateEstimate
from eupnea.result import Alert, Phase, Result, Status, Wheeze, Window

SHORTEST_S = 3.0
LOWEST_BPM, HIGHEST_BPM = 4.0, 90.0
#: Fewer breaths than the first give no rate; fewer than the second, no trust in it.
FEWEST_BREATHS, TRUSTED_BREATHS = 1.8, 2.5

WARNINGS = {
    "too_short": "Too few breaths: there is too little sound for two. Record for 30 seconds or more.",
    "few_breaths": "Too few breaths to trust the rate. Record for 30 seconds, or a minute of slow breathing.",
    "silent": "The recording is silent. Check that the microphone is on and that the app may use it.",
    "not_heard": "No breathing was heard. Hold the microphone closer, in quiet, with noise suppression off.",
    "doubtful": "The rate may be wrong: the breathing is faint, uneven or covered by other sound. "
    "Record for longer, closer and in quiet.",
    "out_of_range": "The rate is outside 4 to 90 a minute, where it cannot be trusted. Count by ear.",
    "changing": "The rate changes during the recording. Read the timeline, not the single rate.",
    "not_told_apart": "Inhale could not be told from exhale, so their names may be swapped and there is no "
    "I:E ratio. Record nearer the mouth or nose.",
}


def _is_trusted(estimate: RateEstimate, duration_s: float) -> bool:
    rate_bpm = estimate.rate_bpm or 0.0
    in_range = LOWEST_BPM <= round(rate_bpm, 2) <= HIGHEST_BPM
    return estimate.trusted and estimate.heard and in_range and rate_bpm * duration_s / 60 >= TRUSTED_BREATHS


def _judge(findings: Findings, rate: RateEstimate) -> tuple[Status, list[str]]:
    if findings.duration_s >= SHORTEST_S and not findings.sound_s:
        return "no_breathing", [WARNINGS["silent"]]
    if findings.sound_s < SHORTEST_S:
        return "too_short", [WARNINGS["too_short"]]
    if not rate.heard or not rate.rate_bpm:
        return "no_breathing", [WARNINGS["not_heard"]]
    breaths = rate.rate_bpm * findings.sound_s / 60
    if breaths < FEWEST_BREATHS:
        return "too_short", [WARNINGS["too_short"]]
    rates_bpm = [w.estimate.rate_bpm or 0 for w in findings.windows if _is_trusted(w.estimate, w.end_s - w.start_s)]
    rates_bpm = sorted(rates_bpm)[len(rates_bpm) // 10 :][: len(rates_bpm) - len(rates_bpm) // 10 * 2]
    changing = bool(rates_bpm) and rates_bpm[-1] > (1 + 2 * DIFFERENT_RATES) * rates_bpm[0]
    doubts = {
        WARNINGS["few_breaths"]: breaths < TRUSTED_BREATHS,
        WARNINGS["out_of_range"]: not LOWEST_BPM <= round(rate.rate_bpm, 2) <= HIGHEST_BPM,
        WARNINGS["doubtful"]: not rate.trusted,
        WARNINGS["changing"]: changing,
    }
    # Over a night the rate is expected to change, and its median is what is wanted.
    trusted = _is_trusted(rate, findings.sound_s) and not (changing and findings.duration_s <= WHOLE_S)
    return "ok" if trusted else "uncertain", [doubt for doubt, holds in doubts.items() if holds]


def _window(timed: TimedEstimate) -> Window:
    estimate = timed.estimate
    times_s = round(timed.start_s, 3), round(timed.end_s, 3)
    if not estimate.heard or not estimate.rate_bpm:
        return Window(*times_s, None, None)
    return Window(*times_s, round(estimate.rate_bpm, 2), round(estimate.confidence, 3))


def mean_duration_s(phases: list[Phase], name: str, duration_s: float) -> float | None:
    """Of the phases that the ends of the recording did not cut."""
    whole = [
        p.end_s - p.start_s for p in phases if p.phase == name and p.start_s > 0.06 and p.end_s < duration_s - 0.11
    ]
    return sum(whole) / len(whole) if whole else None


def _with_phase(wheezes: list[Wheeze], phases: list[Phase]) -> tuple[Wheeze, ...]:
    ends_s = [phase.end_s for phase in phases]
    placed = []
    for wheeze in wheezes:
        shared = {"inhale": 0.0, "exhale": 0.0}
        for phase in phases[bisect_right(ends_s, wheeze.start_s) : bisect_left(ends_s, wheeze.end_s) + 1]:
            shared[phase.phase] += max(0, min(phase.end_s, wheeze.end_s) - max(phase.start_s, wheeze.start_s))
        name: Any = next(
            (name for name, time_s in shared.items() if time_s > (wheeze.end_s - wheeze.start_s) / 2), None
        )
        placed.append(replace(wheeze, pitch_hz=round(wheeze.pitch_hz, 1), score=round(wheeze.score, 3), phase=name))
    return tuple(placed)


def _last_heard_s(starts_s: Array, ends_s: Array, times_s: Array, never_s: float) -> list[float]:
    latest = np.searchsorted(starts_s, times_s, "right")
    return np.minimum(np.append(never_s, ends_s)[latest], times_s).tolist()


def _find_alerts(
    findings: Findings, phases: list[Phase], wheezes: list[Wheeze], rules: AlarmRules
) -> tuple[Alert, ...]:
    """Plays the findings to the live monitor's alarms, a second at a time."""
    times_s = np.append(np.arange(0.0, findings.duration_s), findings.duration_s)
    rates_bpm = [
        w.estimate.rate_bpm if _is_trusted(w.estimate, w.end_s - w.start_s) else None for w in findings.windows
    ]
    window = np.searchsorted([w.start_s for w in findings.windows], times_s, "right")
    signal_s = np.concatenate(findings.signal_times_s)
    columns = [
        [rates_bpm[index - 1] for index in window],
        _last_heard_s(np.array([p.start_s for p in phases]), np.array([p.end_s for p in phases]), times_s, 0.0),
        _last_heard_s(np.array([w.start_s for w in wheezes]), np.array([w.end_s for w in wheezes]), times_s, -np.inf),
        _last_heard_s(signal_s - 1e-3, signal_s, times_s, 0.0),
    ]
    alarms = Alarms(rules)
    alerts = [
        alert for seen in zip(times_s.tolist(), *columns, strict=True) for alert in alarms.update(Observation(*seen))
    ]
    alerts += [Alert(start_s, findings.duration_s, kind) for kind, start_s in alarms.active.items()]
    return tuple(Alert(round(a.start_s, 3), round(a.end_s, 3), a.kind) for a in sorted(alerts, key=lambda a: a.start_s))


def assemble(findings: Findings, method: str, listened_for_wheeze: bool, rules: AlarmRules) -> Result:
    rate = findings.overall_rate()
    status, warnings = _judge(findings, rate)
    heard = status != "no_breathing" and rate.heard
    phases, wheezes = (findings.phases, findings.wheezes) if heard else ([], [])
    inhale_s, exhale_s = (mean_duration_s(phases, name, findings.duration_s) for name in ("inhale", "exhale"))
    inhales = sum(phase.phase == "inhale" for phase in phases)
    alternating = len(phases) <= 3 * min(inhales, len(phases) - inhales) + 1
    told_apart = heard and alternating and 2 * sum(findings.told_apart) > len(findings.told_apart)
    if heard and not told_apart:
        warnings.append(WARNINGS["not_told_apart"])
    rated = status in ("ok", "uncertain")
    wheezing_s = sum(wheeze.end_s - wheeze.start_s for wheeze in wheezes)
    return Result(
        status=status,
        duration_s=round(findings.duration_s, 3),
        method=method,
        rate_bpm=round(rate.rate_bpm, 2) if rated and rate.rate_bpm else None,
        confidence=round(rate.confidence, 3) if rated else None,
        timeline=tuple(map(_window, findings.windows)) if rated else (),
        phases=tuple(phases),
        inhale_s=inhale_s and round(inhale_s, 3),
        exhale_s=exhale_s and round(exhale_s, 3),
        ie_ratio=round(inhale_s / exhale_s, 3) if told_apart and inhale_s and exhale_s else None,
        wheezes=_with_phase(wheezes, phases if told_apart else []),
        wheeze_fraction=round(wheezing_s / findings.duration_s, 4) if heard and listened_for_wheeze else None,
        alerts=_find_alerts(findings, phases, wheezes, rules) if findings.windows else (),
        warnings=tuple(warnings),
    )
