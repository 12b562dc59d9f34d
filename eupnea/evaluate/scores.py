"""Results beside their labels, to tables of scores by set and device."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from eupnea.analysis.verdict import HIGHEST_BPM, mean_duration_s
from eupnea.arrays import Array
from eupnea.closeness import is_close
from eupnea.data.recording import LabelledRecording
from eupnea.evaluate import metrics
from eupnea.evaluate.metrics import mean_or_none
from eupnea.intervals import Interval, covered_s, merge
from eupnea.result import SOUND_KINDS, Phase, Result

_HOP_S = 0.01
Scores = dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    recording: LabelledRecording
    result: Result
    wheeze_times_s: Array
    wheeze_scores: Array


def has_scored_rate(recording: LabelledRecording) -> bool:
    return recording.rate_bpm is not None and recording.rate_bpm <= HIGHEST_BPM


def score_rates(outcomes: list[Outcome]) -> Scores:
    """Errors are over the recordings that got a rate. One that got none counts as not close."""
    true_bpm, found_bpm = np.array([(o.recording.rate_bpm, o.result.rate_bpm) for o in outcomes], float).T
    errors = np.abs(found_bpm - true_bpm)[np.isfinite(found_bpm)]
    close, ok = is_close(true_bpm, found_bpm), np.array([o.result.status == "ok" for o in outcomes])
    return {
        "answered": len(errors),
        "mae_bpm": mean_or_none(errors),
        "median_bpm": float(np.median(errors)) if len(errors) else None,
        "close": float(close.mean()),
        "ok": float(ok.mean()),
        "ok_not_close": mean_or_none(~close[ok]),
    }


def score_rejection(outcomes: list[Outcome]) -> Scores:
    statuses = [outcome.result.status for outcome in outcomes]
    return {
        status: statuses.count(status) / len(statuses) for status in ("ok", "uncertain", "no_breathing", "too_short")
    }


def _found_phases(result: Result) -> list[Interval]:
    return [Interval(phase.start_s, phase.end_s, phase.phase) for phase in result.phases]


def _timing_errors(outcome: Outcome) -> list[float]:
    result = outcome.result
    truth = [
        Phase(a, b, "inhale" if label == "inhale" else "exhale")
        for a, b, label in outcome.recording.phases
        if label in ("inhale", "exhale")
    ]
    inhale_s, exhale_s = (
        mean_duration_s(truth, name, result.duration_s or 0) or np.nan for name in ("inhale", "exhale")
    )
    found = np.array([result.inhale_s, result.exhale_s, result.ie_ratio], float)
    return np.abs(found - [inhale_s, exhale_s, inhale_s / exhale_s]).tolist()


def score_phases(outcomes: list[Outcome]) -> Scores:
    """Where gaps are not pauses (hf_lung), quiet exhales are unmarked too, so only inhales are scored in full."""
    complete = all(outcome.recording.gaps_are_pauses for outcome in outcomes)
    truth, found = np.concatenate(
        [
            [
                metrics.rasterise(phases, o.result.duration_s or 0, _HOP_S, "pause")
                for phases in (o.recording.phases, _found_phases(o.result))
            ]
            for o in outcomes
        ],
        1,
    )
    classes = ("inhale", "exhale", "pause")
    found, truth = found[np.isin(truth, classes)], truth[np.isin(truth, classes)]
    recalls = [(found[truth == name] == name).mean() for name in classes if name in truth]
    scores: Scores = {"balanced_accuracy": mean_or_none(recalls) if complete else None}
    for name in classes:
        counts = ((found == name) & (truth == name)).sum(), (truth == name).sum(), (found == name).sum()
        scores[f"{name}_f1"] = metrics.f1_score(*map(int, counts)) if complete or name == "inhale" else None
    for name in classes[:2]:
        pairs = [
            [[p for p in phases if p.label == name] for phases in (o.recording.phases, _found_phases(o.result))]
            for o in outcomes
        ]
        totals = np.sum([(metrics.count_matches(true, got), len(true), len(got)) for true, got in pairs], 0)
        scores[f"{name}_event_f1"] = metrics.f1_score(*totals.tolist()) if complete or name == "inhale" else None
    errors = np.array([_timing_errors(outcome) for outcome in outcomes])
    scores |= {
        name: mean_or_none(column)
        for name, column in zip(("inhale_mae_s", "exhale_mae_s", "ie_mae"), errors.T, strict=True)
    }
    return scores | {"ie_answered": int(np.isfinite(errors[:, 2]).sum())}


def score_breaths(outcomes: list[Outcome]) -> Scores:
    """A listed breath that lies mostly outside the labelled cycles is neither right nor wrong."""
    totals = np.zeros(3)
    for outcome in outcomes:
        cycles = outcome.recording.cycles
        listed = [b for b in outcome.result.breaths or () if covered_s(b, merge(cycles)) > (b.end_s - b.start_s) / 2]
        totals += metrics.count_matches(cycles, listed), len(cycles), len(listed)
    return {"cycles": int(totals[1]), "f1": metrics.f1_score(*totals.tolist())}


def score_false_sounds(outcomes: list[Outcome]) -> Scores:
    listed = [{sound.kind for sound in outcome.result.sounds or ()} for outcome in outcomes]
    by_kind: Scores = {kind: mean_or_none([kind in kinds for kinds in listed]) for kind in SOUND_KINDS}
    return {"any_sound": mean_or_none([bool(kinds) for kinds in listed]), **by_kind}


def event_scores(outcomes: list[Outcome]) -> tuple[Array, Array, Array]:
    """For each labelled event: the truth, its best reported wheeze's score (else 0), and its best frame's."""
    rows = []
    for outcome in outcomes:
        for event in outcome.recording.wheeze_events:
            reported = metrics.flagging_score(event, outcome.result.wheezes)
            inside = slice(*np.searchsorted(outcome.wheeze_times_s, event[:2]))
            rows.append((event.label == "wheeze", reported, outcome.wheeze_scores[inside].max(initial=0)))
    truth, printed, framewise = np.array(rows, float).reshape(-1, 3).T
    return truth > 0, printed, framewise


def score_wheeze_events(outcomes: list[Outcome]) -> Scores:
    truth, printed, framewise = event_scores(outcomes)
    return {
        "events": len(truth),
        "wheezing": int(truth.sum()),
        **metrics.detection_scores(truth, printed > 0),
        "auc": metrics.area_under_roc(truth, printed),
        "frame_score_auc": metrics.area_under_roc(truth, framewise),
    }


def score_wheeze_durations(outcomes: list[Outcome]) -> Scores:
    def frames(outcome: Outcome) -> list[Array]:
        found = [Interval(wheeze.start_s, wheeze.end_s, "wheeze") for wheeze in outcome.result.wheezes]
        both = (outcome.recording.wheeze_times or (), found)
        return [metrics.rasterise(times, outcome.result.duration_s or 0, _HOP_S) == "wheeze" for times in both]

    truth, flagged = np.concatenate([frames(outcome) for outcome in outcomes], 1)
    return {"wheezing_s": round(float(truth.sum() * _HOP_S), 1), **metrics.detection_scores(truth, flagged)}


def score_false_wheezes(outcomes: list[Outcome]) -> Scores:
    minutes = sum(outcome.result.duration_s or 0 for outcome in outcomes) / 60
    count = sum(len(outcome.result.wheezes) for outcome in outcomes)
    return {"minutes": round(minutes, 1), "per_minute": count / minutes if minutes else None}


def _table(
    outcomes: list[Outcome],
    keep: Callable[[LabelledRecording], object],
    score: Callable[[list[Outcome]], Scores],
    detail: bool = False,
) -> dict[str, Scores]:
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        recording = outcome.recording
        if keep(recording):
            name = recording.dataset + (" (model-labelled)" if recording.model_labelled else "")
            groups.setdefault(name, []).append(outcome)
            if detail and recording.regular:
                groups.setdefault(f"{name} regular", []).append(outcome)
            if detail and recording.device not in ("", "phone"):
                groups.setdefault(f"{name}: {recording.device}", []).append(outcome)
    return {name: {"n": len(members), **score(members)} for name, members in sorted(groups.items())}


def score_all(outcomes: list[Outcome], wheeze: bool) -> dict[str, dict[str, Scores]]:
    listened = outcomes if wheeze else []
    with_breaths = [outcome for outcome in outcomes if outcome.result.breaths is not None]
    with_sounds = [outcome for outcome in outcomes if outcome.result.sounds is not None]
    return {
        "rate": _table(outcomes, has_scored_rate, score_rates, detail=True),
        "not_breathing": _table(outcomes, lambda r: not r.breathing and not r.kind, score_rejection, detail=True),
        "phases": _table(outcomes, lambda r: r.has_phases, score_phases),
        "breaths": _table(
            with_breaths, lambda r: r.cycles and r.cycles_start_at_inhale and r.rate_bpm, score_breaths, detail=True
        ),
        "sounds_in_breathing": _table(with_sounds, lambda r: r.breathing and not r.kind, score_false_sounds),
        "wheeze": _table(listened, lambda r: r.wheeze_events, score_wheeze_events),
        "wheeze_duration": _table(listened, lambda r: r.wheeze_times is not None, score_wheeze_durations),
        "false_wheezes": _table(listened, lambda r: r.wheeze_free, score_false_wheezes),
    }
