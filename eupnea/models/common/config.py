"""Training configs: YAML with command-line overrides, where a misspelt key is an error."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import yaml
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt
from pydantic import ValidationError as SchemaError

from eupnea.data.partition import Scheme
from eupnea.data.text import parse_number, read_text
from eupnea.errors import EupneaError, refuse_newer

CONFIG_VERSION = 1


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class DataConfig(Section):
    #: The sets to use, and how often each is drawn. One that is not in the data is passed over.
    sets: dict[
        Literal["icbhi", "rrujo", "coswara", "hf_lung", "sprsound", "not_breathing", "own"], NonNegativeFloat
    ] = {"icbhi": 1.0, "own": 1.0}
    partition: Scheme = "official"
    fold: NonNegativeInt = 0
    folds: int = Field(default=5, ge=2)
    validation_fold: NonNegativeInt = 0
    validation_folds: int = Field(default=6, ge=2)
    #: Another run's `partition.json`, to use in place of the settings above.
    partition_file: str | None = None
    #: Turn off while choosing between models, so that the test side stays unseen.
    report_test: bool = True


class FitConfig(Section):
    epochs: PositiveInt = 20
    #: A second, gentler round after `epochs`, in which the breath network also hears coughs and loud speech.
    final_epochs: NonNegativeInt = 0
    steps_per_epoch: PositiveInt = 250
    batch_size: PositiveInt = 16
    optimiser: Literal["muon", "adam"] = "muon"
    learning_rate: PositiveFloat = 3e-3
    weight_decay: NonNegativeFloat = 0.05
    schedule: Literal["cosine", "constant"] = "cosine"


class BreathModel(Section):
    #: `shipped`, or a run folder, to fine-tune.
    init: str | None = None
    units: PositiveInt = 64
    dropout: float = Field(0.15, ge=0, lt=1)
    permutation_share: float = Field(0.2, ge=0, le=1)
    #: Weights beside those of `data.sets`: simulated breathing, and simulated other sounds.
    simulated: NonNegativeFloat = 0.1
    distractors: NonNegativeFloat = 0.07
    teacher: bool = False


class WheezeModel(Section):
    init: str | None = None
    channels: PositiveInt = 16
    simulated_share: float = Field(0.1, ge=0, le=1)
    teacher: bool = False


class HarvillModel(Section):
    units: PositiveInt = 100
    periodic_bands: int = Field(20, ge=1, le=80)
    drawn_bands: PositiveInt = 10
    permute: bool = True
    decoding: Literal["ends", "all"] = "ends"


class ForestModel(Section):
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


MODEL_SECTIONS: dict[str, type[Section]] = {
    "breath": BreathModel,
    "wheeze": WheezeModel,
    "harvill": HarvillModel,
    "interval-count": HarvillModel,
    "forest": ForestModel,
}


class Config(Section):
    version: Literal[1] = 1
    kind: Literal["breath", "wheeze", "harvill", "interval-count", "forest"] = "breath"
    seed: int = Field(0, ge=0, lt=2**32)
    data: DataConfig = DataConfig()
    fit: FitConfig = FitConfig()
    #: One of `MODEL_SECTIONS`, by `kind`.
    model: Any = {}
    #: Passed to `lightning.Trainer`.
    trainer: dict[str, Any] = {}

    def to_yaml(self) -> str:
        return yaml.safe_dump(self.model_dump(mode="json"), sort_keys=False, allow_unicode=True)


def builtin_configs() -> dict[str, Path]:
    package = Path(__file__).parents[2]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [str(key.value).lower() for key, _ in node.value]
        if repeated := [key for key in keys if keys.count(key) > 1]:
            raise yaml.MarkedYAMLError(problem=f"'{repeated[0]}' stands twice", problem_mark=node.start_mark)
        return {str(key).lower(): value for key, value in super().construct_mapping(node, deep).items()}


def _normalise(value: Any, key: str = "") -> Any:
    """Read `1e-3` and `0,5` as numbers, which YAML does not, and choices in any letter case."""
    if isinstance(value, dict):
        return {name: _normalise(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_normalise(inner, key) for inner in value]
    if not isinstance(value, str) or key in ("partition_file", "devices"):
        return value
    if key == "init":
        return "shipped" if value.lower() == "shipped" else value
    number = parse_number(value)
    return value.lower() if number is None else number


def _parse(text: str, origin: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{origin}, line {mark.line + 1}" if mark else origin
        raise EupneaError(f"{place}: not valid YAML ({getattr(error, 'problem', error)})") from error


def _override(settings: dict[str, Any], override: str) -> None:
    if not re.fullmatch(r"[\w.-]+=.*", override, re.DOTALL):
        raise EupneaError(f"'{override}': expected KEY=VALUE, such as fit.epochs=5")
    key, text = override.split("=", 1)
    *sections, name = key.lower().split(".")
    for section in sections:
        settings = settings.setdefault(section, {})
        if not isinstance(settings, dict):
            raise EupneaError(f"'{override}': '{section}' is a value, not a section")
    settings[name] = _parse(text, override)


def _explain(error: SchemaError, schema: type[BaseModel], prefix: tuple[str, ...] = ()) -> str:
    problem = error.errors()[0]
    key = ".".join(str(part) for part in (*prefix, *problem["loc"]) if part != "[key]")
    if problem["type"] != "extra_forbidden":
        return f"{key}: {problem['msg'].lower()}, found {problem['input']!r}"
    section: Any = schema
    for part in problem["loc"][:-1]:
        section = section.model_fields[part].annotation
    near = difflib.get_close_matches(str(problem["loc"][-1]), section.model_fields, 1)
    hint = f"did you mean '{near[0]}'?" if near else f"known keys: {', '.join(section.model_fields)}"
    return f"unknown key '{key}'; {hint}"


def load_config(name: str | Path, overrides: Sequence[str] = ()) -> Config:
    """A file, or a built-in config by name, with overrides such as `fit.epochs=5`."""
    path = Path(name) if Path(name).is_file() else builtin_configs().get(str(name))
    if path is None:
        raise EupneaError(f"{name}: no such file or built-in config ({', '.join(builtin_configs())})")
    settings = _parse(read_text(path), str(path))
    if not isinstance(settings, dict):
        raise EupneaError(f"{path}: expected keys and values, such as 'kind: breath'")
    settings = {key: value for key, value in settings.items() if value is not None}
    for override in overrides:
        _override(settings, override)
    settings = _normalise(settings)
    if isinstance(settings.get("version"), int):
        refuse_newer(path, settings["version"], CONFIG_VERSION)
    try:
        config = Config.model_validate(settings)
    except SchemaError as error:
        raise EupneaError(f"{path}: {_explain(error, Config)}") from error
    try:
        config.model = MODEL_SECTIONS[config.kind].model_validate(config.model)
    except SchemaError as error:
        raise EupneaError(f"{path}: {_explain(error, MODEL_SECTIONS[config.kind], ('model',))}") from error
    if config.data.fold >= config.data.folds or config.data.validation_fold >= config.data.validation_folds:
        raise EupneaError(f"{path}: folds are counted from 0, so a fold must be below the number of folds")
    return config
