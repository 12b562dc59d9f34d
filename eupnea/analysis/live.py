"""The analysis of each step of a live sound. It knows nothing of how the sound arrives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from eupnea.analysis.alarms import AlarmRules, Alarms, Observation
from eupnea.analysis.chunks import signal_ticks
from eupnea.analysis.gaps import GAP_S, voices_of
from eupnea.arrays import Array
from eupnea.intervals import Interval, Timed, covered_s
from eupnea.result import SCHEMA, AlertKind, Result, SoundKind, Status

STEP_S = 0.5
#: The short window follows a change quickly; slow breathing needs the long one to hold enough breaths.
WINDOW_S, LONG_WINDOW_S, SLOW_BPM = 16, 45, 10.5
#: The newest frames have no future to go by, so "now" is this long ago.
LAG_S = 0.2
#: A cough is counted, and a voice timed, once this much has followed it.
SETTLED_S = 1.0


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
    #: What is heard now beside the breath, and how many coughs have begun since the last update.
    sound: SoundKind | None = None
    new_coughs: int = 0
    crackle: bool = False
    #: The verdicts on the last window.
    wheezing: bool | None = None
    crackling: bool | None = None


class Listener:
    def __init__(
        self, analyze: Callable[[list[Array]], Result], sample_rate: int, rules: AlarmRules, start_s: float = 0.0
    ) -> None:
        self._analyze, self._sample_rate = analyze, sample_rate
        self._alarms = Alarms(rules)
        self._recent = np.zeros(0, np.float32)
        self._last_breath_s = self.last_signal_s = start_s
        self._last_wheeze_s = self._last_cough_s = -math.inf
        self._voice_s = 0.0

    def _last(self, window_s: float) -> Result:
        return self._analyze([self._recent[-round(window_s * self._sample_rate) :]])

    def _read(self, time_s: float) -> Result:
        has_more = len(self._recent) > WINDOW_S * self._sample_rate
        result = self._last(WINDOW_S)
        if not has_more or result.status == "no_breathing":
            return result
        # In a pause, the breaths before it show the network what is only the room.
        if result.breaths is not None and result.status != "ok" and time_s - self._last_breath_s > GAP_S:
            return self._last(LONG_WINDOW_S)
        if (result.rate_bpm or 0) < SLOW_BPM:
            longer = self._last(LONG_WINDOW_S)
            # A faster rate over the long window is the past, not a better view of the present.
            if longer.status == "ok" and (longer.rate_bpm or 0) < min(SLOW_BPM, 1.25 * (result.rate_bpm or SLOW_BPM)):
                return longer
        return result

    def _count_coughs(self, result: Result, offset_s: float, time_s: float) -> int:
        coughs = [sound for sound in result.sounds or () if sound.kind == "cough"]
        middles_s = [offset_s + (cough.start_s + cough.end_s) / 2 for cough in coughs]
        earliest_s = max(self._last_cough_s, time_s - 3 * SETTLED_S)
        new = [cough for cough, s in zip(coughs, middles_s, strict=True) if earliest_s < s <= time_s - SETTLED_S]
        self._last_cough_s = offset_s + new[-1].end_s if new else self._last_cough_s
        return len(new)

    def advance(self, new: Array, time_s: float) -> Update:
        """`new` is one step of mono sound, which ends at `time_s`."""
        self._recent = np.concatenate([self._recent, new])[-LONG_WINDOW_S * self._sample_rate :]
        result = self._read(time_s)
        end_s = result.duration_s or 0.0
        offset_s = time_s - end_s
        if signal_ticks(self._recent[-5 * self._sample_rate :], self._sample_rate)[-round(STEP_S / 0.05) :].any():
            self.last_signal_s = time_s
        if result.phases:
            self._last_breath_s = max(self._last_breath_s, offset_s + result.phases[-1].end_s)
        if result.wheezing and result.wheezes:
            self._last_wheeze_s = max(self._last_wheeze_s, offset_s + result.wheezes[-1].end_s)
        settled = Interval(end_s - SETTLED_S - STEP_S, end_s - SETTLED_S)
        self._voice_s += covered_s(settled, voices_of(result.sounds or ()))

        status, rate_bpm = result.status, result.rate_bpm
        if rate_bpm and time_s - self._last_breath_s > max(6, 1.5 * 60 / rate_bpm):  # those breaths have stopped
            status, rate_bpm = "no_breathing", None
        trusted_bpm = rate_bpm if status == "ok" else None
        heard_s = self._last_breath_s, self._last_wheeze_s, self.last_signal_s
        self._alarms.update(Observation(time_s, trusted_bpm, *heard_s, self._voice_s))

        def is_recent(events: Sequence[Timed] | None) -> bool:
            return any(event.end_s >= end_s - STEP_S - LAG_S for event in events or ())

        sounding = [phase.phase for phase in result.phases if phase.start_s <= end_s - LAG_S < phase.end_s]
        return Update(
            time_s=round(time_s, 3),
            status=status,
            rate_bpm=rate_bpm,
            confidence=result.confidence if rate_bpm else None,
            phase=None if status == "no_breathing" or not result.phases else sounding[0] if sounding else "pause",
            wheeze=is_recent(result.wheezes),
            alerts=tuple(sorted(self._alarms.active)),
            sound=next((sound.kind for sound in reversed(result.sounds or ()) if is_recent([sound])), None),
            new_coughs=self._count_coughs(result, offset_s, time_s),
            crackle=is_recent(result.crackles),
            wheezing=result.wheezing,
            crackling=result.crackling,
        )
