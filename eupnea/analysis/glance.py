"""What is heard right now, from the last few seconds. It seeks no rate, so it costs a tenth of a reading."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from eupnea.analysis.gaps import outside, voices_of
from eupnea.analysis.lungs import audible, listed
from eupnea.core.intervals import Interval, merge, overlap_s
from eupnea.methods.choice import Methods
from eupnea.methods.graphs import Models
from eupnea.methods.networks import blstm_hearing
from eupnea.methods.sound import Sound
from eupnea.result import Crackle, NamedSound, Result, Wheeze


@dataclass(frozen=True)
class Glance:
    """Times are from its start."""

    duration_s: float
    phases: Sequence[Interval] = ()
    sounds: Sequence[NamedSound] = ()
    wheezes: Sequence[Wheeze] = ()
    crackles: Sequence[Crackle] = ()

    @classmethod
    def of(cls, reading: Result) -> "Glance":
        phases = [Interval(phase.start_s, phase.end_s, phase.phase) for phase in reading.phases]
        return cls(reading.duration_s or 0.0, phases, reading.sounds or (), reading.wheezes, reading.crackles or ())


def can_glance(methods: Methods) -> bool:
    """The other phase methods tell an inhale from an exhale by comparing many breaths."""
    return methods.names[1] == "blstm"


def named_by_rhythm(phases: list[Interval], reading: Result, start_s: float) -> list[Interval]:
    """A glance may swap inhale and exhale. So each phase takes the name of that point in the reading's last breath,
    if the names then alternate. `start_s` is the glance's start, from the reading's end."""
    if reading.status != "ok" or not (reading.rate_bpm and reading.ie_ratio and reading.duration_s) or len(phases) < 2:
        return phases
    period_s, named = 60 / reading.rate_bpm, []
    for phase in phases:
        shift_s = reading.duration_s + start_s - period_s * math.ceil((start_s + phase.end_s) / period_s)
        then = Interval(phase.start_s + shift_s, phase.end_s + shift_s)
        names = (old.phase for old in reading.phases if overlap_s(old, then) > (then.end_s - then.start_s) / 2)
        named.append(phase._replace(label=next(names, phase.label)))
    return named if all(one.label != other.label for one, other in pairwise(named)) else phases


def glance(sound: Sound, reading: Result, methods: Methods, models: Models, age_s: float | None = None) -> Glance:
    """So short a sound cannot tell a breath from the room, or a wheeze from a tone: it follows what `reading` heard,
    which ended `age_s` before it does."""
    sounds = sorted(blstm_hearing(sound, models).sounds, key=lambda named: named.start_s)
    if not reading.phases:
        return Glance(sound.duration_s, (), sounds)
    rate_bpm = reading.rate_bpm or 30 * len(reading.phases) / (reading.duration_s or 1)
    phases = outside(methods.phases(sound, models, rate_bpm).phases, voices_of(sounds))
    if age_s is not None:
        phases = named_by_rhythm(phases, reading, age_s - sound.duration_s)
    if not (methods.wheeze and (reading.wheezes or reading.crackles)):
        return Glance(sound.duration_s, phases, sounds)
    lungs, hidden = methods.wheeze(sound, models), merge([*voices_of(sounds), *sounds])
    wheezes = listed(audible(lungs.wheezes, hidden), reading.wheezing, lungs.standards.get("wheeze"))
    crackles = listed(audible(lungs.crackles or (), hidden), reading.crackling, lungs.standards.get("crackle"))
    return Glance(sound.duration_s, phases, sounds, wheezes, crackles)
