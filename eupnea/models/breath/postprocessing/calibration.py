"""Turns the network's own certainty into a probability, and sets the thresholds, on validation subjects' scenes."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from eupnea.core.arrays import Array
from eupnea.core.closeness import is_close
from eupnea.core.trust import BARRING, CONDITIONS
from eupnea.data.recording import LabelledRecording
from eupnea.data.scenes.staged import why_skipped
from eupnea.data.scenes.suite import ALL_SCENES, Suite, Trial
from eupnea.data.trials import trial_clips
from eupnea.methods.sound_events import decode_sounds
from eupnea.models.breath.network.rate_head import FRAME_RATE_HZ
from eupnea.models.breath.postprocessing.rhythm import rhythm_evidence, with_more_odds

#: The `ok` threshold has the least cost, where a wrong `ok` costs this many right rates left `uncertain`.
#: A cap on the share of wrong ones would let one mislabelled recording push it to the top.
_WRONG_COST = 5
#: Cross-validation on all training subjects puts it here, and a clip or two must not move it far.
_USUAL_OK, _PULL = 0.76, 150
#: "No breathing" hides the phases and wheezes too, so missing real breathing costs this many rooms taken for it.
_UNHEARD_COST = 2
#: The weights that are tried for the rhythm, and what each unit must win in that cost.
_RHYTHM_WEIGHTS, _RHYTHM_PULL = (0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0), 0.003
#: A sound named in clean breathing costs this many clips in which it is missed.
_INVENTED_COST = 4
#: A house is half a minute of noises, so one that is named there costs less.
_HOUSE_COST = 1
#: Below this probability of breathing, the confidence falls with it.
SURELY_HEARD = 0.85
#: A stethoscope shuts out most of the room, and nobody else is heard through it.
_CHEST_SCENES, _PHONE_REPEATS = ("interrupted", "held breath"), 3
#: Where the pace changes, no single rate is the true one.
_PHONE_SCENES = [scene for scene in ALL_SCENES if scene not in ("calming down", "livening up")]
#: For each condition, the scene in which it holds, and those in which it may hold or not.
_CONDITION_SCENES = {
    "two_breathers": ("two breathers", ("near partner", "partner")),
    "gated": ("gate", ("exhales only", "neural suppressor", "call", "clean", "interrupted")),
    "inhales_lost": ("exhales only", ("gate", "neural suppressor")),
    "suppressed": ("neural suppressor", ()),
}
#: A false warning in some share of the scenes costs as much as missing this many times that share.
_FALSE_WARNING_COST = 6


@dataclass(frozen=True)
class Reading:
    trial: Trial
    rate_bpm: float
    raw_confidence: float
    breathing: float
    #: [frames, kinds].
    sounds: Array
    #: The probability of each of `CONDITIONS`.
    conditions: Array
    #: Whether a rule has barred trust in the rate.
    is_rejected: bool = False


def calibration_trials(recordings: Sequence[LabelledRecording]) -> Iterator[Trial]:
    """Clean, cut and noisy recordings, and scenes: more of them from phones, of which there are few."""
    for recording in recordings:
        known = not recording.kind and (recording.shows_breaths or not recording.breathing)
        for clip in trial_clips([recording] if known else []):
            # Where nobody listened for other sounds, there may be some.
            scene = "changed" if not clip.clean else "clean" if recording.wheeze_free else "unchecked"
            yield Trial(scene, recording.name, recording.subject, clip.samples, clip.breathing, clip.rate_bpm)
    if not any(recording.kind for recording in recordings):
        return
    for name in filter(why_skipped, _PHONE_SCENES):
        logging.getLogger("eupnea").warning("Trust is not calibrated on the scene '%s': %s.", name, why_skipped(name))
    phones, others = Suite(recordings, _PHONE_REPEATS), Suite(recordings, repeats=1)
    for recording in recordings:
        if recording.rate_bpm:
            suite, scenes = (phones, _PHONE_SCENES) if recording.device == "phone" else (others, _CHEST_SCENES)
            yield from (trial for trial in suite.around(recording, scenes) if trial.scene != "clean")
    yield from phones.without_breathing()
    yield from phones.named_clips()


def _least_cost(candidates: Array, costs: Array, usual: float, pull: float) -> float:
    return round(float(candidates[(costs + pull * np.abs(candidates - usual)).argmin()]), 3)


def _share(hits: Array) -> Array:
    """[candidates, trials] to [candidates]. With few trials it says little, and with none nothing."""
    return hits.sum(1) / (hits.shape[1] + 5)


def condition_thresholds(readings: Sequence[Reading]) -> dict[str, float]:
    levels, thresholds = np.arange(10, 96, 2)[:, None] / 100, {}
    breathing = [reading for reading in readings if reading.trial.rate_bpm]
    scenes = np.array([reading.trial.scene for reading in breathing], str)
    for column, name in enumerate(CONDITIONS):
        own, unsure = _CONDITION_SCENES[name]
        held = np.array([reading.conditions[column] for reading in breathing]) > levels
        costs = _share(~held[:, scenes == own]) + _FALSE_WARNING_COST * _share(
            held[:, ~np.isin(scenes, [own, *unsure])]
        )
        thresholds[name] = _least_cost(levels[:, 0], costs, 0.5, 0.3)
    return thresholds


def _fit_trust(readings: Sequence[Reading]) -> dict[str, float]:
    """Any rate for a sound without breathing is a wrong one."""
    rows = [(r.trial.rate_bpm or np.nan, r.rate_bpm, r.raw_confidence, r.breathing) for r in readings]
    true_bpm, found_bpm, raw_confidence, breathing = np.array(rows, float).reshape(-1, 4).T
    right, raw = is_close(true_bpm, found_bpm), logit(np.clip(raw_confidence, 1e-4, 1 - 1e-4))

    def confidence(line: Array) -> Array:
        return expit(line[0] * raw + line[1]) * np.minimum(1, breathing / SURELY_HEARD)

    def cost(line: Array) -> float:
        likelihood = np.where(right, confidence(line), 1 - confidence(line))
        # The pull towards "no change" keeps a handful of validation files from claiming certainty.
        return float(-np.log(likelihood + 1e-9).sum() + 10 * (line[0] - 1) ** 2 + 2 * line[1] ** 2)

    line, candidates = minimize(cost, [1.0, 0.0]).x, np.arange(70, 91) / 100
    trusted = confidence(line) >= candidates[:, None]
    costs = _WRONG_COST * (trusted & ~right).sum(1) + (~trusted & right).sum(1)
    slope, intercept = line.round(4).tolist()
    return {"slope": slope, "intercept": intercept, "ok": _least_cost(candidates, costs, _USUAL_OK, _PULL)}


def _fit_detection(breathers: Sequence[Reading], others: Sequence[Reading]) -> dict[str, float]:
    """The threshold for "breathing is heard", and the weight that the rhythm has in it."""
    levels = np.arange(10, 71, 2)[:, None] / 100

    def heard(readings: Sequence[Reading], weight: float) -> Array:
        breathing, confidence = np.array([(r.breathing, r.raw_confidence) for r in readings]).reshape(-1, 2).T
        return with_more_odds(breathing, np.exp(weight * rhythm_evidence(breathing, confidence))) >= levels

    costs = {
        weight: _UNHEARD_COST * _share(~heard(breathers, weight)) + _share(heard(others, weight))
        for weight in _RHYTHM_WEIGHTS
    }
    weight = min(costs, key=lambda weight: costs[weight].min() + _RHYTHM_PULL * weight)
    return {"breathing": _least_cost(levels[:, 0], costs[weight], 0.4, 0.1), "rhythm_weight": weight}


def calibrate(readings: Sequence[Reading], conditions: Mapping[str, float]) -> dict[str, float]:
    """What a condition or a rule bars is untrusted whatever its confidence, so it has no say."""
    bars = np.array([conditions[name] if name in BARRING else 1 for name in CONDITIONS])
    breathers = [r for r in readings if r.trial.breathing and not (r.conditions > bars).any()]
    others = [r for r in readings if not r.trial.breathing and not r.trial.scene.endswith("clip")]
    rated = [reading for reading in breathers if reading.trial.rate_bpm]
    detection = _fit_detection([r for r in breathers if r.trial.scene != "changed"], others)
    return {
        **_fit_trust([r for r in (*rated, *others) if not r.is_rejected]),
        **detection,
        "clips": len(rated),
    }


def sound_thresholds(readings: Sequence[Reading], kinds: Sequence[str]) -> dict[str, float]:
    found = [decode_sounds(r.sounds, FRAME_RATE_HZ, dict.fromkeys(kinds, 0.01)) for r in readings]
    levels = np.arange(40, 96, 2)[:, None] / 100
    thresholds = {}
    for kind in kinds:
        best = np.array([max((sound.score for sound in sounds if sound.kind == kind), default=0) for sounds in found])
        holds = np.array([any(event.label == kind for event in r.trial.events) for r in readings], bool)
        clean = np.array([r.trial.breathing and r.trial.scene in ("clean", "room", "bedside") for r in readings], bool)
        costs = _share(best[holds] < levels) + _INVENTED_COST * _share(best[clean] >= levels)
        costs += _HOUSE_COST * _share(best[np.array([r.trial.scene == "house" for r in readings], bool)] >= levels)
        thresholds[kind] = _least_cost(levels[:, 0], costs, 0.7, 0.3)
    return thresholds
