"""Folders of files to nights."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median_high

from eupnea.audio.clock import find_zone
from eupnea.audio.files import real_path
from eupnea.audio.joined import Night, Piece
from eupnea.audio.source import MAX_DURATION_S
from eupnea.audio.start_times import Start, as_iso
from eupnea.audio.wording import counted, first_few
from eupnea.batch.join.files import File, look_at
from eupnea.batch.join.numbered import numbered_series, read_names_together, share_times
from eupnea.batch.join.timed import Linker, Run, may_be_clock_change
from eupnea.infer import Options
from eupnea.result import ClockChange

#: In one folder. Twelve hours in pieces of five seconds are fewer.
MAX_PARTS = 10_000
_log = logging.getLogger("eupnea")


def plan_nights(paths: Iterable[Path], options: Options) -> list[Night]:
    """Every file is in one night, and the folders keep their order."""
    folders: dict[Path, dict[Path, Path]] = defaultdict(dict)
    for path in paths:
        folders[real_path(path).parent].setdefault(real_path(path), path)
    return [night for found in folders.values() for night in _nights_in(list(found.values()), options)]


def _nights_in(paths: Sequence[Path], options: Options) -> list[Night]:
    folder = paths[0].parent
    if len(paths) > MAX_PARTS:
        refusal = f"{len(paths)} files are more than the {MAX_PARTS} that can be joined; give each night a folder"
        return [Night(str(folder), (Piece(paths[0], 0),), refusal=refusal)]
    runs = find_runs([look_at(path, options.channel) for path in paths], options.time_zone)
    if len(runs) > 1:
        _log.warning(
            "%s: by their names and times its files are %d separate recordings, which were not joined: %s.",
            folder,
            len(runs),
            first_few([f"{run[0].path.name} ({counted(len(run), 'file')})" for run in runs]),
        )
    return [_night(run, folder if len(runs) == 1 < len(run) else run[0].path) for run in runs]


def find_runs(files: Sequence[File], time_zone: str | None) -> list[Run]:
    usual_s = median_high([file.read_s for file in files if file.read_s] or [0.0])
    for rank, file in enumerate(sorted(files, key=lambda file: _as_a_person_sorts(file.path.name))):
        file.rank, file.length_s = rank, file.read_s or usual_s
    read_names_together(files)
    series = numbered_series(files)
    for one in series:
        share_times(one)
    timed = Linker([file for file in files if file.start], find_zone(time_zone)).runs()
    return sorted([*timed, *(one for one in series if not one[0].start)], key=lambda run: run[0].rank)


def _as_a_person_sorts(name: str) -> list[tuple[str, int]]:
    return [(text, int(number or -1)) for text, number in re.findall(r"(\D*)(\d*)", name.casefold())]


def _night(run: Run, called: Path) -> Night:
    pieces, changes = [], []
    origin_s, time_s = run[0].at_s if run[0].start else 0.0, 0.0
    for before, file in pairwise([run[0], *run]):
        origin_s += file.shift_s
        time_s = file.at_s - origin_s if file.start else time_s + file.absent_s
        stated = file.start and not file.follows
        slack_s = max(before.slack_s, file.slack_s)
        pieces.append(Piece(file.path, file.length_s, time_s if stated else None, slack_s, file.absent_s))
        rezoned = file.start and before.start and file.start.time.utcoffset() != before.start.time.utcoffset()
        if file.start and (file.shift_s or rezoned):
            changes.append(ClockChange(round(time_s, 3), as_iso(file.start.time)))
        time_s += file.length_s
    night = Night(str(called), tuple(pieces), _start(run), tuple(changes), _notes(run))
    if time_s > MAX_DURATION_S:
        limit = f"longer than the limit of {MAX_DURATION_S // 3600} hours"
        return replace(night, refusal=f"its files span {time_s / 3600:.1f} hours, {limit}; give each night a folder")
    return night


def _start(run: Run) -> Start | None:
    """By the first file that is sure of its own."""
    for file in run:
        if file.start and file.start.sure:
            return replace(file.start, time=file.start.time - timedelta(seconds=file.at_s - run[0].at_s))
    return None


def _notes(run: Run) -> tuple[str, ...]:
    untimed = sum(not file.start or (file.follows and file.read_s is not None) for file in run)
    absent = [file for file in run[1:] if file.absent and (file.follows or not file.start)]
    timed = list(pairwise(run)) if run[0].start else []
    skips = [b.path.name for a, b in timed if not b.shift_s and may_be_clock_change(a, b, 3600)]
    guessed = timed and not _start(run)
    said = {
        f"Joined by name: {untimed} of the files state no time, and were put end to end in the order of their "
        "numbers. Any time between them is unknown.": untimed and len(run) > 1,
        f"Files are missing: {sum(file.absent for file in absent)}, before "
        f"{first_few([file.path.name for file in absent])}. Each was taken to be as long as the others, and counts "
        "as lost signal.": absent,
        "Times to the minute: a shorter gap between two files cannot be seen.": any(b.slack_s > 1 for _, b in timed),
        "Joined by unclear times: the names seem to hold times, but no sure date. Check their order.": guessed,
        f"An hour is missing: before {first_few(skips)}. If the clocks were put forward, give --time-zone.": skips,
    }
    return tuple(text for text in said if said[text])
