"""The folder of `infer --out`. A journal, written as results come, is what a rerun starts from."""

import hashlib
import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from eupnea.audio.files import is_there, real_path
from eupnea.batch.jobs import Answer
from eupnea.batch.track_names import absolute, mirrored_folder, name_tracks
from eupnea.batch.views import Views
from eupnea.data.journal import JOURNAL, Entry, content_digest, match_entries, read_journal, size_and_time
from eupnea.infer import Analyzer
from eupnea.report import tables
from eupnea.report.page import html_report
from eupnea.report.view import describe_models
from eupnea.result import Result
from eupnea.storage import alone_in, claim_folder, write_atomic

_JSONL, _CSV, _HTML = "results.jsonl", "results.csv", "report.html"
_log = logging.getLogger("eupnea")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


class OutputFolder:
    """The reports list each recording that was ever analysed into this folder and still exists, once."""

    def __init__(self, folder: Path, roots: Sequence[Path], with_sound: bool = True) -> None:
        self.folder, self._roots, self._with_sound = folder, roots, with_sound
        claim_folder(folder, "results", (_JSONL, _CSV, _HTML, "pictures"))
        self._real_folder = folder.resolve()
        #: By track. Those of recordings that are gone stay, since a drive may come back.
        self._entries: dict[str, Entry] = {}
        #: For each of this run's paths.
        self._tracks: dict[Path, str] = {}
        self._stamps: dict[Path, list[Any]] = {}
        self._files: dict[str, Any] = {}
        self._views, self._fingerprint, self._models = Views(folder), "", ""

    @contextmanager
    def recording(self, paths: Sequence[Path], analyzer: Analyzer) -> Iterator[dict[Path, Result]]:
        """Gives the results that still hold, and `add` appends the others. However it ends, the reports are whole."""
        with alone_in(self.folder, "results"):
            self._entries = {entry.track: entry for entry in read_journal(self.folder)}
            self._fingerprint, self._models = analyzer.fingerprint(), describe_models(analyzer)
            self._stamps = {path: [*size_and_time(path), self._fingerprint] for path in paths}
            self._views.prepare()
            self._assign_tracks(paths)
            earlier = {path: result for path in paths if (result := self._earlier_result(path))}
            refused = self._write_reports({self._tracks[path] for path in paths if path not in earlier})
            try:
                with ExitStack() as files:
                    names = [name for name in (JOURNAL, _JSONL, _CSV) if name not in refused]
                    self._files = {name: files.enter_context((self.folder / name).open("ab")) for name in names}
                    yield earlier
            finally:
                for name in self._write_reports(set()):
                    _log.warning(
                        "%s: is open in another program, or read-only, so it is out of date. Close it and run again; "
                        "the results are kept.",
                        self.folder / name,
                    )
                self._views.tidy(self._entries.values())
                if gone := sum(not is_there(entry.path) for entry in self._entries.values()):
                    _log.info("Left out of the reports: %d that are no longer where they were.", gone)

    def place_for_sound(self, path: Path) -> Path | None:
        return self._views.scratch_for(path) if self._with_sound else None

    def add(self, path: Path, answer: Answer) -> None:
        track, real = self._tracks[path], real_path(path)
        entry = self._entries.setdefault(track, Entry(real, [], None, {}, track, None, None))
        entry.result = answer.result.to_dict()
        if content := content_digest(path):  # one that cannot be read now is still known by what it held
            entry.stamp, entry.content = self._stamps[path], content
        if answer.picture:
            entry.picture = entry.picture or f"pictures/{_digest(os.fsencode(f'{real}{content}'))}.jpg"
            write_atomic(self.folder / entry.picture, answer.picture)
        else:
            entry.picture = None
        self._views.keep_sound(entry, path, answer.sound)
        if answer.result.status != "error":
            self._write_track(entry, tables.label_track(answer.result).encode())
        lines = {
            JOURNAL: entry.line(self._real_folder),
            _JSONL: answer.result.to_json() + "\n",
            _CSV: tables.csv_row(answer.result),
        }
        for name, file in self._files.items():
            file.write(lines[name].encode(errors="backslashreplace"))
            file.flush()

    def _assign_tracks(self, paths: Sequence[Path]) -> None:
        """Each path gets the entry of its recording, wherever that was before, or a new track's name."""
        reals = {path: real_path(path) for path in paths}
        found = match_entries(list(self._entries.values()), reals.values())
        claimed = set(found.values())
        changed = {entry.path: entry for entry in self._entries.values() if entry not in claimed}
        moved = {}
        for path, real in reals.items():
            entry = found.get(real) or self._succeed(changed.get(real), path)
            if entry is None:
                continue
            self._tracks[path] = entry.track
            if entry.path != real and not mirrored_folder(entry.track, absolute(path)):
                moved[path] = entry
            entry.path, entry.result["file"] = real, str(path)
            if real in found and not entry.content:
                entry.content = content_digest(path)
        nameless = [path for path in paths if path in moved or path not in self._tracks]
        taken = {track.casefold() for track in self._entries}
        for path, track in name_tracks(nameless, self._roots, self._entries.values(), taken).items():
            if path not in moved or self._move_track(moved[path], track):
                self._tracks[path] = track

    def _succeed(self, entry: Entry | None, path: Path) -> Entry | None:
        """Other sound at an entry's path takes it over, but not if its track holds corrections to the old sound."""
        if entry and path.is_file() and self._is_edited(entry):
            _log.warning(
                "%s: has been edited, so it was kept; but %s has changed since, and gets a new track",
                self.folder / entry.track,
                path,
            )
            return None
        return entry

    def _move_track(self, entry: Entry, track: str) -> bool:
        old, new = self.folder / entry.track, self.folder / track
        if new.exists():  # the user's
            return False
        new.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            old.rename(new)
            _log.info("%s: is now %s, after its recording", old, new)
        self._entries[track] = self._entries.pop(entry.track)
        entry.track = track
        return True

    def _earlier_result(self, path: Path) -> Result | None:
        """An error is tried again, since its cause may have passed."""
        entry = self._entries.get(self._tracks[path])
        if not entry or entry.stamp != self._stamps[path] or entry.result["status"] == "error":
            return None
        if self._with_sound and entry.picture and not self._views.has_sound(entry):
            return None
        return Result.from_dict(entry.result)

    def _is_edited(self, entry: Entry) -> bool:
        path = self.folder / entry.track
        return path.exists() and _digest(path.read_bytes()) != entry.track_digest

    def _write_track(self, entry: Entry, content: bytes) -> None:
        path = self.folder / entry.track
        if self._is_edited(entry) and path.read_bytes() != content:
            _log.warning("%s: has been edited, so it was kept", path)
            return
        write_atomic(path, content)
        entry.track_digest = _digest(content)

    def _write_reports(self, pending: set[str]) -> list[str]:
        """Without the `pending` tracks' rows. Returns the names of those that could not be replaced."""
        ours = set(self._tracks.values())
        # A path's last entry is the one that counts, also for later runs.
        entries = sorted(self._entries.values(), key=lambda entry: entry.track in ours)
        write_atomic(self.folder / JOURNAL, "".join(entry.line(self._real_folder) for entry in entries))
        latest = {entry.path: entry for entry in entries}
        awaited = {real_path(path) for path, track in self._tracks.items() if track in pending}
        shown = [e for path, e in latest.items() if path not in awaited and (e.track in ours or is_there(path))]
        shown.sort(key=lambda entry: Path(entry.result["file"]))
        results = [Result.from_dict(entry.result) for entry in shown]
        rows = (self._views.row(entry, result, self._fingerprint) for entry, result in zip(shown, results, strict=True))
        reports = {
            _JSONL: lambda: "".join(json.dumps(result.to_dict()) + "\n" for result in results),
            _CSV: lambda: tables.csv_line(tables.CSV_COLUMNS) + "".join(map(tables.csv_row, results)),
            _HTML: lambda: html_report(rows, self._models),
        }
        refused = []
        for name, content in reports.items():
            try:
                write_atomic(self.folder / name, content())
            except PermissionError:  # on Windows, while Excel has it open
                refused.append(name)
        return refused
