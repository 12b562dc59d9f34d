"""The `model` section of a `breath` config."""

from typing import TYPE_CHECKING

from pydantic import Field, NonNegativeFloat, PositiveInt

from eupnea.models.common.config import ModelSettings

if TYPE_CHECKING:
    from eupnea.models.common.learner import Learner


class BreathSettings(ModelSettings):
    #: `shipped`, or a run folder, to fine-tune.
    init: str | None = None
    units: PositiveInt = 64
    dropout: float = Field(0.15, ge=0, lt=1)
    permutation_share: float = Field(0.2, ge=0, le=1)
    #: Weights beside those of `data.sets`: simulated breathing, and simulated other sounds.
    simulated: NonNegativeFloat = 0.1
    distractors: NonNegativeFloat = 0.07
    teacher: bool = False

    def learner(self) -> "type[Learner]":
        from eupnea.models.breath.module import BreathModule

        return BreathModule
