"""Label files: Audacity tracks, ICBHI cycles and SPRSound events."""

import csv
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from eupnea.data.label_words import is_remark, labels_in, misspelt
from eupnea.data.text import parse_number, read_text
from eupnea.errors import LabelError
from eupnea.intervals import Interval

_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)")
_COMMENT = re.compile(r"#(?!N/A|[\w/]+[!?])")  # and not a spreadsheet's error, such as #DIV/0!
_FLAGS = {"0": False, "1": True, "false": False, "true": True, "no": False, "yes": True}


def _parse_time(text: str) -> float | None:
    if clock := _CLOCK.fullmatch(text):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    return parse_number(text)


def _split(line: str) -> list[str]:
    def by(delimiter: str) -> list[str]:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        return [cell.strip() for cell in cells if cell.strip()]

    ways = [by(delimiter) for delimiter in "\t;| ," if delimiter in line] or [[line]]
    return max(ways, key=lambda cells: sum(_parse_time(cell) is not None for cell in cells[:3]))


def _timed_rows(path: Path) -> Iterator[tuple[str, float, float, list[str]]]:
    """Each row's place, start, end and other fields. The label may come first, as in HF_Lung."""
    title: str | None = None
    seen = False
    for number, line in enumerate(read_text(path).split("\n"), 1):
        line = line.strip()
        # Audacity writes a label's frequency range on a line that starts with a backslash.
        if not line.strip(';,\t" ') or line[0] == "\\" or _COMMENT.match(line):
            continue
        place = f"{path}, line {number}"
        try:
            cells = _split(line)
        except csv.Error as error:
            raise LabelError(f"{place}: {error}") from error
        is_word = len(cells[0].split()) == 1 and _parse_time(cells[0]) is None
        if is_word and labels_in(cells[0].lower()) and len(cells) > 2:
            cells = [*cells[1:3], cells[0], *cells[3:]]
        start_s, end_s = (_parse_time(cell) for cell in [*cells, "", ""][:2])
        if start_s is None or end_s is None:
            problem = f"{place}: expected a start and an end in seconds, found {line[:60]!r}"
            ends_in_label = cells[-1].lower() in ("inhale", "exhale", "breath", "0", "1")
            if seen or start_s is not None or (len(cells) > 2 and end_s is not None) or ends_in_label:
                raise LabelError(problem)
            title = title or problem
            continue
        if not 0 <= start_s <= end_s:
            raise LabelError(f"{place}: {start_s:g} to {end_s:g} s is not a span of time")
        seen = True
        yield place, start_s, end_s, cells[2:]
    if title and not seen:
        raise LabelError(title)


def read_track(path: Path, notes: Counter[str] | None = None) -> list[Interval]:
    """An Audacity track, sorted. A text that names nothing becomes `other`; a near miss of a label is an error.

    `notes` counts what was not understood or could not be used.
    """
    intervals, notes = [], Counter() if notes is None else notes
    for place, start_s, end_s, rest in _timed_rows(path):
        text = " ".join(rest).lower()
        if not text and end_s > start_s:
            raise LabelError(f"{place}: the label has no text")
        if len(rest) > 1 and parse_number(rest[0]) is not None:
            raise LabelError(f"{place}: too many numbers; with decimal commas, separate fields by tabs")
        if is_remark(text):
            continue
        if near := misspelt(text):
            raise LabelError(f"{place}: unknown label '{text}'; did you mean '{near}'?")
        if end_s == start_s:
            notes["point labels were left out, as they have no length"] += 1
        elif not (labels := labels_in(text)):
            notes[f"labels '{text[:40]}' name nothing that is known, so their time is unknown"] += 1
            intervals.append(Interval(start_s, end_s, "other"))
        else:
            intervals += [Interval(start_s, end_s, label) for label in labels]
    return sorted(intervals)


def format_track(intervals: Iterable[Interval]) -> str:
    return "".join(f"{start_s:.3f}\t{end_s:.3f}\t{label}\n" for start_s, end_s, label in sorted(intervals))


def read_icbhi_cycles(path: Path, sought: str = "wheeze") -> list[Interval]:
    """Rows of `start end crackles wheezes`, as cycles labelled `normal` or what is sought: `wheeze` or `crackle`."""
    cycles = []
    for place, start_s, end_s, rest in _timed_rows(path):
        flags = [_FLAGS.get(re.sub(r"[.,]0+$", "", cell.lower())) for cell in rest]
        if len(flags) != 2 or None in flags:
            raise LabelError(f"{place}: expected 'start end crackles wheezes', the last two 0 or 1")
        if end_s > start_s:
            cycles.append(Interval(start_s, end_s, sought if flags[sought == "wheeze"] else "normal"))
    return sorted(cycles)


def read_sprsound_events(path: Path, sought: str = "wheeze") -> list[Interval]:
    """Events labelled `normal` or what is sought: `wheeze` or `crackle`. Rhonchi and stridor are neither."""
    try:
        events = json.loads(read_text(path))["event_annotation"]
    except json.JSONDecodeError as error:
        raise LabelError(f"{path}, line {error.lineno}: {error.msg}") from error
    except (KeyError, TypeError) as error:
        raise LabelError(f"{path}: no 'event_annotation' list") from error
    intervals = []
    for number, event in enumerate(events or [], 1):
        try:
            start_ms, end_ms = parse_number(str(event["start"])), parse_number(str(event["end"]))
            label = sought if sought in event["type"].lower() else "normal"
        except (KeyError, TypeError, AttributeError):
            start_ms = end_ms = None
        if start_ms is None or end_ms is None or not 0 <= start_ms <= end_ms:
            raise LabelError(f"{path}, event {number}: expected a type, and a start and end in milliseconds")
        intervals.append(Interval(start_ms / 1000, end_ms / 1000, label))
    return sorted(intervals)
