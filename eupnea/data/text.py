"""Text files as people, Windows and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
from dataclasses import dataclass
from pathlib import Path

from eupnea.errors import LabelError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def read_text(path: Path) -> str:
    """The file's text with plain newlines. Without a byte-order mark: UTF-16, UTF-8, else Windows-1252."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise LabelError(f"{path}: {error.strerror}") from error
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw.count(0) > len(raw) / 4:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    for candidate in (encoding, "cp1252"):
        try:
            text = raw.decode(candidate).rstrip("\x1a\0")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").replace("\xa0", " ")
    raise LabelError(f"{path}: not text in a known encoding; save it as UTF-8")


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma; None for anything else."""
    text = text.strip()
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Row:
    """One row of a table, by lower-case column name; `place` is its file and line, for messages."""

    place: str
    cells: dict[str, str]

    def get(self, *columns: str) -> str:
        return next((self.cells[column] for column in columns if self.cells.get(column)), "")


def _column_name(cell: str) -> str:
    name = re.sub(r"[\s\-()]+", "_", cell.lower()).strip("_#")
    return {"filename": "file", "file_name": "file", "patient": "subject", "rate": "rate_bpm"}.get(name, name)


def read_table(path: Path, key_column: str) -> list[Row]:
    """Rows below the first line that names `key_column`, split by the delimiter that this line uses."""
    lines = read_text(path).split("\n")
    try:
        for number, line in enumerate(lines[:50]):
            headers = {d: next(csv.reader([line], delimiter=d, skipinitialspace=True), []) for d in ",;\t|"}
            delimiter = max(headers, key=lambda d: len(headers[d]))
            columns = [_column_name(cell) for cell in headers[delimiter]]
            if key_column in columns:
                return _read_rows(path, lines[number + 1 :], number + 1, columns, delimiter)
    except csv.Error as error:
        raise LabelError(f"{path}: {error}") from error
    raise LabelError(f"{path}: no header with a '{key_column}' column")


def _read_rows(path: Path, lines: list[str], header_line: int, columns: list[str], delimiter: str) -> list[Row]:
    if repeated := [name for name in columns if name and columns.count(name) > 1]:
        raise LabelError(f"{path}, line {header_line}: the column '{repeated[0]}' stands twice")
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    rows = []
    for cells in reader:
        place = f"{path}, line {header_line + reader.line_num}"
        cells = [cell.strip() for cell in cells]
        if any(cells[len(columns) :]):
            raise LabelError(
                f"{place}: more values than columns; quote values that hold '{delimiter}', "
                "such as numbers with a decimal comma"
            )
        if any(cells) and [_column_name(cell) for cell in cells] != columns:
            rows.append(Row(place, dict(zip(columns, cells, strict=False))))
    return rows
