"""The outputs of the breath network, as estimates."""

import numpy as np

from eupnea.methods.estimates import Hearing, PhaseEstimate, RateEstimate
from eupnea.methods.graphs import Models
from eupnea.methods.phase_events import decode_phases
from eupnea.methods.sound import Sound
from eupnea.methods.sound_events import decode_sounds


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
