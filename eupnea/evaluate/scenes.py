"""The whole analysis on scenes: rooms, microphones, voices, pauses, other breathers, and what is no breath."""

import logging
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eupnea.analysis.verdict import WARNINGS
from eupnea.audio.decode import open_array
from eupnea.core.arrays import SAMPLE_RATE
from eupnea.core.closeness import is_close
from eupnea.core.intervals import Interval, Timed, covered_s, overlap_s
from eupnea.data.recording import LabelledRecording
from eupnea.data.scenes.clips import label_clip
from eupnea.data.scenes.staged import SCENES, why_skipped
from eupnea.data.scenes.suite import EVERYDAY, Suite, Trial
from eupnea.errors import EupneaError
from eupnea.evaluate.metrics import mean_or_none
from eupnea.evaluate.scores import has_scored_rate
from eupnea.infer import Analyzer, Options
from eupnea.result import Alert, Result

#: A breath may run this far into a pause, by its echo or a frame's doubt, without being an invented one.
_EDGE_S = 1.5
#: Each recording is put into each scene this often, with other rooms, voices and partners.
REPEATS = 8
Scores = dict[str, Any]


@dataclass(frozen=True)
class Played:
    trial: Trial
    result: Result

    @property
    def close(self) -> bool:
        return bool(is_close(np.array(self.trial.rate_bpm or np.nan), np.array(self.result.rate_bpm or np.nan)))

    @property
    def is_rated(self) -> bool:
        return self.result.status in ("ok", "uncertain")

    def event(self, label: str) -> Interval:
        return next(event for event in self.trial.events if event.label == label)

    def found(self, kind: str, inside: bool = True) -> float:
        """Whether that sound is listed inside, or outside, where it was put. NaN if nothing listened."""
        put = [event for event in self.trial.events if event.label == kind]
        listed = [sound for sound in self.result.sounds or () if sound.kind == kind]
        hit = any(any(overlap_s(sound, event) for event in put) == inside for sound in listed)
        return np.nan if self.result.sounds is None else hit


Figure = Callable[[Played], float]


def _covers(played: Played, label: str, spans: Sequence[Timed]) -> bool:
    """Whether any lies well inside what was put in."""
    event = played.event(label)
    return any(overlap_s(span, Interval(event.start_s + _EDGE_S, event.end_s - _EDGE_S)) for span in spans)


def _stops(result: Result) -> list[Alert]:
    return [alert for alert in result.alerts if alert.kind == "no_breath"]


def _warns(*names: str) -> Figure:
    return lambda played: any(WARNINGS[name] in played.result.warnings for name in names)


def _talk_as_breath(played: Played) -> float:
    talk = played.event("speech")
    return covered_s(talk, played.result.phases) / (talk.end_s - talk.start_s)


def _counts_coughs(played: Played) -> float:
    if played.trial.events[0].label != "cough" or played.result.sounds is None:
        return np.nan
    onsets = np.nansum(label_clip(played.trial.samples, "cough").named[-1]) / 2
    return abs(sum(sound.kind == "cough" for sound in played.result.sounds) - onsets) <= 1


#: What each trial adds to a share; NaN where it has no say.
FIGURES: dict[str, Figure] = {
    "close": lambda p: p.close,
    "ok": lambda p: p.result.status == "ok",
    "ok_not_close": lambda p: not p.close if p.result.status == "ok" else np.nan,
    "heard": lambda p: p.result.status != "no_breathing" if p.trial.breathing else p.is_rated or bool(p.result.phases),
    "false_cough": lambda p: np.nan if p.trial.scene == "cough clip" else p.found("cough", inside=False),
    "any_sound": lambda p: np.nan if p.result.sounds is None else bool(p.result.sounds),
    "cough_found": lambda p: p.found("cough"),
    "talk_found": lambda p: p.found("speech"),
    "talk_as_breath": _talk_as_breath,
    "no_breath_raised": lambda p: _covers(p, "pause", _stops(p.result)),
    "breaths_invented": lambda p: _covers(p, "pause", p.result.phases),
    "rate_drawn_across": lambda p: _covers(p, "pause", [window for window in p.result.timeline if window.rate_bpm]),
    "false_pause": lambda p: bool(p.result.pauses or _stops(p.result)),
    "ie_given": lambda p: p.result.ie_ratio is not None,
    "says_cut": _warns("gated", "suppressed"),
    "says_two": _warns("two_breathers"),
    "lung_verdict": lambda p: bool(p.result.wheezing or p.result.crackling),
    "named": lambda p: p.found(p.trial.events[0].label),
    "wheeze_listed": lambda p: bool(p.result.wheezes),
    "count_within_one": _counts_coughs,
}


def _table(played: list[Played], scenes: Collection[str] | None, *figures: str) -> dict[str, Scores]:
    groups: dict[str, list[Played]] = {}
    for one in played:
        if scenes is None or one.trial.scene in scenes:
            groups.setdefault(one.trial.scene, []).append(one)
    return {
        name: {"n": len(members), "sources": len({p.trial.name for p in members})}
        | {figure: mean_or_none([FIGURES[figure](one) for one in members]) for figure in figures}
        for name, members in groups.items()
    }


def play(trial: Trial, analyzer: Analyzer) -> Played:
    return Played(trial, replace(analyzer.analyze_source(open_array(trial.samples, SAMPLE_RATE)), file=trial.name))


def breathers(recordings: Sequence[LabelledRecording]) -> list[LabelledRecording]:
    """Those that scenes are built around: the phone recordings, if there are any."""
    rated = [recording for recording in recordings if has_scored_rate(recording)]
    return [recording for recording in rated if recording.device == "phone"] or rated


def note_skipped(scenes: Iterable[str]) -> list[str]:
    return [f"The scene '{name}' is skipped: {cause}." for name in scenes if (cause := why_skipped(name))]


def play_scenes(
    recordings: Sequence[LabelledRecording],
    options: Options,
    progress: Callable[[Sequence[Any]], Iterable[Any]] = iter,
    scenes: Sequence[str] = EVERYDAY,
) -> tuple[list[Played], list[Played], list[Played]]:
    """Scenes of breathing, those without it, and the named clips."""
    suite, analyzer = Suite(recordings, REPEATS), Analyzer(options)
    if not suite.clips("room"):
        raise EupneaError("--scenes needs the 'sounds' set in DATA, with rooms on the chosen side")
    breathing: list[Played] = []
    for recording in progress(breathers(recordings)):
        played = (play(trial, analyzer) for trial in suite.around(recording, scenes))
        clean = next(played)
        breathing += [clean, *played] if clean.close else [clean]  # or the scene would be blamed for the recording
    for note in suite.notes():
        logging.getLogger("eupnea").warning("%s", note)
    others, clips = ([play(t, analyzer) for t in trials] for trials in (suite.without_breathing(), suite.named_clips()))
    return breathing, others, clips


def score_scenes(breathing: list[Played], others: list[Played], clips: list[Played]) -> dict[str, Any]:
    rates, pauses = ("close", "ok", "ok_not_close", "heard"), ("no_breath_raised", "breaths_invented")
    company = [name for name, recipe in SCENES.items() if recipe.keys() & {"partner", "turn_over"}]
    microphones = [name for name in SCENES if name not in (*EVERYDAY, *company)]
    return {
        "version": 1,
        "scenes": _table(breathing, ("clean", *EVERYDAY), *rates, "false_cough", "any_sound"),
        "microphones": _table(breathing, microphones, *rates, "ie_given", "says_cut"),
        "company": _table(breathing, company, *rates, "says_two"),
        "interruptions": _table(breathing, ["interrupted"], "cough_found", "talk_found", "talk_as_breath"),
        "pauses": _table(breathing, ("held breath", "partner"), *pauses, "rate_drawn_across"),
        "no_breathing": _table(others, None, "heard", "ok"),
        "sounds": _table(clips, None, "named", "false_cough", "wheeze_listed", "count_within_one"),
    }
