"""The `model` section of a `harvill` config."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field, PositiveInt

from eupnea.models.common.config import ModelSettings

if TYPE_CHECKING:
    from eupnea.models.common.learner import Learner


class HarvillSettings(ModelSettings):
    units: PositiveInt = 100
    periodic_bands: int = Field(20, ge=1, le=80)
    drawn_bands: PositiveInt = 10
    permute: bool = True
    decoding: Literal["ends", "all"] = "ends"
    #: Not in the paper: each example is so many cycles from any cycle's start, played up to so many times faster
    #: or slower. Without these, a recording teaches one first cycle, at one rate.
    excerpt_cycles: int | None = Field(None, ge=2)
    stretch: float = Field(1, ge=1, le=3)

    def learner(self) -> "type[Learner]":
        from eupnea.models.harvill.module import HarvillModule

        return HarvillModule


class IntervalCountSettings(HarvillSettings):
    def learner(self) -> "type[Learner]":
        from eupnea.models.harvill.module import IntervalCountModule

        return IntervalCountModule
