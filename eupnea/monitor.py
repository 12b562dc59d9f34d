"""Live analysis: chunks of any size in, an update each half second out, in constant memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eupnea.analysis.alarms import AlarmRules, Alarms, Observation
from eupnea.analysis.chunks import signal_ticks
from eupnea.arrays import Array
from eupnea.audio.decode import check_limits, pcm_to_float
from eupnea.audio.mono import MonoConverter
from eupnea.errors import AudioError
from eupnea.infer import Analyzer, Options, PathLike
from eupnea.result import SCHEMA, AlertKind, Result, Status

STEP_S = 0.5
#: The short window follows a change quickly; slow breathing needs the long one to hold enough breaths.
WINDOW_S, LONG_WINDOW_S, SLOW_BPM = 16, 45, 10.5
#: The newest frames have no future to go by, so "now" is this long ago.
LAG_S = 0.2


@dataclass(frozen=True, kw_only=True)
class Update:
    """The state at `time_s` from the start of the stream. Trust the rate when `status` is `ok`."""

    schema: int = SCHEMA
    time_s: float
    status: Status
    rate_bpm: float | None
    confidence: float | None
    phase: Literal["inhale", "exhale", "pause"] | None
    wheeze: bool
    alerts: tuple[AlertKind, ...]


class Monitor:
    """`for update in monitor.push(chunk)`. The keywords are those of `analyze`."""

    def __init__(
        self,
        sample_rate: float,
        *,
        method: str | None = None,
        phases: str | None = None,
        wheeze: str | None = None,
        model: PathLike | Sequence[PathLike] | None = None,
        alarms: AlarmRules | None = None,
    ) -> None:
        check_limits(sample_rate, 1, 0)
        self._analyzer = Analyzer(
            Options(method=method, phases=phases, wheeze=wheeze, models=Options.model_paths(model))
        )
        #: Says so if the classic methods stand in for a network.
        self.warnings = self._analyzer.methods.warnings
        self._converter = MonoConverter(sample_rate, self._analyzer.sample_rate)
        self._alarms = Alarms(alarms or AlarmRules())
        self._step = round(STEP_S * sample_rate)
        self._pending: Array | None = None
        self._filled = 0
        self._recent = np.zeros(0, np.float32)
        self._last_breath_s = self._last_signal_s = 0.0
        self._last_wheeze_s = -math.inf

    def push(self, samples: Array) -> list[Update]:
        """Take [frames] or [frames, channels], as floats or PCM integers; give the updates that are now due."""
        samples = np.asarray(samples)
        if samples.dtype.kind not in "iuf" or samples.ndim not in (1, 2):
            raise AudioError("samples must be real numbers of shape [frames] or [frames, channels]")
        samples = samples[:, None] if samples.ndim == 1 else samples
        if self._pending is None:
            check_limits(self._converter.source_rate, samples.shape[1], 0)
            self._pending = np.zeros((self._step, samples.shape[1]), np.float32)
        if samples.shape[1] != self._pending.shape[1]:
            raise AudioError(f"the stream had {self._pending.shape[1]} channels, and now has {samples.shape[1]}")
        updates = []
        while len(samples):
            count = min(len(samples), self._step - self._filled)
            self._pending[self._filled : self._filled + count] = pcm_to_float(samples[:count])
            self._filled, samples = (self._filled + count) % self._step, samples[count:]
            if not self._filled:
                updates.append(self._advance(self._converter.convert(self._pending)))
        return updates

    def _analyse(self, window_s: float) -> Result:
        return self._analyzer.analyze_blocks([self._recent[-round(window_s * self._analyzer.sample_rate) :]])

    def _advance(self, new: Array) -> Update:
        sample_rate = self._analyzer.sample_rate
        self._recent = np.concatenate([self._recent, new])[-LONG_WINDOW_S * sample_rate :]
        time_s = self._converter.frames / self._converter.source_rate
        result = self._analyse(WINDOW_S)
        if result.status != "no_breathing" and (result.rate_bpm or 0) < SLOW_BPM and time_s > WINDOW_S:
            longer = self._analyse(LONG_WINDOW_S)
            # A faster rate over the long window is the past, not a better view of the present.
            if longer.status == "ok" and (longer.rate_bpm or 0) < min(SLOW_BPM, 1.25 * (result.rate_bpm or SLOW_BPM)):
                result = longer
        end_s = result.duration_s or 0.0
        if signal_ticks(self._recent[-5 * sample_rate :], sample_rate)[-round(STEP_S / 0.05) :].any():
            self._last_signal_s = time_s
        if result.phases:
            self._last_breath_s = max(self._last_breath_s, time_s - end_s + result.phases[-1].end_s)
        if result.wheezes:
            self._last_wheeze_s = max(self._last_wheeze_s, time_s - end_s + result.wheezes[-1].end_s)

        status, rate_bpm = result.status, result.rate_bpm
        if rate_bpm and time_s - self._last_breath_s > max(
            6, 1.5 * 60 / rate_bpm
        ):  # the rate of breaths that have stopped
            status, rate_bpm = "no_breathing", None
        trusted_bpm = rate_bpm if status == "ok" else None
        self._alarms.update(
            Observation(time_s, trusted_bpm, self._last_breath_s, self._last_wheeze_s, self._last_signal_s)
        )
        sounding = [phase.phase for phase in result.phases if phase.start_s <= end_s - LAG_S < phase.end_s]
        return Update(
            time_s=round(time_s, 3),
            status=status,
            rate_bpm=rate_bpm,
            confidence=result.confidence if rate_bpm else None,
            phase=None if status == "no_breathing" or not result.phases else sounding[0] if sounding else "pause",
            wheeze=time_s - self._last_wheeze_s <= STEP_S + LAG_S,
            alerts=tuple(sorted(self._alarms.active)),
        )
