"""Results as CSV rows, as an Audacity track, and as an HTML page."""

import csv
import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from eupnea.data.labels import format_track
from eupnea.intervals import Interval
from eupnea.result import Result

_FIELDS = (
    "file",
    "status",
    "rate_bpm",
    "confidence",
    "duration_s",
    "inhale_s",
    "exhale_s",
    "ie_ratio",
    "wheeze_fraction",
    "method",
    "error",
    "schema",
)
CSV_COLUMNS = (*_FIELDS, "wheezes", "alerts", "warnings")


def _summary(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in _FIELDS} | {
        "wheezes": None if result.wheeze_fraction is None else len(result.wheezes),
        "alerts": " ".join(dict.fromkeys(alert.kind for alert in result.alerts)),
        "warnings": " ".join(result.warnings),
    }


def csv_line(cells: Iterable[Any]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    line = io.StringIO()
    risky = tuple("=+-@")
    csv.writer(line).writerow(
        f"'{c}" if isinstance(c, str) and (c.lstrip().startswith(risky) or c[:1].isspace()) else c for c in cells
    )
    return line.getvalue()


def csv_row(result: Result) -> str:
    return csv_line(_summary(result).values())


def label_track(result: Result) -> str:
    phases = [Interval(phase.start_s, phase.end_s, phase.phase) for phase in result.phases]
    return format_track([*phases, *(Interval(wheeze.start_s, wheeze.end_s, "wheeze") for wheeze in result.wheezes)])


def html_report(rows: Iterable[tuple[Result, str | None]]) -> str:
    """From each result and the address of its picture. The page puts them in as text, never as markup."""
    data = json.dumps([_summary(result) | {"picture": picture} for result, picture in rows])
    page = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    return page.replace("/*RESULTS*/", data.replace("<", "\\u003c"))
