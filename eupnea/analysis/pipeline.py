"""Blocks of mono samples, through the chosen methods, to a Result."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from eupnea.analysis.alarms import AlarmRules
from eupnea.analysis.chunks import Chunk, split_stream
from eupnea.analysis.findings import NOTHING, Findings
from eupnea.analysis.verdict import SHORTEST_S, assemble
from eupnea.arrays import Array
from eupnea.methods.choice import Methods
from eupnea.methods.estimates import RateEstimate, WheezeEstimate
from eupnea.methods.graphs import Models
from eupnea.methods.sound import Sound
from eupnea.result import Result

#: Sees each chunk, and what was found in it, while the recording is analysed.
Observer = Callable[[Chunk, RateEstimate, WheezeEstimate | None], None]

_WINDOW_LIMIT_S = 40


def _estimate_rate(sound: Sound, methods: Methods, models: Models) -> RateEstimate:
    if sound.duration_s < SHORTEST_S:
        return NOTHING
    estimate = methods.rate(sound, models)
    count = int(sound.duration_s // _WINDOW_LIMIT_S) + 1
    if estimate.parts or count == 1:
        return estimate
    borders_s = np.linspace(0, sound.duration_s, count + 1)
    parts = [methods.rate(sound.part(*borders_s[index : index + 2]), models) for index in range(count)]
    return replace(estimate, parts=tuple(parts))


def analyze_blocks(
    blocks: Iterable[Array], methods: Methods, models: Models, rules: AlarmRules, observer: Observer | None = None
) -> Result:
    """The blocks are float32, at the methods' sample rate."""
    findings = Findings()
    for chunk in split_stream(blocks, methods.sample_rate):
        rate = _estimate_rate(chunk.sound, methods, models)
        heard = [part.rate_bpm for part in (rate, *rate.parts) if part.heard and part.rate_bpm]
        phases = methods.phases(chunk.sound, models, heard[0]) if heard else None
        wheezes = methods.wheeze(chunk.sound, models) if heard and methods.wheeze else None
        findings.add(chunk, rate, phases, wheezes)
        if observer:
            observer(chunk, rate, wheezes)
    result = assemble(findings, methods.names[0], methods.wheeze is not None, rules)
    return replace(result, warnings=(*methods.warnings, *result.warnings))
