"""The lung-sound network as one graph from waveform to scores."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor, nn

from eupnea.arrays import SAMPLE_RATE
from eupnea.data.partition import Partition
from eupnea.export.agreement import check_waveforms
from eupnea.models.common.convert import convert, save_graph
from eupnea.models.common.spectrum import PowerSpectrum, prepare_waveform
from eupnea.models.wheeze import features
from eupnea.models.wheeze.calibration import LENIENT, choose_thresholds, event_thresholds
from eupnea.models.wheeze.net import WheezeNet, click_views, read_pitch_hz, spectrogram_views
from eupnea.models.wheeze.takes import FRAME_OFFSET_S, FRAME_S

SHAPES: dict[str, list[int | str]] = {
    "waveform": [1, "samples"],
    "wheeze_probabilities": [1, "frames"],
    "pitch_hz": [1, "frames"],
    "crackle_probabilities": [1, "frames"],
}


class WheezeGraph(nn.Module):
    def __init__(self, net: WheezeNet) -> None:
        super().__init__()
        self.net = net
        self.spectrum = PowerSpectrum(features.WHEEZE_WINDOW, features.WHEEZE_HOP, features.WHEEZE_BINS)
        self.quick_spectrum = PowerSpectrum(features.CRACKLE_WINDOW, features.CRACKLE_HOP, features.CRACKLE_BINS)

    def forward(self, waveform: Tensor) -> tuple[Tensor, ...]:
        """[1, samples] to the outputs in `SHAPES`."""
        waveform = prepare_waveform(waveform, features.WHEEZE_WINDOW + 7 * features.WHEEZE_HOP)
        views = spectrogram_views(self.spectrum(waveform))
        scores = self.net(views, click_views(self.quick_spectrum(waveform))).sigmoid()
        return scores[:, 0], read_pitch_hz(views), scores[:, 1]


def export_wheeze(net: WheezeNet, partition: Partition, path: Path) -> dict[str, Any]:
    """The graph lists crackles only if some were labelled in training."""
    model = convert(WheezeGraph(net.cpu()).eval(), [*check_waveforms(), np.zeros((1, 10), np.float32)], SHAPES)
    crackles = any(event.label == "crackle" for recording in partition.train for event in recording.crackle_events)
    sought = ["wheeze", *["crackle"] * crackles]
    settings = {
        "kind": "wheeze",
        "sample_rate": SAMPLE_RATE,
        "frame_rate_hz": 1 / FRAME_S,
        "frame_offset_s": FRAME_OFFSET_S,
    }
    with tempfile.TemporaryDirectory() as scratch:
        lenient = {name: value for one in sought for name, value in event_thresholds(one, *LENIENT).items()}
        save_graph(model, settings | {"thresholds": lenient}, Path(scratch, path.name))
        thresholds = choose_thresholds(Path(scratch), partition.validation, sought)
    save_graph(model, settings | {"thresholds": thresholds}, path)
    return thresholds
