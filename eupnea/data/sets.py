"""A folder to labelled recordings: the public sets, or a user's own."""

import logging
import unicodedata
from collections import Counter
from dataclasses import replace
from pathlib import Path

from eupnea.audio.files import find_audio
from eupnea.data import icbhi
from eupnea.data.loaders import LOADERS, OWN, recognise
from eupnea.data.recording import LabelledRecording
from eupnea.data.text import Row, parse_number, read_table
from eupnea.data.track_finder import TrackFinder
from eupnea.data.upstream import upstream_rows
from eupnea.errors import EupneaError, LabelError

_MOST_NOTES = 5
_SPLITS = {"train": "train", "test": "test", "val": "validation", "validation": "validation", "": None}


def _find_index(folder: Path) -> Path | None:
    tables = [p for p in sorted(folder.iterdir()) if p.suffix.lower() == ".csv" and not p.name.startswith(".")]
    named = [path for path in tables if path.name.lower() == "index.csv"]
    if named:
        return named[0]
    tables = [path for path in tables if _lists_files(path)]
    if len(tables) > 1:
        raise LabelError(f"{folder}: several CSV files list recordings; name the right one index.csv")
    return tables[0] if tables else None


def _lists_files(table: Path) -> bool:
    try:
        rows = read_table(table, "file")
    except LabelError as error:
        if "no header" in str(error):
            return False
        raise
    return bool(rows) and "status" not in rows[0].cells  # a `status` column marks our own results


def _locate(folder: Path, row: Row, by_folded_name: dict[str, Path]) -> Path:
    file = row.get("file").replace("\\", "/")
    path = folder / file if (folder / file).is_file() else by_folded_name.get(_fold(file))
    if path is None:
        hint = "" if file.isascii() else "; if its letters look wrong, save the index as UTF-8"
        raise LabelError(f"{row.place}: no recording '{file}'{hint}")
    return path


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _from_row(row: Row, path: Path, file: str, dataset: str) -> LabelledRecording:
    rate_text = row.get("rate_bpm")
    rate_bpm = parse_number(rate_text)
    if rate_text.lower() not in ("", "na", "n/a", "nan", "null", "-") and not (rate_bpm and 1 <= rate_bpm <= 200):
        raise LabelError(f"{row.place}: the rate '{rate_text}' is not a number of breaths a minute, 1 to 200")
    if row.get("split").lower() not in _SPLITS:
        raise LabelError(f"{row.place}: the split '{row.get('split')}' is not train, validation or test")
    if not row.get("subject"):
        raise LabelError(f"{row.place}: no 'subject'; it keeps a person out of both training and testing")
    split = _SPLITS[row.get("split").lower()]
    return LabelledRecording(path, dataset, file, _fold(row.get("subject")), split, row.get("device"), True, rate_bpm)


def _load_set(folder: Path, index: Path | None, tracks: TrackFinder, below: str = "") -> list[LabelledRecording]:
    files = {path.relative_to(folder).as_posix(): path for path in find_audio(folder)[0]}
    if index:
        rows = read_table(index, "file")
    elif published := upstream_rows(folder, files):
        return [r for name, rows in published.items() for r in _load_rows(folder, name, rows, files, tracks, below)]
    else:  # the top folder stands for the person, or else the file does
        rows = [Row(str(path), {"file": file, "subject": file.split("/")[0]}) for file, path in files.items()]
    return _load_rows(folder, recognise(folder, rows), rows, files, tracks, below) if rows else []


def _load_rows(
    folder: Path, dataset: str, rows: list[Row], files: dict[str, Path], tracks: TrackFinder, below: str
) -> list[LabelledRecording]:
    sides = icbhi.read_official_split(folder) if dataset == "icbhi" else {}
    by_folded_name = {_fold(file): path for file, path in files.items()}
    recordings: dict[Path, LabelledRecording] = {}
    for row in rows:
        path = _locate(folder, row, by_folded_name)
        if path in recordings:
            raise LabelError(f"{row.place}: '{row.get('file')}' is listed twice")
        file = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.as_posix()
        if dataset == "icbhi":
            recording = icbhi.load_icbhi_recording(path, file, sides)
            recordings[path] = replace(recording, split=_SPLITS.get(row.get("split").lower()) or recording.split)
        else:
            track = tracks.find(path, f"{below}{file}")
            recordings[path] = LOADERS[dataset](_from_row(row, path, file, dataset), row, track)
    return list(recordings.values())


def load_recordings(folder: Path, labels: Path | None = None) -> list[LabelledRecording]:
    """One set, or a folder of sets. Corrected tracks under `labels` take the place of those beside the recordings."""
    for given in (folder, labels):
        if given and not given.is_dir():
            raise EupneaError(f"{given}: no such folder")
    index, tracks = _find_index(folder), TrackFinder(labels)
    children = [child for child in sorted(folder.iterdir()) if child.is_dir() and child.name[0] != "."]
    indexes = {} if index else {child: _find_index(child) for child in children}
    if any(indexes.values()):
        recordings = [
            replace(r, file=f"{child.name}/{r.file}") if r.dataset == OWN else r
            for child in children
            for r in _load_set(child, indexes[child], tracks, f"{child.name}/")
        ]
    else:
        recordings = _load_set(folder, index, tracks)
    if not recordings:
        raise EupneaError(f"{folder}: no recordings found")
    tracks.report(any(recording.shows_breaths for recording in recordings))
    _report_notes(recordings)
    return recordings


def _report_notes(recordings: list[LabelledRecording]) -> None:
    log, notes = logging.getLogger("eupnea"), Counter(note for recording in recordings for note in recording.notes)
    for note, count in notes.most_common(_MOST_NOTES):
        log.warning("%d %s, as in %s.", count, note, next(r.track for r in recordings if note in r.notes))
    if len(notes) > _MOST_NOTES:
        log.warning("So for %d further texts.", len(notes) - _MOST_NOTES)
    own = [recording for recording in recordings if recording.dataset == OWN]
    if unrated := [recording for recording in own if not recording.rate_bpm]:
        log.warning(
            "%d of your %d recordings have no rate, in the index or from three marked inhales, so none is learnt "
            "or scored for them, as for %s.",
            len(unrated),
            len(own),
            unrated[0].path,
        )


def set_names() -> tuple[str, ...]:
    return ("icbhi", *LOADERS)
