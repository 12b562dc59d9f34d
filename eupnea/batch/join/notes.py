"""What the user is told about how files were joined, and about what had to be assumed."""

from collections.abc import Sequence
from itertools import pairwise

from eupnea.audio.wording import first_few
from eupnea.batch.join.files import SEAM_S, File, Run

_HOUR_S = 3600


def notes_on(run: Run, has_start: bool) -> tuple[str, ...]:
    """The warnings for one recording's result. `has_start` says whether any of its files gave a sure time."""
    untimed = sum(not file.start or (file.follows and file.read_s is not None) for file in run)
    absent = [file for file in run[1:] if file.absent and (file.follows or not file.start)]
    timed = list(pairwise(run)) if run[0].start else []
    skips = [after.path.name for before, after in timed if _jumps_by(before, after, _HOUR_S)]
    copies = [f"{name} (of {file.path.name})" for file in run for name in file.copies]
    first_with = {file.opening: file for file in reversed(run)}
    repeats = [file.path.name for file in run if file.opening and first_with[file.opening] is not file]
    unordered = [file.path.name for file in run if file.in_either_hour]
    said = {
        f"Joined by name: {untimed} of the files state no time, and were put end to end in the order of their "
        "numbers. Any time between them is unknown.": untimed and len(run) > 1,
        f"Files are missing: {sum(file.absent for file in absent)}, before "
        f"{first_few([file.path.name for file in absent])}. Each was taken to be as long as the others, and counts "
        "as lost signal.": absent,
        "Times to the minute: a shorter gap between two files cannot be seen.": any(b.slack_s > 1 for _, b in timed),
        "Joined by unclear times: the names seem to hold times, but no sure start. Check their order, or say how to "
        "read them with --name-time.": timed and not has_start,
        f"An hour is missing: before {first_few(skips)}. If the clocks were put forward, give --time-zone.": skips,
        f"The clocks went back: {first_few(unordered)} may be of either of the two hours with the same times, and "
        "were taken to be of the first. Check their order.": timed and unordered,
        f"Copies left out: {first_few(copies)}.": copies,
        f"Repeated sound: {first_few(repeats)} seem to repeat earlier files, but have their own number or time, and "
        "were kept. If they are copies, remove them, or their events count twice.": repeats,
    }
    return tuple(text for text in said if said[text])


def advice_on_runs(runs: Sequence[Run]) -> str:
    """A sentence for two recordings that would be one in a zone whose clocks went back; else nothing."""
    timed = sorted((run for run in runs if run[0].start), key=lambda run: run[0].at_s)
    goes_back = any(_jumps_by(a[-1], b[0], -_HOUR_S) or _jumps_by(b[-1], a[0], -_HOUR_S) for a, b in pairwise(timed))
    return " If the clocks were put back, give --time-zone." if goes_back else ""


def _jumps_by(before: File, after: File, jump_s: float) -> bool:
    assert after.start
    one_clock = not after.start.time.tzinfo and before.path.suffix == after.path.suffix
    return one_clock and abs(after.at_s - before.end_s - jump_s) <= SEAM_S + after.slack_s
