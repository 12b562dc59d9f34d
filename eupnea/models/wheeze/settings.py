"""The `model` section of a `wheeze` config."""

from typing import TYPE_CHECKING, Any

from pydantic import Field, PositiveInt, field_validator, model_validator

from eupnea.models.common.config import ModelSettings
from eupnea.models.common.recipes import complete_recipe, with_old_key

if TYPE_CHECKING:
    from eupnea.models.common.learner import Learner


class WheezeSettings(ModelSettings):
    init: str | None = None
    channels: PositiveInt = 16
    click_channels: PositiveInt = 48
    teacher: bool = False
    #: What can happen to a training sound. Steps and settings that are left out are as in `configs/wheeze.yaml`.
    recipe: Any = Field({}, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _take_old_key(cls, settings: Any) -> Any:
        return with_old_key(settings, "simulated_share", {"made_up_wheeze": 1, "made_up_crackles": 0.5})

    @field_validator("recipe")
    @classmethod
    def _complete(cls, changes: Any) -> Any:
        return complete_recipe("wheeze", changes)

    @property
    def simulated_share(self) -> float:
        return self.recipe["made_up_wheeze"]["p"]

    def learner(self) -> "type[Learner]":
        from eupnea.models.wheeze.module import WheezeModule

        return WheezeModule
