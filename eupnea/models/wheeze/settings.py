"""The `model` section of a `wheeze` config."""

from typing import TYPE_CHECKING, ClassVar

from pydantic import NonNegativeFloat, PositiveInt

from eupnea.models.common.config import NetworkSettings

if TYPE_CHECKING:
    from eupnea.models.common.learner import Learner


class WheezeSettings(NetworkSettings):
    kind: ClassVar = "wheeze"
    old_key: ClassVar = ("simulated_share", {"made_up_wheeze": 1, "made_up_crackles": 0.5})
    sizes: ClassVar = {"channels": ("net.stem.0.weight", 0), "click_channels": ("net.clicks.0.weight", 0)}

    channels: PositiveInt = 16
    click_channels: PositiveInt = 48
    #: With `init`: the weight of simulated wheezes, crackles and rooms, beside 1 for all of `data.sets`.
    reminders: NonNegativeFloat = 0.6

    @property
    def simulated_share(self) -> float:
        return self.recipe["made_up_wheeze"]["p"]

    def learner(self) -> "type[Learner]":
        from eupnea.models.wheeze.module import WheezeModule

        return WheezeModule
