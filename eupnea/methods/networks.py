"""The outputs of the two shipped networks, as estimates."""

from typing import Any

import numpy as np

from eupnea.arrays import Array
from eupnea.methods.estimates import Hearing, PhaseEstimate, RateEstimate, WheezeEstimate
from eupnea.methods.graphs import Models
from eupnea.methods.phase_events import decode_phases, runs_of
from eupnea.methods.sound import Sound
from eupnea.methods.sound_events import decode_sounds
from eupnea.result import Wheeze


def blstm_rate(sound: Sound, models: Models) -> RateEstimate:
    graph = models["breath"]
    outputs, thresholds = graph.listen(sound), graph.settings["thresholds"]

    def estimates(prefix: str, parts: tuple[RateEstimate, ...] = ()) -> tuple[RateEstimate, ...]:
        columns = [outputs[prefix + name].tolist() for name in ("rate_bpm", "confidence", "breathing")]
        return tuple(
            RateEstimate(
                rate_bpm, confidence, breathing >= thresholds["breathing"], confidence >= thresholds["ok"], parts
            )
            for rate_bpm, confidence, breathing in zip(*columns, strict=True)
        )

    return estimates("", estimates("window_"))[0]


def blstm_phases(sound: Sound, models: Models, rate_bpm: float) -> PhaseEstimate:
    graph = models["breath"]
    return decode_phases(graph.listen(sound)["phase_probabilities"][0], graph.settings["frame_rate_hz"], rate_bpm)


def blstm_hearing(sound: Sound, models: Models) -> Hearing:
    graph = models["breath"]
    outputs, frame_rate_hz = graph.listen(sound), graph.settings["frame_rate_hz"]
    thresholds = graph.settings.get("sounds", {})
    sounds = decode_sounds(outputs["sound_probabilities"][0], frame_rate_hz, thresholds) if thresholds else []
    cycle = outputs["cycle"][0] @ np.array([1, 1j]) if "cycle" in outputs else None
    return Hearing(tuple(thresholds), sounds, cycle, frame_rate_hz)


def decode_wheezes(scores: Array, pitches_hz: Array, settings: dict[str, Any]) -> list[Wheeze]:
    """A wheeze must reach one threshold somewhere, and lasts while it stays above a lower one."""
    thresholds, hop_s, offset_s = (settings["thresholds"], 1 / settings["frame_rate_hz"], settings["frame_offset_s"])
    wheezes = []
    for first, last, above in runs_of(scores >= thresholds["wheeze_edge"]):
        if above and last - first >= thresholds["wheeze_frames"] and scores[first:last].max() >= thresholds["wheeze"]:
            pitch_hz = np.sort(pitches_hz[first:last])[(last - first) // 2]
            wheezes.append(
                Wheeze(
                    offset_s + first * hop_s, offset_s + last * hop_s, float(pitch_hz), float(scores[first:last].max())
                )
            )
    return wheezes


def net_wheezes(sound: Sound, models: Models) -> WheezeEstimate:
    graph = models["wheeze"]
    outputs, settings = graph.listen(sound), graph.settings
    scores = outputs["wheeze_probabilities"][0]
    times_s = settings["frame_offset_s"] + (np.arange(len(scores)) + 0.5) / settings["frame_rate_hz"]
    return WheezeEstimate(decode_wheezes(scores, outputs["pitch_hz"][0], settings), scores, times_s)
