"""The default network as one graph from waveform to rate, calibrated on the validation subjects."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from eupnea.arrays import SAMPLE_RATE
from eupnea.data.recording import LabelledRecording
from eupnea.data.trials import trial_clips
from eupnea.export.agreement import check_waveforms
from eupnea.models.breath.alternation import undo_doubling
from eupnea.models.breath.calibration import calibrate
from eupnea.models.breath.features import HOP, WINDOW, mel_transform
from eupnea.models.breath.net import BreathNet, pool_breathing
from eupnea.models.breath.rate_head import FRAME_RATE_HZ, median_rate_bpm, read_rate
from eupnea.models.common.convert import convert, save_graph
from eupnea.models.common.spectrum import PowerSpectrum, prepare_waveform

_WINDOW_LIMIT = 40 * FRAME_RATE_HZ
_CLEAR_PEAK = 0.65
_BINS = range(2, 162)
SHAPES: dict[str, list[int | str]] = {
    "waveform": [1, "samples"],
    "rate_bpm": [1],
    "confidence": [1],
    "breathing": [1],
    "phase_probabilities": [1, "frames", 3],
    "breathing_probabilities": [1, "frames"],
    "window_rate_bpm": ["windows"],
    "window_confidence": ["windows"],
    "window_breathing": ["windows"],
}


class BreathGraph(nn.Module):
    def __init__(self, net: BreathNet) -> None:
        super().__init__()
        self.net = net
        self.spectrum = PowerSpectrum(WINDOW, HOP, _BINS)
        filters = nn.functional.pad(mel_transform().mel_scale.fb.T, (0, 1))
        self.mel_filters = nn.Buffer(filters[:, _BINS.start : _BINS.stop].contiguous())
        #: Slope and intercept on the logit of the probability near the winning rate.
        self.calibration = (1.0, 0.0)

    def forward(self, waveform: Tensor) -> tuple[Tensor, ...]:
        """[1, samples] to the outputs in `SHAPES`."""
        frames = self.net(self.mel_filters @ self.spectrum(prepare_waveform(waveform, WINDOW + 7 * HOP)))
        breathing = frames.breathing.sigmoid()
        # Where it is surely not breathing, it is a pause.
        sounding = frames.phase.softmax(1)[:, :2] * (4 * breathing).clamp(max=1)[:, None]
        phases = torch.cat([sounding, (1 - sounding.sum(1, keepdim=True)).clamp(min=0)], 1).transpose(1, 2)

        count = breathing.shape[1] // _WINDOW_LIMIT + 1
        length = breathing.shape[1] // count

        def in_windows(values: Tensor) -> Tensor:
            return values[..., : count * length].reshape(-1, count, length).transpose(0, 1)

        signals = in_windows(frames.signals).reshape(count, *frames.signals.shape[1:3], length)
        windows = self._rate(signals, in_windows(frames.cycle), in_windows(breathing)[:, 0])
        return *self._rate(frames.signals, frames.cycle, breathing), phases, breathing, *windows

    def _rate(self, signals: Tensor, cycle: Tensor, breathing: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        logits = self.net.rate_head(signals, cycle)
        peak_bpm, close = read_rate(logits)
        rate_bpm, sure = undo_doubling(signals[:, -1], peak_bpm)
        # Where no peak stands out, as in uneven breathing, the median errs least.
        rate_bpm = torch.where((close < _CLEAR_PEAK) & (rate_bpm == peak_bpm), median_rate_bpm(logits), rate_bpm)
        close = close.clamp(1e-4, 1 - 1e-4)
        heard = pool_breathing(breathing)
        slope, intercept = self.calibration
        return rate_bpm, torch.sigmoid(slope * torch.log(close / (1 - close)) + intercept) * heard * sure, heard


def export_breath(net: BreathNet, validation: list[LabelledRecording], path: Path) -> dict[str, Any]:
    graph = BreathGraph(net.cpu()).eval()
    trials = []
    with torch.no_grad():
        for clip in trial_clips(validation):
            rate_bpm, confidence, heard = (float(value) for value in graph(torch.from_numpy(clip.samples)[None])[:3])
            trials.append((clip, rate_bpm, confidence / max(heard, 1e-6), heard))
    calibration = calibrate(trials)
    graph.calibration = (calibration["slope"], calibration["intercept"])
    settings = {
        "kind": "breath",
        "sample_rate": SAMPLE_RATE,
        "frame_rate_hz": FRAME_RATE_HZ,
        "thresholds": {"ok": calibration["ok"], "breathing": calibration["breathing"]},
    }
    save_graph(convert(graph, [*check_waveforms(), np.zeros((1, 10), np.float32)], SHAPES), settings, path)
    return calibration
