"""Which of a file's sound tracks holds the breathing."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from eupnea.audio.channels import agree
from eupnea.audio.source import Source
from eupnea.core.arrays import Array
from eupnea.errors import AudioError
from eupnea.result import Result

#: Tracks are compared on their first minutes.
_TRIAL_S = 600
_BEST_FIRST = ("ok", "uncertain", "no_breathing", "too_short")


def choose_track(source: Source, judge: Callable[[Source], Result]) -> Source:
    """The track with the best status, and among equals the default. Its faults name the others."""
    if not source.tracks:
        return source
    results, causes = {}, {}
    for number, reopen in source.tracks.items():
        try:
            trial = reopen()
            results[number] = judge(replace(trial, blocks=_beginning(trial), tracks={}))
        except AudioError as error:
            causes[number] = f" ({error})"
    best = min(results, key=lambda number: _BEST_FIRST.index(results[number].status), default=None)
    if best is None:
        return replace(source, tracks={})
    chosen = replace(source.tracks[best](), tracks={})
    others = ", ".join(f"{number}{causes.get(number, '')}" for number in sorted(source.tracks) if number != best)
    chosen.faults.notes += [f"Sound track {best} of {len(source.tracks)} was used. Left out: {others}."]
    if not all(agree(results[best], result) for result in results.values() if result.status == "ok"):
        chosen.faults.reasons.append("the sound tracks hold breathing at different rates")
    return chosen


def _beginning(source: Source) -> Iterator[Array]:
    frames = 0
    for block in source.blocks:
        yield block
        if (frames := frames + len(block)) > _TRIAL_S * source.sample_rate:
            return
