"""Files in the order of the numbers in their names, as a person would put them."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median_high

from eupnea.audio.start_times import Start
from eupnea.batch.join.files import MAX_GAP_S, File

#: Numbers that all differ by a multiple of this or more count in such steps, as seconds would.
_WIDE_STEP = 10
_TIME_OF_DAY = re.compile(r"(?<!\d)([01]\d|2[0-3])([-_.:h ]?)([0-5]\d)(?:\2|m)([0-5]\d)s?(?!\d)")
_DAY_S, _SHORTEST_FILE_S = 86_400, 5


def read_names_together(files: Sequence[File]) -> None:
    """Some names can only be understood beside the others of their kind."""
    alike = defaultdict(list)
    for file in files:
        alike[file.whose, file.words, file.named is None].append(file)
    for group in alike.values():
        _drop_counts(group)
        _find_times_of_day(group)
        _correct_by_headers(group)


def _drop_counts(files: Sequence[File]) -> None:
    """20260101_0001, 20260101_0002 and so on are numbered, and not a minute apart."""
    named = sorted((file.named for file in files if file.named), key=lambda start: start.time.replace(tzinfo=None))
    steps = [(b.time.replace(tzinfo=None) - a.time.replace(tzinfo=None)).total_seconds() for a, b in pairwise(named)]
    may_count = all(not start.time.hour and (start.step_s == 1 or not start.sure) for start in named)
    if steps and min(steps) == named[0].step_s and may_count:
        for file in files:
            file.start, file.named = None if file.start is file.named else file.start, None
            file.call(file.path.stem)


def _find_times_of_day(files: Sequence[File]) -> None:
    """As in 235800.wav and 000000.wav. The recording starts after the longest wait."""
    found = [match for file in files if not file.start and (match := _TIME_OF_DAY.search(file.label))]
    times_s = [3600 * int(match[1]) + 60 * int(match[3]) + int(match[4]) for match in found]
    if len(found) < max(2, len(files)):
        return
    wait_s = {b: (b - a) % _DAY_S for a, b in pairwise([max(times_s), *sorted(times_s)])}
    if min(wait_s.values()) < _SHORTEST_FILE_S:
        return
    first_s = max(wait_s, key=lambda time_s: wait_s[time_s])
    for file, match, time_s in zip(files, found, times_s, strict=True):
        any_day = datetime(2000, 1, 1) + timedelta(seconds=first_s + (time_s - first_s) % _DAY_S)
        file.start = file.named = Start(any_day, sure=False)
        file.call(file.label.replace(match[0], ""))


def _correct_by_headers(files: Sequence[File]) -> None:
    """A file that has lost its header goes by the clock and the zone in its neighbours' headers."""
    named = sorted((file for file in files if file.named), key=lambda file: file.path.name)
    model = next((file for file in named if file.start is not file.named), None)
    for file in named:
        if file.start is not file.named:
            model = file
        elif model and model.start and model.named and file.named:
            later = file.named.time.replace(tzinfo=None) - model.named.time.replace(tzinfo=None)
            file.start = replace(model.start, time=model.start.time + later, step_s=file.named.step_s)


def numbered_series(files: Sequence[File]) -> list[list[File]]:
    """Every file is in one. A name's time must be the same throughout, and is then that of the first."""
    alike = defaultdict(list)
    for file in files:
        alike[file.whose, file.words, file.named and file.named.time].append(file)
    series = []
    for group in alike.values():
        copies = len({file.numbers for file in group}) < len(group)  # the same recording in two formats
        formats = defaultdict(list)
        for file in sorted(group, key=lambda file: file.numbers):
            formats[file.path.suffix if copies else None].append(file)
        series += [one for ordered in formats.values() for one in _count_on(ordered)]
    return series


def _count_on(files: Sequence[File]) -> list[list[File]]:
    """The counter is the last number that varies."""
    size = max(len(file.numbers) for file in files)
    if not size:
        return [[file] for file in files]
    full = [file.numbers for file in files if len(file.numbers) == size]
    place = max((at for at in range(size) if len({numbers[at] for numbers in full}) > 1), default=size - 1)
    step = math.gcd(*(b[place] - a[place] for a, b in pairwise(full)))
    step = step if step >= _WIDE_STEP and len(full) > 2 else 1
    usual_s = median_high(file.length_s for file in files)
    series = [[files[0]]]
    for before, file in pairwise(files):
        absent = _absent_between(before.numbers, file.numbers, place, step)
        if absent is None or absent > len(files) or absent * usual_s > MAX_GAP_S:
            series.append([file])
        else:
            file.absent, file.absent_s = absent, absent * usual_s
            series[-1].append(file)
    return series


def _absent_between(before: tuple[int, ...], after: tuple[int, ...], place: int, step: int) -> int | None:
    """None if the second does not count on from the first."""
    if after[:-1] == before and after:  # night.wav, and then night (2).wav or night_001.wav
        return 0 if after[-1] <= 2 else None
    if len(before) != len(after) or place >= len(after):
        return None
    absent = (after[place] - before[place]) // step - 1
    # Another number may change too, as a date does at midnight, if the counter goes straight on.
    return absent if absent == 0 or (absent > 0 and before[:place] == after[:place]) else None


def share_times(series: Sequence[File]) -> None:
    """Those of the series that state no time of their own follow, or lead up to, those that do."""
    for file in series[1:]:
        file.start = None if file.start is file.named else file.start
    for before, file in pairwise(series):
        if before.start and not file.start:
            later = timedelta(seconds=before.length_s + file.absent_s)
            file.start, file.follows = replace(before.start, time=before.start.time + later), True
    for after, file in pairwise(reversed(series)):
        if after.start and not file.start:
            earlier = timedelta(seconds=file.length_s + after.absent_s)
            file.start, file.follows = replace(after.start, time=after.start.time - earlier), True
