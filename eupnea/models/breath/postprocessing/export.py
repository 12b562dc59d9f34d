"""Calibrates the breath graph on the validation subjects, and writes it as ONNX."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from eupnea.core import trust
from eupnea.core.arrays import SAMPLE_RATE
from eupnea.data.partition import Partition
from eupnea.data.scenes.suite import Trial
from eupnea.export.agreement import check_waveforms
from eupnea.models.breath.network.net import BreathNet
from eupnea.models.breath.network.rate_head import FRAME_RATE_HZ
from eupnea.models.breath.postprocessing.calibration import (
    SURELY_HEARD,
    Reading,
    calibrate,
    calibration_trials,
    condition_thresholds,
    sound_thresholds,
)
from eupnea.models.breath.postprocessing.graph import SHAPES, BreathGraph, voices_among
from eupnea.models.common.convert import convert, save_graph
from eupnea.result import SOUND_KINDS

#: A graph of release 0.2.0 states none, and its shipped one has this. One fitted to a user's few recordings could take
#: the trust from every rate.
_UNSTATED_CALIBRATION = {"slope": 0.9927, "intercept": -0.1541, "conditions": dict.fromkeys(trust.CONDITIONS, 0.5)}


def read_trials(graph: BreathGraph, trials: Iterable[Trial]) -> Iterator[Reading]:
    """By a graph that is not yet calibrated."""
    for trial in trials:
        with torch.no_grad():
            outputs = dict(zip(list(SHAPES)[1:], graph(torch.from_numpy(trial.samples)[None]), strict=True))
        rate_bpm, confidence, heard = (float(outputs[name]) for name in ("rate_bpm", "confidence", "breathing"))
        yield Reading(
            replace(trial, samples=trial.samples[:0].copy()),
            rate_bpm,
            confidence / min(1, heard / SURELY_HEARD + 1e-6),
            heard,
            outputs["sound_probabilities"][0].numpy(),
            outputs["condition_probabilities"].numpy(),
        )


def calibrate_breath(net: BreathNet, partition: Partition, start: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """`start` is the metadata of a fine-tune's starting graph. Its thresholds were chosen on rooms, voices and bad
    microphones, so they stay unless the validation side has rooms too."""
    known = dict((start or {}).get("sounds", {}))
    taught = {r.kind for r in partition.train} | {sound.label for r in partition.train for sound in r.sounds}
    kept: dict[str, Any] = {}
    if start and not any(recording.kind == "room" for recording in partition.validation):
        kept = {**start["thresholds"], **start.get("calibration", _UNSTATED_CALIBRATION)}
        if not taught.intersection(SOUND_KINDS) - set(known):
            return {**kept, "sounds": known, "clips": 0}
    graph = BreathGraph(net.cpu()).eval()
    graph.voices = voices_among({*taught, *known})
    readings = list(read_trials(graph, calibration_trials(partition.validation)))
    conditions = condition_thresholds(readings)
    clipped = {recording.kind for recording in partition.validation}
    chosen = [kind for kind in SOUND_KINDS if kind in taught and (kind in clipped or kind not in known)]
    sounds = known | sound_thresholds(readings, chosen)
    return {**calibrate(readings, conditions), "sounds": sounds, "conditions": conditions, **kept}


def export_breath(net: BreathNet, calibration: Mapping[str, Any], path: Path) -> None:
    graph = BreathGraph(net.cpu()).eval()
    graph.calibration = (calibration["slope"], calibration["intercept"])
    graph.thresholds = {name: calibration[name] for name in graph.thresholds}
    graph.voices = voices_among(calibration["sounds"])
    graph.condition_thresholds = torch.tensor([calibration["conditions"][name] for name in trust.CONDITIONS])
    settings = {
        "kind": "breath",
        "sample_rate": SAMPLE_RATE,
        "frame_rate_hz": FRAME_RATE_HZ,
        "thresholds": graph.thresholds,
        "sounds": calibration["sounds"],
        "calibration": {name: calibration[name] for name in ("slope", "intercept", "conditions")},
    }
    waveforms = check_waveforms()
    waveforms += [np.pad(waveforms[0], ((0, 0), (3 * SAMPLE_RATE, 2 * SAMPLE_RATE))), np.zeros((1, 10), np.float32)]
    save_graph(
        convert(graph, waveforms, SHAPES | {"embedding": [1, "frames", net.encoder.out_channels]}), settings, path
    )
