"""What a training config holds. A misspelt key is an error."""

from typing import TYPE_CHECKING, Any, Literal

import yaml
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
)

from eupnea.data.partition import Scheme
from eupnea.data.sets import set_names

if TYPE_CHECKING:
    from eupnea.models.common.learner import Learner

CONFIG_VERSION = 1


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class DataConfig(Section):
    #: The sets to use, and how often each is drawn. One that is not in the data is passed over.
    sets: dict[str, NonNegativeFloat] = {"icbhi": 1.0, "own": 1.0}
    partition: Scheme = "official"
    fold: NonNegativeInt = 0
    folds: int = Field(default=5, ge=2)
    validation_fold: NonNegativeInt = 0
    validation_folds: int = Field(default=6, ge=2)
    #: Another run's `partition.json`, to use in place of the settings above.
    partition_file: str | None = None
    #: Turn off while choosing between models, so that the test side stays unseen.
    report_test: bool = True

    @field_validator("sets")
    @classmethod
    def _known_sets(cls, sets: dict[str, float]) -> dict[str, float]:
        if unknown := [name for name in sets if name not in set_names()]:
            raise ValueError(f"'{unknown[0]}' is none of {', '.join(set_names())}")
        return sets


class FitConfig(Section):
    epochs: PositiveInt = 20
    #: A second, gentler round after `epochs`.
    final_epochs: NonNegativeInt = 0
    steps_per_epoch: PositiveInt = 250
    batch_size: PositiveInt = 16
    optimiser: Literal["muon", "adam"] = "muon"
    learning_rate: PositiveFloat = 3e-3
    weight_decay: NonNegativeFloat = 0.05
    schedule: Literal["cosine", "constant"] = "cosine"


class ModelSettings(Section):
    """The `model` section of a config. Each kind of model has its own, which leads to its LightningModule."""

    def learner(self) -> "type[Learner]":
        """Imports it only now, so that a misspelt config fails before torch has loaded."""
        raise NotImplementedError


class Config(Section):
    version: Literal[1] = 1
    #: A key of `MODELS`.
    kind: str = "breath"
    seed: int = Field(0, ge=0, lt=2**32)
    data: DataConfig = DataConfig()
    fit: FitConfig = FitConfig()
    #: The `ModelSettings` of that `kind`.
    model: Any = {}
    #: Passed to `lightning.Trainer`.
    trainer: dict[str, Any] = {}

    def to_yaml(self) -> str:
        return yaml.safe_dump(self.model_dump(mode="json"), sort_keys=False, allow_unicode=True)
