"""What the methods hand back for one stretch of sound. Times count from its start."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from eupnea.core.arrays import Array
from eupnea.core.intervals import Interval
from eupnea.result import Crackle, NamedSound, SoundKind, Wheeze


@dataclass(frozen=True)
class RateEstimate:
    #: The best guess, even where `heard` is false.
    rate_bpm: float | None
    #: The probability that the rate is close to the truth.
    confidence: float
    heard: bool
    trusted: bool
    #: Estimates for equal parts of the sound, if the method makes them on the way.
    parts: tuple["RateEstimate", ...] = ()
    #: If the method judged all that bears on `trusted`: which of `DOUBTS` hold.
    doubts: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Hearing:
    """What the default network hears beside the rate and the phases. One of release 0.1.0 hears neither."""

    #: The sounds that it was trained to name.
    kinds: tuple[SoundKind, ...]
    sounds: list[NamedSound]
    #: When each breath starts.
    starts_s: list[float] | None
    #: Which of `CONDITIONS` hold. A graph of release 0.2.0 states none.
    conditions: tuple[str, ...] = ()
    #: Likewise, which of `GUARDS` have acted.
    guards: tuple[str, ...] = ()


@dataclass(frozen=True)
class PhaseEstimate:
    phases: list[Interval]
    #: False where the two sounds were found but may have each other's names.
    told_apart: bool = True


@dataclass(frozen=True)
class Standard:
    """The proof that a method's scores must give."""

    #: The evidence, over several breaths, from which the verdict is true.
    verdict: float
    #: Without that verdict, the score from which an event is still listed.
    alone: float
    #: Evidence that lies closer than this to `verdict` is too close to call: a shift of the sound could tip it.
    margin: float = 0.0


@dataclass(frozen=True)
class WheezeEstimate:
    wheezes: list[Wheeze]
    #: For each frame, a score that rises with the evidence; ROC curves are drawn from it.
    scores: Array
    frame_times_s: Array
    #: None if the method does not listen for them.
    crackles: list[Crackle] | None = None
    crackle_scores: Array | None = None
    #: By `wheeze` and `crackle`. Without one, every event is listed and there is no verdict.
    standards: Mapping[str, Standard] = field(default_factory=dict)
