"""Live analysis: chunks of any size in, an update each half second out, in constant memory."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from eupnea.analysis.alarms import SIGNAL_LOST_S, AlarmRules
from eupnea.analysis.live import LONG_WINDOW_S, SLOW_BPM, STEP_S, WINDOW_S, Listener, Update
from eupnea.audio.live import STALL_S
from eupnea.audio.pcm import PcmStream
from eupnea.audio.samples import ChunkShapes, as_samples, checked_rate, pcm_to_float
from eupnea.audio.source import Source, check_limits
from eupnea.audio.streams import is_bytes
from eupnea.core.arrays import Array
from eupnea.errors import AudioError, EupneaError
from eupnea.infer import DOUBTED_CONFIDENCE, RATE_ALERTS, Analyzer, Options, PathLike, doubt_warnings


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
        self.sample_rate = checked_rate(sample_rate)
        self._analyzer = Analyzer(Options.from_keywords(method, phases, wheeze, model, alarms))
        #: Says so if the classic methods stand in for a network.
        self.warnings = self._analyzer.methods.warnings
        self._listener = self._listen_from(0)
        self._converter = self._analyzer.converter(self.sample_rate, live=True)
        self._bytes, self._shapes = PcmStream(self.sample_rate), ChunkShapes()
        self._step = round(STEP_S * self.sample_rate)
        self._pending: Array | None = None
        self._filled = 0
        self._stalled_s = 0.0
        self._lost = False

    def _listen_from(self, start_s: float) -> Listener:
        analyzer = self._analyzer
        return Listener(analyzer.methods, analyzer.models, analyzer.options.alarms, start_s)

    @property
    def time_s(self) -> float:
        """The length of the sound up to the last update."""
        return self._converter.frames / self.sample_rate

    def sound_warnings(self) -> list[str]:
        """About the sound so far, such as clipping or a channel that is left out."""
        return [*self._converter.warnings(), *doubt_warnings(self._converter.doubts())]

    def push(self, samples: Array | bytes | bytearray | memoryview) -> list[Update]:
        """Take samples as `analyze` does, in chunks of any size; give the updates that are now due."""
        frames = self._frames(samples)
        if not frames.size:
            return []
        if self._pending is None:
            check_limits(self.sample_rate, frames.shape[1], 0)
            self._pending = np.zeros((self._step, frames.shape[1]), np.float32)
        if frames.shape[1] != self._pending.shape[1]:
            raise AudioError(f"the stream had {self._pending.shape[1]} channels, and now has {frames.shape[1]}")
        if self._lost:  # what comes now may not follow on from what came before
            self._listener = self._listen_from(self.time_s)
        self._stalled_s, self._lost = 0.0, False
        updates = []
        while len(frames):
            count = min(len(frames), self._step - self._filled)
            self._pending[self._filled : self._filled + count] = pcm_to_float(frames[:count])
            self._filled, frames = (self._filled + count) % self._step, frames[count:]
            if not self._filled:
                update = self._listener.advance(self._converter.convert(self._pending), self.time_s)
                updates.append(_distrust(update) if self._converter.doubts() else update)
        return updates

    def stall(self, seconds: float) -> list[Update]:
        """Say that so much more time has passed with no sound. It counts towards `signal_lost`, and is no sound."""
        if not (isinstance(seconds, Real) and seconds >= 0):
            raise EupneaError(f"a stall lasts zero or more seconds, not {seconds!r}")
        self._stalled_s += seconds
        flat_s = self.time_s - self._listener.last_signal_s
        self._lost = flat_s + self._stalled_s >= min(SIGNAL_LOST_S, self._analyzer.options.alarms.no_breath_s)
        if not self._lost:
            return []
        return [
            Update(
                time_s=round(self.time_s, 3),
                status="no_breathing",
                rate_bpm=None,
                confidence=None,
                phase=None,
                wheeze=False,
                alerts=("signal_lost",),
            )
        ]

    def _frames(self, samples: Array | bytes | bytearray | memoryview) -> Array:
        if not is_bytes(samples):
            return self._shapes.as_frames(as_samples(samples))
        frames = self._bytes.feed(bytes(samples))
        if self._bytes.sample_rate != self.sample_rate:
            raise AudioError(
                f"the WAV header states {self._bytes.sample_rate} Hz, and the monitor {self.sample_rate:g}"
            )
        return frames


def _distrust(update: Update) -> Update:
    return replace(
        update,
        status="uncertain" if update.status == "ok" else update.status,
        confidence=update.confidence and min(update.confidence, DOUBTED_CONFIDENCE),
        alerts=tuple(kind for kind in update.alerts if kind not in RATE_ALERTS),
    )


def follow(
    source: Source, start: Callable[[float], Monitor], warn: Callable[[str], None]
) -> Generator[Update, None, None]:
    """The updates of a source from `audio.live`, by a monitor that `start` makes for its sample rate."""
    monitor, faults, said = start(source.sample_rate), source.faults, set()

    def say(warnings: Sequence[str]) -> None:
        for warning in warnings:
            if warning not in said:
                said.add(warning)
                warn(warning)

    say([*monitor.warnings, *faults.notes, *doubt_warnings(faults.reasons)])
    try:
        for block in source.blocks:
            if len(block) and source.sample_rate != monitor.sample_rate:
                monitor = start(source.sample_rate)
                say(faults.notes)
            for update in monitor.push(block) if len(block) else monitor.stall(STALL_S):
                window_s = LONG_WINDOW_S if (update.rate_bpm or 0) < SLOW_BPM else WINDOW_S
                yield _distrust(update) if faults.spoil(update.time_s - window_s, update.time_s) else update
    finally:  # these hold counts, and Ctrl-C is how a live stream ends
        say([*faults.warnings(monitor.time_s), *monitor.sound_warnings()])
