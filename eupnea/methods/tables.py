"""Every rate, phase and wheeze method, by name. To add one, write its function and enter it in a table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from eupnea.arrays import SAMPLE_RATE
from eupnea.errors import EupneaError, ModelError
from eupnea.methods.estimates import PhaseEstimate, RateEstimate, WheezeEstimate
from eupnea.methods.graphs import WEIGHTS, Models
from eupnea.methods.sound import Sound

RateFunction = Callable[[Sound, Models], RateEstimate]
PhaseFunction = Callable[[Sound, Models, float], PhaseEstimate]  # the last argument is the rate
WheezeFunction = Callable[[Sound, Models], WheezeEstimate]


@dataclass(frozen=True)
class Method:
    #: `module:function` below `eupnea`. Imported when chosen, as scipy.signal alone doubles the start-up time.
    function: str
    #: The kind of ONNX graph that it runs, if any.
    graph: str | None = None
    sample_rate: int = SAMPLE_RATE
    #: Given to the function by keyword.
    keywords: Mapping[str, Any] | None = None

    def load(self) -> Any:
        module, name = self.function.split(":")
        return partial(getattr(import_module(f"eupnea.{module}"), name), **(self.keywords or {}))


def _published(function: str, sample_rate: int = SAMPLE_RATE) -> Method:
    """A function from samples to a bare rate, to which the fallback adds the confidence."""
    keywords = {"method": Method(function), "sample_rate": sample_rate}
    return Method("methods.signal_methods:published_rate", sample_rate=sample_rate, keywords=keywords)


def _detector(name: str) -> Method:
    return Method("methods.signal_methods:detector_wheezes", keywords={"name": name})


# In each table the first is the default, and the second stands in for it where there are no weights.
RATE_METHODS = {
    "blstm": Method("methods.networks:blstm_rate", "breath"),
    "classic": Method("methods.signal_methods:classic_rate"),
    "band-autocorrelation": _published("methods.classic.fallback:band_autocorrelation_rate"),
    "kemper": _published("methods.classic.kemper:kemper_rate"),
    "fahed": _published("methods.classic.fahed:fahed_rate"),
    "aya": _published("methods.classic.aya:aya_rate", 10_000),
    "autocorrelation": _published("methods.classic.harvill:autocorrelation_rate", 16_000),
    "envelope-similarity": _published("methods.classic.harvill:envelope_similarity_rate", 16_000),
    "harvill": Method("methods.harvill:harvill_rate", "harvill", 16_000),
    "harvill-all": Method("methods.harvill:harvill_rate", "harvill", 16_000, {"decoding": "all"}),
    "interval-count": Method("methods.harvill:interval_count_rate", "interval-count", 16_000),
}
PHASE_METHODS = {
    "blstm": Method("methods.networks:blstm_phases", "breath"),
    "envelope": Method("methods.signal_methods:envelope_phases"),
    "forest": Method("methods.forest:forest_phases", "forest"),
}
WHEEZE_METHODS = {
    "net": Method("methods.networks:net_wheezes", "wheeze"),
    "crest-energy": _detector("crest-energy"),
    "crest-moments": _detector("crest-moments"),
    "tonality": _detector("tonality"),
    "entropy": _detector("entropy"),
}
WHEEZE_OFF = "off"


@dataclass(frozen=True)
class Methods:
    names: tuple[str, str, str]
    rate: RateFunction
    phases: PhaseFunction
    wheeze: WheezeFunction | None
    sample_rate: int
    graph_kinds: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def _choose(table: dict[str, Method], asked: str | None, models: Models, plain: bool, warnings: list[str]) -> str:
    default, fallback = list(table)[:2]
    if asked is not None and asked not in table:
        raise EupneaError(f"unknown method '{asked}'; choose from {', '.join(table)}")
    own = next((name for name, method in table.items() if method.graph in models.given), None)
    name = asked or own or (fallback if plain else default)
    kind = table[name].graph
    if kind is None or kind in models.given:
        return name
    if name != default and not (WEIGHTS / f"{kind}.onnx").exists():
        raise ModelError(f"no weights are shipped for '{name}': train the config '{kind}', and give its run as --model")
    try:
        models[kind]
    except ModelError as error:
        warnings.append(f"Using '{fallback}' in place of '{name}': {error}. Reinstall eupnea and onnxruntime.")
        return fallback
    return name


def choose_methods(models: Models, method: str | None, phases: str | None, wheeze: str | None) -> Methods:
    """A rate method without weights brings phase and wheeze methods without weights, unless told otherwise."""
    warnings: list[str] = []
    method = _choose(RATE_METHODS, method, models, False, warnings)
    plain = RATE_METHODS[method].graph is None
    phases = _choose(PHASE_METHODS, phases, models, plain, warnings)
    if wheeze != WHEEZE_OFF:
        wheeze = _choose(WHEEZE_METHODS, wheeze, models, plain, warnings)
    chosen = [RATE_METHODS[method], PHASE_METHODS[phases], *([WHEEZE_METHODS[wheeze]] if wheeze != WHEEZE_OFF else [])]
    kinds = tuple(sorted({entry.graph for entry in chosen if entry.graph}))
    if models.given and not set(models.given) & set(kinds):
        graph = next(iter(models.given.values()))
        raise ModelError(f"{graph.path}: a {graph.kind} model, which none of the chosen methods uses")
    rate, phase, *detector = (entry.load() for entry in chosen)
    sample_rate = max(entry.sample_rate for entry in chosen)
    return Methods(
        (method, phases, wheeze), rate, phase, next(iter(detector), None), sample_rate, kinds, tuple(warnings)
    )
