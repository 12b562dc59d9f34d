"""The files of a results folder that list all its recordings."""

import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from eupnea.core.storage import replacing
from eupnea.report import events, tables
from eupnea.report.page import EVENTS_SCRIPT, Row, events_script, html_report
from eupnea.result import Result

JSONL, CSV, EVENTS, HTML = "results.jsonl", "results.csv", "events.csv", "report.html"
_EVENTS_HEAD = tables.csv_line(events.EVENT_COLUMNS)
_log = logging.getLogger("eupnea")


def lines_for(result: Result) -> dict[str, str]:
    """What a new result adds to each of the files that can grow."""
    return {JSONL: result.to_json() + "\n", CSV: tables.csv_row(result), EVENTS: "".join(events.csv_lines(result))}


class Reports:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._events = 0
        self._users_events = _is_users(folder / EVENTS)
        #: Those that the last call could not replace.
        self._locked: list[str] = []

    @property
    def growing(self) -> list[str]:
        """Those that may be appended to."""
        names = (JSONL, CSV) if self._users_events else (JSONL, CSV, EVENTS)
        return [name for name in names if name not in self._locked]

    def write(self, rows: Sequence[Row], models: str) -> None:
        results = [row.result for row in rows]
        reports: dict[str, Iterable[str]] = {
            JSONL: (json.dumps(result.to_dict()) + "\n" for result in results),
            CSV: [tables.csv_line(tables.CSV_COLUMNS), *map(tables.csv_row, results)],
            **({} if self._users_events else {EVENTS: self._event_lines(results)}),
            EVENTS_SCRIPT: events_script(results),
            HTML: [html_report(rows, models)],
        }
        self._locked = []
        for name, pieces in reports.items():
            try:
                with replacing(self._folder / name) as scratch, scratch.open("wb") as file:
                    # A file name that is not valid Unicode must not cost the whole file.
                    file.writelines(piece.encode(errors="backslashreplace") for piece in pieces)
            except PermissionError:  # on Windows, while Excel has it open
                self._locked.append(name)

    def warn(self) -> None:
        for name in self._locked:
            _log.warning(
                "%s: is open in another program, or read-only, so it is out of date. Close it and run again; "
                "the results are kept.",
                self._folder / name,
            )
        if self._users_events:
            _log.warning("%s: is not eupnea's, so it was kept. Rename it and run again.", self._folder / EVENTS)
        if self._events > events.EXCEL_ROWS:
            _log.warning(
                "%s: has %d events, and Excel would show only the first %d. The report's workbook has them all.",
                self._folder / EVENTS,
                self._events,
                events.EXCEL_ROWS,
            )

    def _event_lines(self, results: Iterable[Result]) -> Iterator[str]:
        self._events = 0
        yield _EVENTS_HEAD
        for lines in map(events.csv_lines, results):
            self._events += len(lines)
            yield "".join(lines)


def _is_users(path: Path) -> bool:
    """Earlier releases wrote no `events.csv`, so a researcher may have put their own there."""
    try:
        with path.open("rb") as file:
            return file.read(len(_EVENTS_HEAD)) != _EVENTS_HEAD.encode()
    except OSError:
        return path.is_dir()
