"""The `model` section of a `breath` config."""

from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveInt

from eupnea.models.common.config import Emphasis, NetworkSettings

if TYPE_CHECKING:
    from eupnea.models.common.learner import Learner


class BreathEmphasis(Emphasis):
    clips: dict[Literal["room", "cough", "speech", "snore", "cry", "other"], NonNegativeFloat] = Field(default={})
    #: Of a few seconds, as the live monitor glances at.
    short_scenes: NonNegativeFloat = 1


class BreathSettings(NetworkSettings):
    kind: ClassVar = "breath"
    old_key: ClassVar = ("permutation_share", {"permute": 1, "permute_other": 0.5})
    sizes: ClassVar = {"units": ("net.encoder.lower.weight_hh_l0", 1)}

    units: PositiveInt = 64
    dropout: float = Field(0.15, ge=0, lt=1)
    #: Weights beside those of `data.sets`: simulated breathing, simulated other sounds, and simulated machines.
    simulated: NonNegativeFloat = 0.1
    distractors: NonNegativeFloat = 0.07
    machines: NonNegativeFloat = 0
    #: With `init`: that of simulated rooms, coughs, talk and snores, of each kind that the data lacks.
    reminders: NonNegativeFloat = 0.4
    emphasis: BreathEmphasis = BreathEmphasis()
    final_emphasis: BreathEmphasis = BreathEmphasis()

    @property
    def permutation_share(self) -> float:
        return self.recipe["permute"]["p"]

    def learner(self) -> "type[Learner]":
        from eupnea.models.breath.module import BreathModule

        return BreathModule
