"""A whole clinic as one zip file, which restores onto SQLite or PostgreSQL.

Tables are rows of JSON under the name of the migration that they are from, so that a later release can load them into
that shape, and migrate on from there. Sessions and the secret key are left out.
"""

import hashlib
import io
import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DatabaseError, connection, transaction
from django.db.migrations.loader import MigrationLoader

from eupnea.clinic.hosting import start
from eupnea.clinic.hosting.folder import Folder, flush, put_in_place
from eupnea.errors import EupneaError, refuse_newer
from eupnea.storage import replacing

BACKUP_VERSION = 1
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


def back_up(folder: Folder, out: Path) -> tuple[int, list[str]]:
    """Returns the number of recordings, and a line for each whose sound is missing or damaged."""
    from eupnea.clinic.models import Recording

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
                recordings = list(Recording.objects.only("patient_id", "sha256"))
            for recording in recordings:
                name = recording.audio_path.relative_to(folder.path).as_posix()
                try:
                    if not _copy_sound(archive, recording.audio_path, name):
                        problems.append(f"{recording.audio_path}: damaged")
                    if recording.preview_path.exists():
                        archive.write(recording.preview_path, f"{name}.preview")
                except FileNotFoundError:
                    problems.append(f"{recording.audio_path}: missing, or erased during the backup")
            [(_, migration)] = MigrationLoader(None).graph.leaf_nodes("clinic")
            manifest = {"version": BACKUP_VERSION, "migration": migration, "recordings": len(recordings)}
            archive.writestr(_MANIFEST, json.dumps(manifest | {"address": folder.read_config()["address"]}))
        flush(scratch)
    return len(recordings), problems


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
