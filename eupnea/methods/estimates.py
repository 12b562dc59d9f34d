"""What the methods hand back for one stretch of sound. Times count from its start."""

from dataclasses import dataclass

from eupnea.arrays import Array
from eupnea.intervals import Interval
from eupnea.result import Wheeze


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


@dataclass(frozen=True)
class PhaseEstimate:
    phases: list[Interval]
    #: False where the two sounds were found but may have each other's names.
    told_apart: bool = True


@dataclass(frozen=True)
class WheezeEstimate:
    wheezes: list[Wheeze]
    #: For each frame, a score that rises with the evidence; ROC curves are drawn from it.
    scores: Array
    frame_times_s: Array
