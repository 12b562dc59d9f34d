"""The `model` section of a `forest` config."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from eupnea.models.common.config import ModelSettings

if TYPE_CHECKING:
    from eupnea.models.common.learner import Learner


class ForestSettings(ModelSettings):
    features: Literal["paper", "extended"] = "paper"
    trees: PositiveInt = 100
    max_depth: list[PositiveInt] = Field([3, 4, 5], min_length=1)
    min_samples_split: list[PositiveFloat] = Field([0.1], min_length=1)
    ccp_alpha: list[NonNegativeFloat] = Field([0.0], min_length=1)
    max_samples: list[PositiveFloat] = Field([0.6], min_length=1)
    max_correlation: float = Field(0.8, gt=0, le=1)
    max_features: PositiveInt = 10
    outer_folds: int = Field(10, ge=2)
    inner_folds: int = Field(3, ge=2)
    #: Epochs of each class that the search looks at; the final forest sees them all.
    search_epochs: PositiveInt = 1000

    def learner(self) -> "type[Learner]":
        from eupnea.models.forest.module import ForestModule

        return ForestModule
