"""Tables and progress for a person at a terminal."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from eupnea.result import Result

NOTICE = "Eupnea is a research tool, not a medical device."
STATUS_STYLES = {"ok": "green", "uncertain": "yellow", "error": "red"}
_SHARES = ("close", "ok", "ok_not_close", "uncertain", "no_breathing", "too_short")
Item = TypeVar("Item")


def plain(text: str, style: str = "") -> Text:
    """A user's text, with no markup and no control characters."""
    return Text("".join(c if c.isprintable() else "?" for c in text), style)


def console() -> Console:
    terminal = Console(highlight=False)
    return terminal if terminal.is_terminal else Console(highlight=False, width=200)


def with_progress(items: Iterable[Item], total: int | None = None, verb: str = "Listening") -> Iterator[Item]:
    """Shows a bar on standard error, if that is a terminal."""
    errors = Console(stderr=True)
    columns = TextColumn(verb), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(
        *columns, console=errors, transient=True, redirect_stdout=False, disable=not errors.is_terminal
    ) as bar:
        yield from bar.track(items, total)


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def print_results(results: Sequence[Result]) -> None:
    """A row for each recording. Warnings repeat, so each is written once below, and the rows refer to it."""
    notes = list(dict.fromkeys(note for result in results for note in (result.error, *result.warnings) if note))
    numbers = {note: str(number) for number, note in enumerate(notes, 1)}
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    table.add_column("file", overflow="fold", min_width=12)
    table.add_column("status", no_wrap=True)
    for name in ("rate", "conf.", "in s", "out s", "I:E", "wheezes"):
        table.add_column(name, justify="right", no_wrap=True)
    table.add_column("notes", overflow="fold")
    for result in results:
        remarks = [numbers[note] for note in (result.error, *result.warnings) if note]
        table.add_row(
            plain(result.file or ""),
            Text(result.status, STATUS_STYLES.get(result.status, "dim")),
            _number(result.rate_bpm, 1),
            *(_number(value, 2) for value in (result.confidence, result.inhale_s, result.exhale_s, result.ie_ratio)),
            "-" if result.wheeze_fraction is None else str(len(result.wheezes)),
            " ".join([*remarks, *dict.fromkeys(alert.kind for alert in result.alerts)]),
        )
    out = console()
    out.print(table)
    for note, number in numbers.items():
        out.print(plain(f"{number}: {note}"))
    out.print(f"Rates are breaths a minute. {NOTICE}", style="dim")


def format_score(name: str, value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, int | str):
        return str(value)
    if isinstance(value, list | tuple):
        return " to ".join(f"{bound:.2f}" for bound in value)
    if name == "p":
        return f"{value:.1g}"
    return (
        f"{100 * value:.0f} %"
        if name in _SHARES
        else f"{value:.3f}"
        if value < 1 and "bpm" not in name
        else f"{value:.2f}"
    )


def print_scores(tables: Mapping[str, Any]) -> None:
    """Each table maps a row's name to its scores; anything else is passed over."""
    out = console()
    for title, rows in tables.items():
        if not (isinstance(rows, dict) and rows and all(isinstance(row, dict) for row in rows.values())):
            continue
        columns = list(next(iter(rows.values())))
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        table.add_column(plain(title.replace("_", " ")), overflow="fold")
        for name in columns:
            table.add_column(name.replace("_", " "), justify="right", overflow="fold")
        for name, scores in rows.items():
            table.add_row(plain(name), *(format_score(column, scores[column]) for column in columns))
        out.print(table)
