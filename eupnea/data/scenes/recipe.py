"""A recipe lists what can happen to a sound: named steps, each with its chance `p` and its ranges in units."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

#: A fixed value, or the two ends of a range.
Setting = float | tuple[float, float]
Recipe = Mapping[str, Mapping[str, Setting]]
#: The steps that a sound went through, with the values drawn for them.
Drawn = dict[str, dict[str, float]]

#: Ranges with these units are drawn evenly in ratio, as the ear hears them. All others evenly in value.
RATIO_UNITS = ("_hz", "_factor")


def always(stage: object) -> bool:
    return True


@dataclass(frozen=True)
class Step:
    #: Takes the sound being made, and a keyword for each of the step's settings.
    apply: Callable[..., None]
    #: Which sounds it can happen to. `p` is its chance among those.
    suits: Callable[[Any], object] = always


def _draw_value(rng: np.random.Generator, name: str, setting: Setting) -> float:
    if not isinstance(setting, tuple):
        return setting
    low, high = setting
    if name.endswith("count"):
        return int(rng.integers(round(low), round(high) + 1))
    if name.endswith(RATIO_UNITS):
        return math.exp(rng.uniform(math.log(low), math.log(high)))
    return rng.uniform(low, high)


def draw_values(rng: np.random.Generator, settings: Mapping[str, Setting]) -> dict[str, float]:
    return {name: _draw_value(rng, name, setting) for name, setting in settings.items() if name != "p"}


def happens(rng: np.random.Generator, settings: Mapping[str, Setting]) -> bool:
    """A step without a `p` always does."""
    chance: Any = settings.get("p", 1)
    return bool(rng.random() < chance)


def follow(rng: np.random.Generator, recipe: Recipe, steps: Mapping[str, Step], stage: object) -> Drawn:
    """Applies those of `steps` that the recipe lists, in the order of `steps`."""
    drawn: Drawn = {}
    for name, step in steps.items():
        if name in recipe and step.suits(stage) and happens(rng, recipe[name]):
            drawn[name] = draw_values(rng, recipe[name])
            step.apply(stage, **drawn[name])
    return drawn


def power_ratio(level_db: Any) -> Any:
    return 10 ** (level_db / 10)


def amplitude_ratio(level_db: Any) -> Any:
    return 10 ** (level_db / 20)
