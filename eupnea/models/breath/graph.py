"""The default network as one graph from waveform to rate, calibrated on the validation subjects."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from eupnea.arrays import SAMPLE_RATE
from eupnea.data.partition import Partition
from eupnea.export.agreement import check_waveforms
from eupnea.models.breath.alternation import undo_doubling
from eupnea.models.breath.calibration import Reading, calibrate, calibration_trials, sound_thresholds
from eupnea.models.breath.features import HOP, WINDOW, mel_transform
from eupnea.models.breath.net import BreathNet, pool_breathing
from eupnea.models.breath.rate_head import FRAME_RATE_HZ, breathing_weight, median_rate_bpm, read_rate
from eupnea.models.common.convert import convert, save_graph
from eupnea.models.common.spectrum import PowerSpectrum, prepare_waveform
from eupnea.result import SOUND_KINDS

_WINDOW_LIMIT = 40 * FRAME_RATE_HZ
_CLEAR_PEAK = 0.65
_NO_PHASE = 0.15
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
    "sound_probabilities": [1, "frames", len(SOUND_KINDS)],
    "cycle": [1, "frames", 2],
}


def part_coughs(named: Tensor) -> Tensor:
    """Probabilities [1, names, frames] to [1, frames, kinds], with a frame of zero before each new cough."""
    onset = named[:, -1:]
    is_peak = (onset >= nn.functional.max_pool1d(onset, 7, 1, 3)) & (onset > 0.25)
    before_peak = nn.functional.pad(is_peak.float()[:, :, 1:], (0, 1))
    return torch.cat([named[:, :1] * (1 - before_peak), named[:, 1:-1]], 1).transpose(1, 2)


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
        sounding = frames.phase.softmax(1)[:, :2] * ((breathing - _NO_PHASE) / 0.3).clamp(0, 1)[:, None]
        phases = torch.cat([sounding, (1 - sounding.sum(1, keepdim=True)).clamp(min=0)], 1).transpose(1, 2)

        count = breathing.shape[1] // _WINDOW_LIMIT + 1
        length = breathing.shape[1] // count

        def in_windows(values: Tensor) -> Tensor:
            return values[..., : count * length].reshape(-1, count, length).transpose(0, 1)

        signals = in_windows(frames.signals).reshape(count, *frames.signals.shape[1:3], length)
        weight, phase = breathing_weight(breathing), frames.phase.softmax(1)
        parts = (in_windows(frames.cycle), in_windows(phase), in_windows(weight)[:, 0], in_windows(breathing)[:, 0])
        whole = self._rate(frames.signals, frames.cycle, phase, weight, breathing)
        sounds = part_coughs(frames.named.sigmoid())
        return *whole, phases, breathing, *self._rate(signals, *parts), sounds, frames.cycle.transpose(1, 2)

    def _rate(
        self, signals: Tensor, cycle: Tensor, phase: Tensor, weight: Tensor, breathing: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        logits = self.net.rate_head(signals, cycle, phase, weight)
        peak_bpm, close = read_rate(logits)
        rate_bpm, sure = undo_doubling(signals[:, -1], weight, peak_bpm)
        # Where no peak stands out, as in uneven breathing, the median errs least.
        rate_bpm = torch.where((close < _CLEAR_PEAK) & (rate_bpm == peak_bpm), median_rate_bpm(logits), rate_bpm)
        close = close.clamp(1e-4, 1 - 1e-4)
        heard = pool_breathing(breathing)
        slope, intercept = self.calibration
        return rate_bpm, torch.sigmoid(slope * torch.log(close / (1 - close)) + intercept) * heard * sure, heard


def export_breath(net: BreathNet, partition: Partition, path: Path) -> dict[str, Any]:
    graph = BreathGraph(net.cpu()).eval()
    readings = []
    with torch.no_grad():
        for trial in calibration_trials(partition.validation):
            outputs = dict(zip(list(SHAPES)[1:], graph(torch.from_numpy(trial.samples)[None]), strict=True))
            rate_bpm, confidence, heard = (float(outputs[name]) for name in ("rate_bpm", "confidence", "breathing"))
            sounds = outputs["sound_probabilities"][0].numpy()
            readings.append(
                Reading(
                    replace(trial, samples=trial.samples[:0].copy()),
                    rate_bpm,
                    confidence / max(heard, 1e-6),
                    heard,
                    sounds,
                )
            )
    calibration: dict[str, Any] = calibrate(readings)
    taught = {r.kind for r in partition.train} | {sound.label for r in partition.train for sound in r.sounds}
    calibration["sounds"] = sound_thresholds(readings, [kind for kind in SOUND_KINDS if kind in taught])
    graph.calibration = (calibration["slope"], calibration["intercept"])
    settings = {
        "kind": "breath",
        "sample_rate": SAMPLE_RATE,
        "frame_rate_hz": FRAME_RATE_HZ,
        "thresholds": {"ok": calibration["ok"], "breathing": calibration["breathing"]},
        "sounds": calibration["sounds"],
    }
    save_graph(convert(graph, [*check_waveforms(), np.zeros((1, 10), np.float32)], SHAPES), settings, path)
    return calibration
