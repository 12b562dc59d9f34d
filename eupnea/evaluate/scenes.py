"""The whole analysis on scenes: rooms, echo, coughs, talk, a breath that stops, and sounds that are no breath."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eupnea.arrays import SAMPLE_RATE
from eupnea.audio.decode import open_array
from eupnea.closeness import is_close
from eupnea.data.recording import LabelledRecording
from eupnea.data.scenes.clips import label_clip
from eupnea.data.scenes.suite import Suite, Trial
from eupnea.errors import EupneaError
from eupnea.evaluate.metrics import mean_or_none
from eupnea.evaluate.scores import has_scored_rate
from eupnea.infer import Analyzer, Options
from eupnea.intervals import Interval, covered_s, overlap_s
from eupnea.result import Result

#: A breath may run this far into a pause, by its echo or a frame's doubt, without being an invented one.
_EDGE_S = 1.5
Scores = dict[str, Any]


@dataclass(frozen=True)
class Played:
    trial: Trial
    result: Result

    @property
    def close(self) -> bool:
        return bool(is_close(np.array(self.trial.rate_bpm or np.nan), np.array(self.result.rate_bpm or np.nan)))

    def event(self, label: str) -> Interval:
        return next(event for event in self.trial.events if event.label == label)

    def found(self, kind: str, inside: bool = True) -> float:
        """Whether that sound is listed inside, or outside, where it was put. NaN if nothing listened."""
        put = [event for event in self.trial.events if event.label == kind]
        listed = [sound for sound in self.result.sounds or () if sound.kind == kind]
        hit = any(any(overlap_s(sound, event) for event in put) == inside for sound in listed)
        return np.nan if self.result.sounds is None else hit


def _share(values: Iterable[float]) -> float | None:
    return mean_or_none(list(values))


def _rates(played: list[Played]) -> Scores:
    return {
        "close": _share(p.close for p in played),
        "ok": _share(p.result.status == "ok" for p in played),
        "ok_not_close": _share(not p.close for p in played if p.result.status == "ok"),
        "heard": _share(p.result.status != "no_breathing" for p in played),
        "false_cough": _share(p.found("cough", inside=False) for p in played),
        "any_sound": _share(np.nan if p.result.sounds is None else bool(p.result.sounds) for p in played),
    }


def _interruptions(played: list[Played]) -> Scores:
    talks = [p.event("speech") for p in played]
    return {
        "cough_found": _share(p.found("cough") for p in played),
        "talk_found": _share(p.found("speech") for p in played),
        "talk_as_breath": _share(
            covered_s(t, p.result.phases) / (t.end_s - t.start_s) for t, p in zip(talks, played, strict=True)
        ),
    }


def _pauses(played: list[Played]) -> Scores:
    inner = [Interval(p.event("pause").start_s + _EDGE_S, p.event("pause").end_s - _EDGE_S) for p in played]
    pairs = list(zip(inner, (p.result for p in played), strict=True))
    return {
        "no_breath_raised": _share(any(a.kind == "no_breath" and overlap_s(a, s) for a in r.alerts) for s, r in pairs),
        "breaths_invented": _share(covered_s(span, result.phases) > 0 for span, result in pairs),
        "rate_drawn_across": _share(covered_s(s, [w for w in r.timeline if w.rate_bpm]) > 0 for s, r in pairs),
    }


def _rejections(played: list[Played]) -> Scores:
    return {
        "heard": _share(p.result.status in ("ok", "uncertain") or bool(p.result.phases) for p in played),
        "ok": _share(p.result.status == "ok" for p in played),
    }


def _naming(played: list[Played]) -> Scores:
    kind = played[0].trial.events[0].label
    miscounts = [
        abs(
            sum(s.kind == "cough" for s in p.result.sounds) - np.nansum(label_clip(p.trial.samples, kind).named[-1]) / 2
        )
        for p in played
        if kind == "cough" and p.result.sounds is not None
    ]
    return {
        "named": _share(p.found(kind) for p in played),
        "false_cough": None if kind == "cough" else _share(p.found("cough", inside=False) for p in played),
        "wheeze_listed": _share(bool(p.result.wheezes) for p in played),
        "count_within_one": _share(miscount <= 1 for miscount in miscounts),
    }


def _table(played: list[Played], score: Callable[[list[Played]], Scores], only: str | None = None) -> dict[str, Scores]:
    groups: dict[str, list[Played]] = {}
    for one in played:
        if only in (None, one.trial.scene):
            groups.setdefault(one.trial.scene, []).append(one)
    return {
        name: {"n": len(members), "sources": len({p.trial.name for p in members}), **score(members)}
        for name, members in groups.items()
    }


def play_scenes(
    recordings: Sequence[LabelledRecording], options: Options, progress: Callable[[Sequence[Any]], Iterable[Any]] = iter
) -> tuple[list[Played], list[Played], list[Played]]:
    """Scenes of breathing, those without it, and the named clips. Phone recordings are used if there are any."""
    suite, analyzer = Suite(recordings, repeats=8), Analyzer(options)
    if not suite.clips("room"):
        raise EupneaError("--scenes needs the 'sounds' set in DATA, with rooms on the chosen side")

    def play(trials: Iterable[Trial]) -> Iterator[Played]:
        for trial in trials:
            result = analyzer.analyze_source(open_array(trial.samples, SAMPLE_RATE))
            yield Played(trial, replace(result, file=trial.name))

    rated = [recording for recording in recordings if has_scored_rate(recording)]
    breathing: list[Played] = []
    for recording in progress([r for r in rated if r.device == "phone"] or rated):
        scenes = play(suite.around(recording))
        clean = next(scenes)
        breathing += [clean, *scenes] if clean.close else [clean]  # or the scene would be blamed for the recording
    return breathing, list(play(suite.without_breathing())), list(play(suite.named_clips()))


def score_scenes(breathing: list[Played], others: list[Played], clips: list[Played]) -> dict[str, Any]:
    return {
        "version": 1,
        "scenes": _table(breathing, _rates),
        "interruptions": _table(breathing, _interruptions, "interrupted"),
        "pauses": _table(breathing, _pauses, "held breath"),
        "no_breathing": _table(others, _rejections),
        "sounds": _table(clips, _naming),
    }
