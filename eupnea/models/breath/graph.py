"""The default network as one graph from waveform to a trusted rate, calibrated on the validation subjects."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from eupnea import trust
from eupnea.arrays import SAMPLE_RATE
from eupnea.data.partition import Partition
from eupnea.export.agreement import check_waveforms
from eupnea.models.breath import decision
from eupnea.models.breath.alternation import undo_doubling
from eupnea.models.breath.calibration import SURELY_HEARD, Reading, calibrate, calibration_trials, sound_thresholds
from eupnea.models.breath.features import HOP, WINDOW, mel_transform
from eupnea.models.breath.net import BreathNet, Frames, pool_breathing
from eupnea.models.breath.rate_head import (
    FRAME_RATE_HZ,
    breathing_weight,
    correlate_while_breathing,
    median_rate_bpm,
    read_rate,
)
from eupnea.models.common.branch import skip_if_short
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
    "breath_starts": [1, "frames"],
    "trusted": [1],
    "doubts": [len(trust.DOUBTS)],
    "window_trusted": ["windows"],
}
#: Too short a sound has no rate. Not seeking one makes the live monitor's glances cheap.
_WITHOUT_A_RATE: dict[str, list[float] | str] = {
    **{prefix + name: [0] for prefix in ("", "window_") for name in ("rate_bpm", "confidence", "trusted")},
    "doubts": [doubt == "few_breaths" for doubt in trust.DOUBTS],
    "breath_starts": "breathing_probabilities",
}


def _sounding_frames(power: Tensor) -> tuple[Any, Any, Any]:
    """The first frame, the one after the last, and their number, without a second or more of digital silence at
    either end: that would pass for the noise floor."""
    level = nn.functional.avg_pool1d(power.sum(1, keepdim=True), 2)[0, 0]
    total = torch.as_tensor(level.shape[0])
    usual = level.sqrt().sum() / ((level > 1e-10 * level.max()).float().sum() + 1e-6)
    alive = (level >= 1e-8 * usual * usual).float()
    first, after = alive.argmax(), alive.flip(0).argmax()
    first, last = torch.where(first < FRAME_RATE_HZ, 0, first), total - torch.where(after < FRAME_RATE_HZ, 0, after)
    last = torch.minimum(torch.maximum(last, first + 4), total)
    return torch.minimum(first, last - 4), last, total


def part_coughs(named: Tensor) -> Tensor:
    """Probabilities [1, names, frames] to [1, kinds, frames], with a frame of zero before each new cough."""
    onset = named[:, -1:]
    is_peak = (onset >= nn.functional.max_pool1d(onset, 7, 1, 3)) & (onset > 0.25)
    before_peak = nn.functional.pad(is_peak.float()[:, :, 1:], (0, 1))
    return torch.cat([named[:, :1] * (1 - before_peak), named[:, 1:-1]], 1)


def _correlate_whole_and_windows(signals: Tensor, weight: Tensor, count: Any, size: Any) -> list[Tensor]:
    """The costly part of a reading, for which the windows are cut out. A single one is cut to two frames."""
    size = torch.where(count > 1, size, 2)
    signals_apart = signals[0, :, :, : count * size].reshape(*signals.shape[1:3], count, size).permute(2, 0, 1, 3)
    windows = correlate_while_breathing(signals_apart, weight[0, : count * size].reshape(count, size))
    return [torch.cat(both) for both in zip(correlate_while_breathing(signals, weight), windows, strict=True)]


class BreathGraph(nn.Module):
    def __init__(self, net: BreathNet) -> None:
        super().__init__()
        self.net = net
        self.spectrum = PowerSpectrum(WINDOW, HOP, _BINS)
        filters = nn.functional.pad(mel_transform().mel_scale.fb.T, (0, 1))
        self.mel_filters = nn.Buffer(filters[:, _BINS.start : _BINS.stop].contiguous())
        #: Slope and intercept on the logit of the probability near the winning rate.
        self.calibration = (1.0, 0.0)
        self.thresholds = {"ok": 0.75, "breathing": 0.4}
        #: For each kind of sound, whether it is a voice that the network was taught.
        self.voices: Tensor = nn.Buffer(torch.zeros(len(SOUND_KINDS)))

    def forward(self, waveform: Tensor) -> tuple[Tensor, ...]:
        """[1, samples] to the outputs in `SHAPES`."""
        power = self.mel_filters @ self.spectrum(prepare_waveform(waveform, WINDOW + 7 * HOP))
        first, last, total = _sounding_frames(power)
        frames = self.net(power[:, :, 2 * first : 2 * last])
        breathing, phase = frames.breathing.sigmoid(), frames.phase.softmax(1)
        # Where it is surely not breathing, it is a pause.
        sounding = (phase * ((breathing - _NO_PHASE) / 0.3).clamp(0, 1)[:, None])[:, :2]
        named, weight = part_coughs(frames.named.sigmoid()), breathing_weight(breathing)

        length = last - first
        count: Any = torch.div(length, _WINDOW_LIMIT, rounding_mode="floor") + 1
        size = torch.div(length, count, rounding_mode="floor")
        # One row for the whole sound and one for each window, read at once. A single window is the whole sound.
        rows: Any = count + (count > 1)
        row, frame = torch.arange(rows)[:, None], torch.arange(length)
        begins, ends = (row - 1).clamp(min=0) * size, torch.where(row > 0, row * size, length)
        within = ((frame >= begins) & (frame < ends)).float()
        correlated = [both[:rows] for both in _correlate_whole_and_windows(frames.signals, weight, count, size)]
        read = self._read(correlated, frames, phase, weight * within, breathing * within)
        whole, windows = (decision.Reading(*(one[part] for one in read)) for part in (slice(1), slice(-count, None)))

        confident = (windows.confidence >= self.thresholds["ok"]) & (windows.breathing >= self.thresholds["breathing"])
        window_of_frame = torch.minimum(torch.div(frame, size, rounding_mode="floor"), count - 1)
        local_bpm = torch.where(confident, windows.rate_bpm, whole.rate_bpm)[window_of_frame]
        starts = decision.find_starts(frames.cycle[0], sounding[0], local_bpm)
        broken = (torch.maximum((named[0] * self.voices[:, None]).amax(0), 1 - weight[0]) > 0.5).float()
        doubts = decision.find_doubts(read, begins, ends, starts, broken, self.thresholds["ok"])
        doubts, window_doubts = doubts[0], doubts[-count:]
        window_trusted = (1 - window_doubts.amax(1)) * (windows.breathing >= self.thresholds["breathing"]).float()
        doubts = torch.cat([doubts, decision.is_changing(windows.rate_bpm, 1 - window_doubts[:, :3].amax(1))])
        enough = (whole.breathing >= self.thresholds["breathing"]) & (length + 1 >= trust.SHORTEST_S * FRAME_RATE_HZ)

        def on_all_frames(values: Tensor) -> Tensor:
            before, after = (values.new_zeros(1, values.shape[1], missing) for missing in (first, total - last))
            return torch.cat([before, values, after], 2).transpose(1, 2)

        framewise = on_all_frames(torch.cat([sounding, breathing[:, None], named], 1))
        phases = torch.cat([framewise[..., :2], (1 - framewise[..., :2].sum(2, keepdim=True)).clamp(min=0)], 2)
        decided = on_all_frames(starts[None, None])[..., 0], (1 - doubts.amax(0, True)) * enough.float(), doubts
        return *whole[:3], phases, framewise[..., 2], *windows[:3], framewise[..., 3:], *decided, window_trusted

    def _read(
        self, correlated: list[Tensor], frames: Frames, phase: Tensor, weight: Tensor, breathing: Tensor
    ) -> decision.Reading:
        logits = self.net.rate_head(correlated, frames.cycle, phase, weight)
        peak_bpm, close = read_rate(logits)
        rate_bpm, sure = undo_doubling(frames.signals[:, -1], weight, peak_bpm)
        # Where no peak stands out, as in uneven breathing, the median errs least.
        rate_bpm = torch.where((close < _CLEAR_PEAK) & (rate_bpm == peak_bpm), median_rate_bpm(logits), rate_bpm)
        close = close.clamp(1e-4, 1 - 1e-4)
        heard = pool_breathing(breathing)
        slope, intercept = self.calibration
        confidence = (
            torch.sigmoid(slope * torch.log(close / (1 - close)) + intercept)
            * sure
            * (heard / SURELY_HEARD).clamp(max=1)
        )
        return decision.Reading(
            rate_bpm,
            confidence,
            heard,
            (weight.sum(1) + 1) / FRAME_RATE_HZ,
            decision.share_in_step(frames.cycle, phase, weight),
        )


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
                    confidence / min(1, heard / SURELY_HEARD + 1e-6),
                    heard,
                    sounds,
                )
            )
    calibration: dict[str, Any] = calibrate(readings)
    taught = {r.kind for r in partition.train} | {sound.label for r in partition.train for sound in r.sounds}
    calibration["sounds"] = sound_thresholds(readings, [kind for kind in SOUND_KINDS if kind in taught])
    graph.calibration = (calibration["slope"], calibration["intercept"])
    graph.thresholds = {name: calibration[name] for name in graph.thresholds}
    graph.voices = torch.tensor([float(kind != "snore" and kind in taught) for kind in SOUND_KINDS])
    settings = {
        "kind": "breath",
        "sample_rate": SAMPLE_RATE,
        "frame_rate_hz": FRAME_RATE_HZ,
        "thresholds": graph.thresholds,
        "sounds": calibration["sounds"],
    }
    waveforms = check_waveforms()
    waveforms += [np.pad(waveforms[0], ((0, 0), (3 * SAMPLE_RATE, 2 * SAMPLE_RATE))), np.zeros((1, 10), np.float32)]
    model = convert(graph, waveforms, SHAPES)
    skip_if_short(model, round(trust.SHORTEST_S * SAMPLE_RATE), _WITHOUT_A_RATE)
    save_graph(model, settings, path)
    return calibration
