"""The `model` section of a `breath` config."""

from typing import TYPE_CHECKING, Any

from pydantic import Field, NonNegativeFloat, PositiveInt, field_validator, model_validator

from eupnea.models.common.config import ModelSettings
from eupnea.models.common.recipes import complete_recipe, with_old_key

if TYPE_CHECKING:
    from eupnea.models.common.learner import Learner


class BreathSettings(ModelSettings):
    #: `shipped`, or a run folder, to fine-tune.
    init: str | None = None
    units: PositiveInt = 64
    dropout: float = Field(0.15, ge=0, lt=1)
    #: Weights beside those of `data.sets`: simulated breathing, and simulated other sounds.
    simulated: NonNegativeFloat = 0.1
    distractors: NonNegativeFloat = 0.07
    teacher: bool = False
    #: What can happen to a training sound. Steps and settings that are left out are as in `configs/breath.yaml`.
    recipe: Any = Field({}, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _take_old_key(cls, settings: Any) -> Any:
        return with_old_key(settings, "permutation_share", {"permute": 1, "permute_other": 0.5})

    @field_validator("recipe")
    @classmethod
    def _complete(cls, changes: Any) -> Any:
        return complete_recipe("breath", changes)

    @property
    def permutation_share(self) -> float:
        return self.recipe["permute"]["p"]

    def learner(self) -> "type[Learner]":
        from eupnea.models.breath.module import BreathModule

        return BreathModule
