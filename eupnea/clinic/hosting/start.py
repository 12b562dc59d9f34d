"""Opening a clinic: set up its folder if it is empty, start Django, and bring the database up to date."""

from pathlib import Path
from typing import Any

import django
from django.conf import settings
from django.core.management import call_command
from django.db import DatabaseError, connection
from django.db.migrations.loader import MigrationLoader

from eupnea.clinic.hosting.folder import Folder
from eupnea.clinic.hosting.settings import settings_for
from eupnea.errors import EupneaError

_MOVING = "to move a clinic to another database, use backup, then restore --database into an empty folder"


def open_clinic(
    path: Path, database: str | None = None, public_name: str | None = None, upgrade: bool = True, **more: Any
) -> Folder:
    """Once in a process. The folder remembers `database`. `more` are Django's settings, over those of the folder.

    Without `upgrade`, a database from an earlier release is left as it is, and can only be backed up.
    """
    folder = Folder(path.absolute())
    with folder.lock():
        config = folder.read_config()
        if config["state"] == "restoring":
            raise EupneaError(f"{path}: a restore was cut short here; restore again into an empty folder")
        config["database"] = database or config["database"]
        start_django(folder, config, public_name, **more)
        owner = database_owner()
        if owner is None and config["state"] == "ready":
            raise EupneaError(f"{path}: its database is empty or gone, or --database names another; {_MOVING}")
        if owner not in (None, config["id"]):
            raise EupneaError(f"{path}: that database belongs to another clinic's folder; {_MOVING}")
        if config["state"] == "new":
            folder.save_config(**config)
            folder.path.chmod(0o700)
        folder.incoming.mkdir(exist_ok=True)
        if upgrade or owner is None:
            migrate(folder, back_up_first=owner is not None)
            finish_setup(folder, config)
        else:
            _refuse_newer(folder, MigrationLoader(connection))
    return folder


def start_django(folder: Folder, config: dict, public_name: str | None = None, **more: Any) -> None:
    settings.configure(**settings_for(folder, config, public_name) | more)
    django.setup()
    if config["database"]:
        try:
            connection.ensure_connection()
        except DatabaseError as error:
            raise EupneaError(f"the database cannot be reached: {' '.join(str(error).split())}") from error


def database_owner() -> str | None:
    """The id of the folder that the database belongs to. By plain SQL, as it may be of any version."""
    if connection.vendor == "sqlite" and not connection.settings_dict["NAME"].exists():
        return None
    if "clinic_clinic" not in connection.introspection.table_names():
        return None
    with connection.cursor() as cursor:
        cursor.execute("SELECT folder_id FROM clinic_clinic")
        row = cursor.fetchone()
    return row[0] if row else None


def _refuse_newer(folder: Folder, loader: MigrationLoader) -> None:
    for app, name in loader.applied_migrations:
        if app == "clinic" and (app, name) not in loader.disk_migrations:
            raise EupneaError(f"{folder.path}: its database ({name}) is from a newer release; upgrade eupnea")


def migrate(folder: Folder, back_up_first: bool = False) -> None:
    """The database's version is the list of migrations that it has had."""
    from eupnea.clinic.hosting.backup import back_up_before_migrating

    loader = MigrationLoader(connection)
    _refuse_newer(folder, loader)
    if set(loader.graph.nodes) - set(loader.applied_migrations):
        if back_up_first:
            back_up_before_migrating(folder)
        call_command("migrate", verbosity=0, skip_checks=True)


def finish_setup(folder: Folder, config: dict) -> None:
    from eupnea.clinic.assessment.review import rework
    from eupnea.clinic.intake.erasure import forget_the_rest
    from eupnea.clinic.models import Clinic

    rework()
    forget_the_rest()
    Clinic.objects.get_or_create(folder_id=config["id"])
    if folder.read_config() != config | {"state": "ready"}:
        folder.save_config(**config | {"state": "ready"})
