"""The `model` section of a `wheeze` config."""

from typing import TYPE_CHECKING

from pydantic import Field, PositiveInt

from eupnea.models.common.config import ModelSettings

if TYPE_CHECKING:
    from eupnea.models.common.learner import Learner


class WheezeSettings(ModelSettings):
    init: str | None = None
    channels: PositiveInt = 16
    simulated_share: float = Field(0.1, ge=0, le=1)
    teacher: bool = False

    def learner(self) -> "type[Learner]":
        from eupnea.models.wheeze.module import WheezeModule

        return WheezeModule
