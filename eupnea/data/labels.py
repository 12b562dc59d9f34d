"""Label files: Audacity tracks, ICBHI cycles and SPRSound events."""

import csv
import difflib
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from eupnea.data.text import parse_number, read_text
from eupnea.errors import LabelError
from eupnea.intervals import Interval
from eupnea.result import SOUND_KINDS

_TRACK_LABELS = {
    **dict.fromkeys(("inhale", "i", "in", "inhalation", "inspiration"), "inhale"),
    **dict.fromkeys(("exhale", "e", "out", "exhalation", "expiration"), "exhale"),
    **dict.fromkeys(("wheeze", "wheezes", "wheezing"), "wheeze"),
    **dict.fromkeys(("d", "crackle", "crackles"), "crackle"),
    **dict.fromkeys(("rhonchi", "stridor"), "rhonchi"),
    **dict.fromkeys(("breath", "breathing"), "breath"),
    **dict.fromkeys(("cough", "coughs", "coughing"), "cough"),
    **dict.fromkeys(("speech", "talk", "talking", "speaking"), "speech"),
    **dict.fromkeys(("snore", "snores", "snoring"), "snore"),
    **dict.fromkeys(("cry", "crying"), "cry"),
    "pause": "pause",
    "alert:": "alert",
}
#: A near miss of these is an error. "Rough" or "walking" is a note, not a misspelt sound.
_CHECKED_LABELS = [word for word, label in _TRACK_LABELS.items() if label not in (*SOUND_KINDS, "alert")]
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
        if cells[0].lower() in _TRACK_LABELS:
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


def read_track(path: Path) -> list[Interval]:
    """An Audacity track, sorted. Notes such as "door" become `other`; a near miss of a label is an error."""
    intervals = []
    for place, start_s, end_s, rest in _timed_rows(path):
        word = (" ".join(rest).lower().split() or [""])[0]
        if not word and end_s > start_s:
            raise LabelError(f"{place}: the label has no text")
        if parse_number(word) is not None and len(rest) > 1:
            raise LabelError(f"{place}: too many numbers; with decimal commas, separate fields by tabs")
        if word not in _TRACK_LABELS and (near := difflib.get_close_matches(word, _CHECKED_LABELS, 1, 0.8)):
            raise LabelError(f"{place}: unknown label '{word}'; did you mean '{near[0]}'?")
        if end_s > start_s:
            intervals.append(Interval(start_s, end_s, _TRACK_LABELS.get(word, "other")))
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
