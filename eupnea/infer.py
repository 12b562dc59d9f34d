"""A recording to a Result."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from eupnea.analysis.alarms import AlarmRules
from eupnea.analysis.pipeline import Observer, analyze_blocks
from eupnea.arrays import SAMPLE_RATE, Array
from eupnea.audio.decode import Source, open_array, open_file
from eupnea.audio.mono import MonoConverter
from eupnea.errors import AudioError, EupneaError
from eupnea.methods.choice import choose_methods
from eupnea.methods.graphs import Models
from eupnea.result import Result
from eupnea.version import __version__

PathLike = str | os.PathLike[str]

_CLIPPED_SHARE, _LOW_PEAK = 0.005, 10 ** (-45 / 20)


@dataclass(frozen=True, kw_only=True)
class Options:
    """None picks the default method, or the one that a given model is for."""

    method: str | None = None
    phases: str | None = None
    wheeze: str | None = None
    models: tuple[Path, ...] = ()
    alarms: AlarmRules = field(default_factory=AlarmRules)

    @staticmethod
    def model_paths(model: PathLike | Sequence[PathLike] | None) -> tuple[Path, ...]:
        return tuple(map(Path, [model] if isinstance(model, str | os.PathLike) else model or ()))


class Analyzer:
    """The chosen methods with their models loaded. Raises EupneaError if the options cannot be met."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.models = Models(options.models)
        self.methods = choose_methods(self.models, options.method, options.phases, options.wheeze)
        self.sample_rate = self.methods.sample_rate

    def fingerprint(self) -> str:
        """Changes whenever the same file could give another result."""
        graphs = [self.models[kind].sha256 for kind in self.methods.graph_kinds]
        facts = (__version__, self.methods.names, self.methods.warnings, graphs, self.options.alarms)
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    def analyze_file(self, path: Path, observer: Observer | None = None) -> Result:
        try:
            return replace(self.analyze_source(open_file(path), observer), file=str(path))
        except AudioError as error:
            return self.failure(str(path), str(error))
        except OSError as error:
            return self.failure(str(path), error.strerror or str(error))

    def failure(self, file: str | None, cause: str) -> Result:
        error = f"{Path(file).name}: {cause}" if file else cause
        return Result(file=file, status="error", error=error, method=self.methods.names[0])

    def analyze_source(self, source: Source, observer: Observer | None = None) -> Result:
        converter = MonoConverter(source.sample_rate, self.sample_rate)
        result = self.analyze_blocks(converter.stream(source), observer)
        return replace(result, warnings=(*source.warnings, *_recording_warnings(converter), *result.warnings))

    def analyze_blocks(self, blocks: Iterable[Array], observer: Observer | None = None) -> Result:
        """Mono float32 blocks at `sample_rate`."""
        return analyze_blocks(blocks, self.methods, self.models, self.options.alarms, observer)


def _recording_warnings(converter: MonoConverter) -> list[str]:
    warnings = []
    if converter.clipped > _CLIPPED_SHARE * converter.frames:
        warnings.append("Clipping: the sound is too loud for the recorder. Lower the gain, or move out of the airflow.")
    if 0 < converter.peak < _LOW_PEAK:
        warnings.append("Very low level. Raise the gain, or move the microphone closer.")
    if converter.not_finite:
        warnings.append(f"{converter.not_finite} samples were not numbers, and were bridged. Check the recorder.")
    return warnings


def analyze(
    recording: PathLike | Array,
    sample_rate: float | None = None,
    *,
    method: str | None = None,
    phases: str | None = None,
    wheeze: str | None = None,
    model: PathLike | Sequence[PathLike] | None = None,
    alarms: AlarmRules | None = None,
) -> Result:
    """Analyse an audio file, or samples of shape [frames] or [frames, channels] with their sample rate.

    The keywords are the options of `eupnea infer`. A file that cannot be read gives a Result with the
    status `error`; a wrong call raises EupneaError.
    """
    models = Options.model_paths(model)
    analyzer = Analyzer(
        Options(method=method, phases=phases, wheeze=wheeze, models=models, alarms=alarms or AlarmRules())
    )
    if isinstance(recording, str | os.PathLike):
        if sample_rate is not None:
            raise EupneaError(f"{recording}: a file states its own sample rate; leave sample_rate out")
        return analyzer.analyze_file(Path(recording))
    if sample_rate is None:
        raise EupneaError(f"samples need their sample rate, as in analyze(samples, {SAMPLE_RATE})")
    source = open_array(recording, sample_rate)
    try:
        return analyzer.analyze_source(source)
    except AudioError as error:
        return analyzer.failure(None, str(error))
