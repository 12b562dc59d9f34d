"""A clinic's folder: where things lie in it, and how they are put there to outlast a power cut."""

import json
import os
import secrets
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from eupnea.core.storage import read_versioned, replacing
from eupnea.errors import EupneaError

FOLDER_VERSION = 1
_ABANDONED_S = 3600


@dataclass(frozen=True)
class Folder:
    path: Path

    @property
    def config_path(self) -> Path:
        return self.path / "clinic.json"

    @property
    def incoming(self) -> Path:
        """For files that are still being written. On the same disk, so that a rename puts them in place."""
        return self.path / "incoming"

    @property
    def before_upgrade(self) -> Path:
        """Holds the backups that were made before migrations."""
        return self.path / "before-upgrade"

    @property
    def lingering(self) -> Path:
        """Exists while the database's files may still hold rows that were deleted."""
        return self.path / ".lingering"

    def of_patient(self, patient_id: object) -> Path:
        return self.path / "patients" / str(patient_id)

    def is_empty(self) -> bool:
        # A volume that was just mounted has lost+found.
        return not self.path.exists() or all(p.name[0] == "." or p.name == "lost+found" for p in self.path.iterdir())

    def lock(self) -> FileLock:
        """Held while the folder or the database is set up, since two commands may start together."""
        if self.path.exists() and not self.path.is_dir():
            raise EupneaError(f"{self.path}: is a file; a clinic needs a folder")
        if not self.is_empty() and not (self.path / ".lock").exists() and not self.config_path.exists():
            raise EupneaError(f"{self.path}: holds other files and no clinic; choose an empty folder")
        self.path.mkdir(parents=True, exist_ok=True)
        return FileLock(self.path / ".lock")

    def read_config(self) -> dict[str, Any]:
        """A new one, not yet saved, if the folder is empty."""
        if self.is_empty():
            secret = {"id": secrets.token_hex(16), "secret_key": secrets.token_urlsafe(48)}
            return {"version": FOLDER_VERSION, **secret, "database": None, "address": None, "state": "new"}
        config = read_versioned(self.config_path, FOLDER_VERSION)
        if missing := {"id", "secret_key", "database", "address", "state"} - set(config):
            raise EupneaError(f"{self.config_path}: damaged; it has no '{min(missing)}'")
        return config

    def save_config(self, **changes: Any) -> None:
        config = changes if "version" in changes else self.read_config() | changes
        with replacing(self.config_path) as scratch:
            scratch.touch(0o600)
            scratch.write_text(json.dumps(config, indent=1) + "\n")
            flush(scratch)
        flush(self.path)

    def sweep(self) -> None:
        """Remove what a kill left half written."""
        for path in self.incoming.iterdir():
            with suppress(OSError):  # another process may have finished with it
                if time.time() - path.stat().st_mtime > _ABANDONED_S:
                    path.unlink()


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if sys.platform == "win32" and path.is_dir():  # it cannot open a folder
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def put_in_place(flushed: Path, path: Path) -> None:
    new = not path.parent.exists()
    path.parent.mkdir(parents=True, exist_ok=True)
    flushed.replace(path)
    for folder in path.parents[: 3 if new else 1]:
        flush(folder)
