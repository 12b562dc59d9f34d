"""A whole clinic as one zip file, which restores onto SQLite or PostgreSQL.

Tables are rows of JSON under the name of the migration that they are from, so that a later release can load them into
that shape, and migrate on from there. Sessions and the secret key are left out.
"""

import hashlib
import io
import json
import re
import shutil
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DatabaseError, connection, transaction
from django.db.migrations.loader import MigrationLoader

from eupnea.clinic.hosting import start
from eupnea.clinic.hosting.folder import Folder, flush, put_in_place
from eupnea.core.storage import replacing
from eupnea.errors import EupneaError, refuse_newer

BACKUP_VERSION = 1
_MOST_SOUND_BEFORE_UPGRADE = 10**9
_MANIFEST = "backup.json"
_FILE = re.compile(r"patients/[0-9a-f-]{36}/[0-9a-f]{64}(\.preview)?")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError)


@contextmanager
def _snapshot() -> Iterator[None]:
    """Reads all tables as of one moment, and lets the server go on writing."""
    postgres = connection.vendor == "postgresql"
    with connection.cursor() as cursor:
        cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" if postgres else "BEGIN DEFERRED")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _tables(registry: Any) -> list[Any]:
    # The Clinic row ties a database to its folder, and a restored clinic has a new one.
    return [model for model in registry.get_app_config("clinic").get_models() if model.__name__ != "Clinic"]


def _copy_sound(archive: zipfile.ZipFile, path: Path, name: str) -> bool:
    """False if the file no longer holds the bytes that it is named after."""
    digest = hashlib.sha256()
    with path.open("rb") as file, archive.open(name, "w", force_zip64=True) as entry:
        while block := file.read(1 << 20):
            digest.update(block)
            entry.write(block)
    return digest.hexdigest() == path.name


def back_up(folder: Folder, out: Path, with_sound: bool = True) -> tuple[int, list[str]]:
    """Of the database as it is, migrated or not.

    Returns the number of recordings, and a line for each whose sound is missing or damaged.
    """
    loader = MigrationLoader(connection)
    migration = max(name for app, name in loader.applied_migrations if app == "clinic")
    apps = loader.project_state(("clinic", migration)).apps
    if out.exists():
        raise EupneaError(f"{out}: exists and would be overwritten; choose another --out")
    problems = []
    with replacing(out) as scratch:
        scratch.touch(0o600)
        with zipfile.ZipFile(scratch, "w", strict_timestamps=False) as archive:
            with _snapshot():
                for model in _tables(apps):
                    info = zipfile.ZipInfo(f"tables/{model.__name__}.jsonl")
                    info.compress_type = zipfile.ZIP_DEFLATED
                    with archive.open(info, "w", force_zip64=True) as entry:
                        for row in model.objects.order_by().values().iterator(50):
                            entry.write(f"{json.dumps(row, default=str)}\n".encode())
                recordings = list(apps.get_model("clinic", "Recording").objects.values_list("patient_id", "sha256"))
            for patient_id, sha256 in dict.fromkeys(recordings) if with_sound else ():  # some share a file
                path = folder.of_patient(patient_id) / sha256
                name, preview = path.relative_to(folder.path).as_posix(), path.with_suffix(".preview")
                try:
                    if not _copy_sound(archive, path, name):
                        problems.append(f"{path}: damaged")
                    if preview.exists():
                        archive.write(preview, f"{name}.preview")
                except FileNotFoundError:
                    problems.append(f"{path}: missing, or erased during the backup")
            manifest = {"version": BACKUP_VERSION, "migration": migration, "recordings": len(recordings)}
            more = {"address": folder.read_config()["address"], "sound": with_sound}
            archive.writestr(_MANIFEST, json.dumps(manifest | more))
        flush(scratch)
    return len(recordings), problems


def back_up_before_migrating(folder: Folder) -> None:
    """A migration leaves the sound alone, so much of it is not copied."""
    out = folder.before_upgrade / f"{datetime.now(UTC):%Y-%m-%d-%H%M%S}.zip"
    size = sum(path.stat().st_size for path in folder.path.glob("patients/*/*"))
    with_sound = size <= min(_MOST_SOUND_BEFORE_UPGRADE, shutil.disk_usage(folder.path).free / 2)
    try:
        _, problems = back_up(folder, out, with_sound)
    except OSError as error:
        raise EupneaError(f"{out}: could not be written ({error.strerror}), so nothing was migrated") from error
    flush(out.parent)
    held = "" if with_sound else ", without the sound"
    told = f"The database is from an earlier release, and is migrated now. It was first backed up{held}, to {out}."
    then = "Move that elsewhere to keep it: deleting a recording or erasing a patient removes it."
    print(*problems, told, then, sep="\n", file=sys.stderr)


def _load_tables(archive: zipfile.ZipFile, migration: str) -> None:
    call_command("migrate", "clinic", migration, verbosity=0, skip_checks=True)
    models = _tables(MigrationLoader(connection).project_state(("clinic", migration)).apps)
    with transaction.atomic():
        for model in models:
            with io.TextIOWrapper(archive.open(f"tables/{model.__name__}.jsonl")) as lines:
                while rows := [model(**json.loads(line)) for line in islice(lines, 100)]:
                    model.objects.bulk_create(rows)
        with connection.cursor() as cursor:
            for statement in connection.ops.sequence_reset_sql(no_style(), models):
                cursor.execute(statement)


def _unpack(archive: zipfile.ZipFile, folder: Folder) -> None:
    folder.incoming.mkdir()
    for name in filter(_FILE.fullmatch, archive.namelist()):
        with archive.open(name) as entry, (folder.incoming / "restored").open("wb") as file:
            shutil.copyfileobj(entry, file)  # the zip's checksum is tested on the way
        flush(folder.incoming / "restored")
        put_in_place(folder.incoming / "restored", folder.path / name)


def _check_database(source: Path, migration: str, config: dict[str, Any]) -> None:
    if ("clinic", migration) not in MigrationLoader(None).disk_migrations:
        raise EupneaError(f"{source}: its database ({migration}) is from a newer release; upgrade eupnea")
    if config["database"] and connection.introspection.table_names():
        raise EupneaError("that database already has tables; restore needs an empty one")


def restore(source: Path, path: Path, database: str | None) -> int:
    """Into an empty folder, in place of `open_clinic`. Returns the number of recordings."""
    folder = Folder(path.absolute())
    try:
        with zipfile.ZipFile(source) as archive, folder.lock():
            if not folder.is_empty():
                raise EupneaError(f"{path}: is not empty, and restore overwrites nothing; choose an empty folder")
            manifest = json.loads(archive.read(_MANIFEST))
            refuse_newer(source, manifest["version"], BACKUP_VERSION)
            config = folder.read_config() | {"database": database, "address": manifest["address"]}
            start.start_django(folder, config)
            _check_database(source, manifest["migration"], config)
            with _all_or_nothing(folder):
                folder.save_config(**config | {"state": "restoring"})
                folder.path.chmod(0o700)
                _unpack(archive, folder)
                _load_tables(archive, manifest["migration"])
                start.migrate(folder)
                start.finish_setup(folder, config)
            if not manifest.get("sound", True):
                print(f"{source} holds no sound: copy the old clinic's folder `patients` to {path}.", file=sys.stderr)
            return int(manifest["recordings"])
    except (*_DAMAGE, DatabaseError) as error:
        raise EupneaError(f"{source}: could not be restored; damaged, or not a clinic's backup ({error})") from error


@contextmanager
def _all_or_nothing(folder: Folder) -> Iterator[None]:
    try:
        yield
    except BaseException:
        connection.close()
        for name in ("patients", "incoming"):
            shutil.rmtree(folder.path / name, ignore_errors=True)
        for path in [*folder.path.glob("clinic.sqlite3*"), folder.config_path]:
            path.unlink(missing_ok=True)
        raise
