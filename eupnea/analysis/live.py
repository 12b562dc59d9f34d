"""The analysis of each step of a live sound. It knows nothing of how the sound arrives.

A reading of the whole window gives the rate, the verdicts and the alarms. Between two, glances follow the breath.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from eupnea.analysis.alarms import AlarmRules, Alarms, Observation
from eupnea.analysis.chunks import signal_ticks
from eupnea.analysis.gaps import GAP_S, voices_of
from eupnea.analysis.glance import Glance, can_glance, glance
from eupnea.analysis.pipeline import analyze_blocks
from eupnea.core.arrays import Array
from eupnea.core.intervals import Interval, Timed, covered_s
from eupnea.core.trust import TRUSTED_BREATHS
from eupnea.methods.choice import Methods
from eupnea.methods.graphs import Models
from eupnea.methods.sound import Sound
from eupnea.result import SCHEMA, AlertKind, Result, SoundKind, Status

STEP_S = 0.5
#: The short window follows a change quickly; slow breathing needs the long one to hold enough breaths.
WINDOW_S, LONG_WINDOW_S, SLOW_BPM = 16, 45, 10.5
#: A reading is due when this share of its window is new, or after this long.
RENEWED_SHARE, OLDEST_S = 1 / 3, 6
#: Or after this long, if the last two were trusted, found no lung sound, and have rates within this share.
STEADY_S, STEADY_SHARE = 8, 0.08
#: From when the stream holds enough breaths for trust, each step is a reading, until it holds so many more.
EAGER_BREATHS = 0.5
#: The level has dropped where two blocks on end lie this far below the loudest few of the long window.
LEVEL_BLOCK_S, LOUD_BLOCKS, DROPPED_DB = 3, 3, 9
#: Just too short for the network to seek a rate.
GLANCE_S = 2.95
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


def has_dropped(recent: Array, sample_rate: int) -> bool:
    """Whether some of the short window is much quieter than the breathing has been."""
    if len(recent) <= WINDOW_S * sample_rate:
        return False
    size = LEVEL_BLOCK_S * sample_rate
    # Differences leave out the rumble, which does not drop with the breath.
    steps = np.diff(recent[len(recent) % size :].reshape(-1, size))
    powers = np.einsum("ij,ij->i", steps, steps)
    pairs = np.maximum(powers[1:], powers[:-1])[-(WINDOW_S // LEVEL_BLOCK_S - 1) :]
    return bool(pairs.min() < np.sort(powers)[-LOUD_BLOCKS] * 10 ** (-DROPPED_DB / 10))


def _is_steady(earlier: Result, later: Result) -> bool:
    if any(reading.status != "ok" or reading.wheezes or reading.crackles for reading in (earlier, later)):
        return False
    return math.isclose(earlier.rate_bpm or 0, later.rate_bpm or 0, rel_tol=STEADY_SHARE)


class _Latest:
    """The last so many samples. With room to spare, they are moved once in a while, and not at each step."""

    def __init__(self, count: int) -> None:
        self._count, self._end, self._held = count, 0, np.zeros(2 * count, np.float32)

    @property
    def samples(self) -> Array:
        return self._held[max(0, self._end - self._count) : self._end]

    def append(self, new: Array) -> None:
        if self._end + len(new) > len(self._held):
            kept = self.samples
            self._held[: len(kept)], self._end = kept, len(kept)
        self._held[self._end : self._end + len(new)] = new
        self._end += len(new)


class Listener:
    def __init__(self, methods: Methods, models: Models, rules: AlarmRules, start_s: float = 0.0) -> None:
        self._methods, self._models, self._sample_rate = methods, models, methods.sample_rate
        self._alarms = Alarms(rules)
        self._recent = _Latest(LONG_WINDOW_S * self._sample_rate)
        self._reading = Result(status="too_short", method=methods.names[0])
        self._start_s = self._read_s = self._last_breath_s = self.last_signal_s = start_s
        self._last_wheeze_s = self._last_cough_s = self._glanced_breath_s = -math.inf
        self._voice_s, self._is_steady = 0.0, False

    def _samples(self, window_s: float) -> Array:
        return self._recent.samples[-round(window_s * self._sample_rate) :]

    def _last(self, window_s: float) -> Result:
        return analyze_blocks([self._samples(window_s)], self._methods, self._models, self._alarms.rules)

    def _read(self, time_s: float) -> Result:
        has_more = len(self._recent.samples) > WINDOW_S * self._sample_rate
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

    def _take_reading(self, time_s: float) -> None:
        # Only beside the main breather's breaths can the network tell that quieter ones are someone else's.
        dropped = has_dropped(self._recent.samples, self._sample_rate)
        result = self._last(LONG_WINDOW_S) if dropped else self._read(time_s)
        self._is_steady = not dropped and _is_steady(self._reading, result)
        self._reading, self._glanced_breath_s = result, -math.inf
        offset_s = time_s - (result.duration_s or 0.0)
        if result.phases:
            last_s = offset_s + result.phases[-1].end_s
            # That takes some seconds, so the last reading may have counted a few.
            is_paused = dropped and result.pauses and result.pauses[-1].start_s >= result.phases[-1].end_s
            if last_s > self._last_breath_s or (is_paused and last_s < self._last_breath_s - SETTLED_S):
                self._last_breath_s = last_s
        if result.wheezing and result.wheezes:
            self._last_wheeze_s = max(self._last_wheeze_s, offset_s + result.wheezes[-1].end_s)
        settled = Interval(self._read_s - offset_s - SETTLED_S, time_s - offset_s - SETTLED_S)
        self._voice_s += covered_s(settled, voices_of(result.sounds or ()))
        self._read_s = time_s

    def _has_stopped(self, time_s: float) -> bool:
        """Whether the breaths that gave the rate have stopped by then."""
        rate_bpm, heard_s = self._reading.rate_bpm, max(self._last_breath_s, self._glanced_breath_s)
        return rate_bpm is not None and time_s - heard_s > max(6, 1.5 * 60 / rate_bpm)

    def _observe(self, time_s: float) -> Observation:
        trusted = self._reading.status == "ok" and not self._has_stopped(time_s)
        heard_s = self._last_breath_s, self._last_wheeze_s, self.last_signal_s
        return Observation(time_s, self._reading.rate_bpm if trusted else None, *heard_s, self._voice_s)

    def _is_due(self, time_s: float) -> bool:
        """Also when an alarm or the status would change, as an old reading knows nothing of the last breaths."""
        reading = self._reading
        wait_s = STEADY_S if self._is_steady else min(OLDEST_S, RENEWED_SHARE * (reading.duration_s or 0))
        spare_breaths = (reading.rate_bpm or 0) * (time_s - self._start_s) / 60 - TRUSTED_BREATHS
        if time_s - self._read_s >= wait_s - STEP_S / 2 or (
            reading.status != "ok" and 0 <= spare_breaths < EAGER_BREATHS
        ):
            return True
        stops = self._has_stopped(time_s) and not self._has_stopped(self._read_s)
        return stops or self._alarms.would_change(self._observe(time_s))

    def _count_coughs(self, now: Glance, time_s: float) -> int:
        offset_s, coughs = time_s - now.duration_s, [sound for sound in now.sounds if sound.kind == "cough"]
        middles_s = [offset_s + (cough.start_s + cough.end_s) / 2 for cough in coughs]
        earliest_s = max(self._last_cough_s, time_s - 2 * SETTLED_S)
        new = [cough for cough, s in zip(coughs, middles_s, strict=True) if earliest_s < s <= time_s - SETTLED_S]
        self._last_cough_s = offset_s + new[-1].end_s if new else self._last_cough_s
        return len(new)

    def advance(self, new: Array, time_s: float) -> Update:
        """`new` is one step of mono sound, which ends at `time_s`."""
        self._recent.append(new)
        if signal_ticks(self._samples(5), self._sample_rate)[-round(STEP_S / 0.05) :].any():
            self.last_signal_s = time_s
        if not can_glance(self._methods) or self._is_due(time_s):
            self._take_reading(time_s)
            now = Glance.of(self._reading)
        else:
            latest = Sound(self._samples(GLANCE_S), self._sample_rate)
            now = glance(latest, self._reading, self._methods, self._models, time_s - self._read_s)
            # A glance may take the room for a breath. So it only puts off a reading, and never an alarm.
            if now.phases and self._is_steady:
                self._glanced_breath_s = time_s - now.duration_s + now.phases[-1].end_s
        self._alarms.update(self._observe(time_s))
        reading = self._reading
        status, rate_bpm = ("no_breathing", None) if self._has_stopped(time_s) else (reading.status, reading.rate_bpm)

        def is_recent(events: Sequence[Timed]) -> bool:
            return any(event.end_s >= now.duration_s - STEP_S - LAG_S for event in events)

        sounding: Any = next((name for a, b, name in now.phases if a <= now.duration_s - LAG_S < b), "pause")
        return Update(
            time_s=round(time_s, 3),
            status=status,
            rate_bpm=rate_bpm,
            confidence=reading.confidence if rate_bpm else None,
            phase=None if status == "no_breathing" or not reading.phases else sounding,
            wheeze=is_recent(now.wheezes),
            alerts=tuple(sorted(self._alarms.active)),
            sound=next((sound.kind for sound in reversed(now.sounds) if is_recent([sound])), None),
            new_coughs=self._count_coughs(now, time_s),
            crackle=is_recent(now.crackles),
            wheezing=reading.wheezing,
            crackling=reading.crackling,
        )
