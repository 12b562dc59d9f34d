"""The folder of `infer --out`. A journal, written as results come, is what a rerun starts from."""

import hashlib
import json
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TextIO

from eupnea.batch.jobs import Answer
from eupnea.errors import EupneaError, refuse_newer
from eupnea.report import tables
from eupnea.result import Result
from eupnea.storage import claim_folder, replacing, write_atomic

JOURNAL_VERSION = 1
_JOURNAL = ".eupnea-journal.jsonl"
_OUR_NAMES = ("results.jsonl", "results.csv", "report.html", "pictures")
#: A file's size and time of change, and the analyzer's fingerprint.
Stamp = list[Any]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _key(path: Path) -> str:
    return str(path.parent.resolve() / path.name)


def _open_text(path: Path, mode: str) -> TextIO:
    file: Any = path.open(mode, encoding="utf-8", errors="backslashreplace", newline="")
    return file


class OutputFolder:
    """Results of other recordings that an earlier call put here stay in the reports."""

    def __init__(self, folder: Path, roots: Sequence[Path]) -> None:
        self.folder = folder
        self._roots = [root.resolve() for root in roots]
        try:
            self._base = Path(
                os.path.commonpath([root if root.is_dir() else root.parent for root in map(_absolute, roots)])
            )
        except ValueError:  # on different drives
            self._base = Path()
        claim_folder(folder, "results", _OUR_NAMES)
        self._entries: dict[str, dict[str, Any]] = {}
        self._files: list[TextIO] = []
        for line in (folder / _JOURNAL).read_bytes().splitlines() if (folder / _JOURNAL).exists() else ():
            try:
                entry = json.loads(line)
            except ValueError:  # cut off by a kill
                continue
            refuse_newer(folder / _JOURNAL, entry["version"], JOURNAL_VERSION)
            self._entries[entry["path"]] = entry
        self._tracks = {entry["track"].casefold() for entry in self._entries.values()}

    def earlier_result(self, path: Path, stamp: Stamp) -> Result | None:
        """An error is tried again, since its cause may have passed."""
        entry = self._entries.get(_key(path))
        if not entry or entry["stamp"] != stamp or entry["result"]["status"] == "error":
            return None
        entry["result"]["file"] = str(path)
        return Result.from_dict(entry["result"])

    @contextmanager
    def recording(self, pending: Sequence[Path]) -> Iterator[None]:
        """While inside, `add` appends to the reports. However it ends, they are left whole and in order."""
        with _alone_in(self.folder):
            self._write_reports(set(map(_key, pending)))
            try:
                with ExitStack() as files:
                    self._files = [
                        files.enter_context(_open_text(self.folder / name, "a")) for name in (_JOURNAL, *_OUR_NAMES[:2])
                    ]
                    yield
            finally:
                self._write_reports(set())

    def add(self, path: Path, stamp: Stamp, answer: Answer) -> None:
        key = _key(path)
        earlier = self._entries.get(key, {})
        name = _digest(os.fsencode(key))
        entry = {
            "version": JOURNAL_VERSION,
            "path": key,
            "stamp": stamp,
            "picture": f"pictures/{name}.jpg" if answer.picture else None,
            "track": earlier.get("track") or self._name_track(path, name),
            "result": answer.result.to_dict(),
        }
        if answer.picture:
            write_atomic(self.folder / f"pictures/{name}.jpg", answer.picture)
        entry["track_digest"] = self._write_track(str(entry["track"]), answer.result, earlier.get("track_digest"))
        self._entries[key] = entry
        lines = json.dumps(entry) + "\n", answer.result.to_json() + "\n", tables.csv_row(answer.result)
        for file, line in zip(self._files, lines, strict=True):
            file.write(line)
            file.flush()

    def _name_track(self, path: Path, unique: str) -> str:
        """Tracks mirror the recordings' folders, which is where `train --labels` looks for them."""
        path = _absolute(path)
        inside = path.relative_to(self._base).as_posix() if path.is_relative_to(self._base) else path.name
        track = f"labels/{inside}.txt"
        if track.casefold() in self._tracks or len(os.fsencode(path.name)) > 250:
            track = f"labels/{unique}/{path.name[-60:]}.txt"
        self._tracks.add(track.casefold())
        return track

    def _write_track(self, track: str, result: Result, written: str | None) -> str | None:
        """Returns the digest of what we last wrote there. A track that differs from it is the user's."""
        path, content = self.folder / track, tables.label_track(result).encode()
        if result.status == "error":
            return written
        if path.exists() and _digest(path.read_bytes()) not in (written, _digest(content)):
            logging.getLogger("eupnea").warning("%s: has been edited, so it was kept", path)
            return written
        write_atomic(path, content)
        return _digest(content)

    def _is_gone(self, path: Path) -> bool:
        return not path.exists() and any(path.is_relative_to(root) for root in self._roots)

    def _write_reports(self, pending: set[str]) -> None:
        write_atomic(self.folder / _JOURNAL, "".join(json.dumps(entry) + "\n" for entry in self._entries.values()))
        shown = [entry for key, entry in self._entries.items() if key not in pending and not self._is_gone(Path(key))]
        shown.sort(key=lambda entry: Path(entry["result"]["file"]))
        results = [Result.from_dict(entry["result"]) for entry in shown]
        with replacing(self.folder / "results.jsonl") as scratch, _open_text(scratch, "w") as file:
            file.writelines(json.dumps(entry["result"]) + "\n" for entry in shown)
        write_atomic(
            self.folder / "results.csv", tables.csv_line(tables.CSV_COLUMNS) + "".join(map(tables.csv_row, results))
        )
        write_atomic(
            self.folder / "report.html", tables.html_report(zip(results, (e["picture"] for e in shown), strict=True))
        )


def _absolute(path: Path) -> Path:
    """Without `..`, but with links left as the user named them."""
    return Path(os.path.normpath(path.absolute()))


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    with (folder / ".eupnea-results.json").open("a") as marker:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(marker, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError as error:
                raise EupneaError(
                    f"{folder}: another eupnea is writing there; wait, or choose another --out"
                ) from error
            except OSError:  # a network drive without locks
                pass
        yield
