"""The wheeze network as one graph from waveform to scores, with its threshold from the validation subjects."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from eupnea.arrays import SAMPLE_RATE
from eupnea.audio.mono import read_mono
from eupnea.data.recording import LabelledRecording
from eupnea.evaluate.metrics import area_under_roc, detection_scores, flagging_score
from eupnea.export.agreement import check_waveforms
from eupnea.methods.networks import decode_wheezes
from eupnea.models.common.convert import convert, save_graph
from eupnea.models.common.spectrum import PowerSpectrum, prepare_waveform
from eupnea.models.wheeze.features import WHEEZE_BINS, WHEEZE_HOP, WHEEZE_WINDOW
from eupnea.models.wheeze.net import WheezeNet, read_pitch_hz, spectrogram_views

SHAPES: dict[str, list[int | str]] = {
    "waveform": [1, "samples"],
    "wheeze_probabilities": [1, "frames"],
    "pitch_hz": [1, "frames"],
}
_FALSE_PER_MINUTE = 0.5


class WheezeGraph(nn.Module):
    def __init__(self, net: WheezeNet) -> None:
        super().__init__()
        self.net = net
        self.spectrum = PowerSpectrum(WHEEZE_WINDOW, WHEEZE_HOP, WHEEZE_BINS)

    def forward(self, waveform: Tensor) -> tuple[Tensor, Tensor]:
        """[1, samples] to the outputs in `SHAPES`."""
        views = spectrogram_views(self.spectrum(prepare_waveform(waveform, WHEEZE_WINDOW + 7 * WHEEZE_HOP)))
        return self.net(views).sigmoid(), read_pitch_hz(views)


def _settings(threshold: float) -> dict[str, Any]:
    return {
        "kind": "wheeze",
        "sample_rate": SAMPLE_RATE,
        "frame_rate_hz": SAMPLE_RATE / (2 * WHEEZE_HOP),
        "frame_offset_s": (WHEEZE_WINDOW - WHEEZE_HOP) / 2 / SAMPLE_RATE,
        "thresholds": {"wheeze": threshold, "wheeze_edge": round(0.8 * threshold, 4), "wheeze_frames": 2},
    }


def _choose_threshold(graph: WheezeGraph, validation: list[LabelledRecording]) -> float:
    """The best balanced accuracy plus AUC of the reported wheezes, with few false ones in healthy adults."""
    recordings = [r for r in validation if r.wheeze_events or r.dataset == "rrujo"]
    with torch.no_grad():
        outputs = [[t[0].numpy() for t in graph(torch.from_numpy(read_mono(r.path)[0])[None])] for r in recordings]
    thresholds = np.arange(10, 91, 2) / 100
    merits, allowed = np.zeros((2, len(thresholds)))
    for index, threshold in enumerate(thresholds):
        settings = _settings(threshold)
        events: dict[str, list[tuple[bool, float]]] = {}
        false_wheezes = healthy_s = 0.0
        for recording, (scores, pitches_hz) in zip(recordings, outputs, strict=True):
            found = decode_wheezes(scores, pitches_hz, settings)
            for event in recording.wheeze_events:
                events.setdefault(recording.dataset, []).append((event.label == "wheeze", flagging_score(event, found)))
            if not recording.wheeze_events:
                false_wheezes += len(found)
                healthy_s += len(scores) / settings["frame_rate_hz"]
        for pairs in events.values():
            labels, printed = np.array(pairs).T
            balanced = detection_scores(labels > 0, printed > 0)["balanced_accuracy"] or 0
            merits[index] += np.sqrt(labels.sum()) * (balanced + (area_under_roc(labels > 0, printed) or 0))
        allowed[index] = false_wheezes <= _FALSE_PER_MINUTE * healthy_s / 60
    # Smoothed, because a few events more or less would otherwise move it far.
    smooth = np.convolve(np.pad(merits, 2, "edge"), np.ones(5), "valid") * allowed
    return float(thresholds[smooth.argmax()]) if smooth.any() else 0.5


def export_wheeze(net: WheezeNet, validation: list[LabelledRecording], path: Path) -> dict[str, Any]:
    graph = WheezeGraph(net.cpu()).eval()
    settings = _settings(_choose_threshold(graph, validation))
    save_graph(convert(graph, [*check_waveforms(), np.zeros((1, 10), np.float32)], SHAPES), settings, path)
    return settings["thresholds"]
