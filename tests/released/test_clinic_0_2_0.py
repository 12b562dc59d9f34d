"""A clinic, its backup and a client, as release 0.2.0 wrote them."""

import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from importlib import import_module

import pytest

from tests.clinic.conftest import new_database  # noqa: F401
from tests.clinic.running import command
from tests.released.copies import copy_of

OLD_NAMES = {
    **{"access": "get_recording", "accounts": "add_user", "analyst": "Analyst", "api": "describe"},
    **{"attention": "CONCERNS", "backup": "restore", "demo": "fill_demo", "exports": "recordings_table"},
    **{"figures": "counted_rate_bpm", "folder": "Folder", "marks": "PHASES", "middleware": "local_time"},
    **{"models": "Recording", "ranges": "audio_response", "review": "add_correction", "server": "open_server"},
    **{"settings": "settings_for", "start": "open_clinic", "store": "erase_patient", "training": "export_data"},
    **{"urls": "urlpatterns", "worker": "Worker"},
}


@pytest.fixture
def stored(tmp_path):
    return copy_of("0.2.0", tmp_path, "run-*", "bundle", "results")


def tables_in(backup):
    with zipfile.ZipFile(backup) as archive:
        names = [name for name in archive.namelist() if name.startswith("tables/")]
        return {name[7:-6]: [json.loads(line) for line in archive.read(name).splitlines()] for name in names}


def assert_migrated(old, new):
    """Every old cell is there, but for the figures, which follow from the reviewed result."""
    for name, rows in old.items():
        for row in rows:
            kept = {key: value for key, value in row.items() if key not in ("figures", "link_number")}
            assert any(kept.items() <= other.items() for other in new[name]), (name, row)
    [reviewed] = [json.loads(row["reviewed"]) for row in new["Analysis"] if row["reviewed"]]
    [figures] = [row["figures"] for row in new["Recording"] if row["figures"]["checked"]]
    assert (reviewed["wheezing"], [wheeze["start_s"] for wheeze in reviewed["wheezes"]]) == (True, [7])
    # Only a wheeze was added, so the model's rate stands; the old rules had counted 15.05.
    [model] = [json.loads(row["result"]) for row in new["Analysis"] if row["reviewed"]]
    assert figures["rate_bpm"] == reviewed["rate_bpm"] == model["rate_bpm"] != 15.05 and figures["wheezing"]


def test_the_old_modules_still_import():
    assert all(getattr(import_module(f"eupnea.clinic.{module}"), name) for module, name in OLD_NAMES.items())


@pytest.mark.slow
def test_the_client_passes_unchanged_and_the_folder_is_backed_up_first(stored):
    done = subprocess.run([sys.executable, "clinic_program.py"], cwd=stored, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "all holds\n"), done.stderr
    [before] = (stored / "clinic/before-upgrade").iterdir()
    with zipfile.ZipFile(before) as ours, zipfile.ZipFile(stored / "clinic-backup.zip") as theirs:
        assert set(ours.namelist()) == set(theirs.namelist())
        assert json.loads(ours.read("backup.json"))["migration"] == "0001_initial"
    command("backup", stored / "clinic", "--out", stored / "after.zip")
    assert_migrated(tables_in(before), tables_in(stored / "after.zip"))


def test_what_was_seen_and_where_a_phone_was_carry_over_into_postgresql(stored, new_database):  # noqa: F811
    with closing(sqlite3.connect(stored / "clinic/clinic.sqlite3")) as database, database:
        database.execute("UPDATE clinic_recording SET needs_review = 0, file_name = 'phone.wav' WHERE needs_review")
        database.execute("UPDATE clinic_access SET action = 'marked as seen' WHERE action = 'added a note'")
    command("backup", stored / "clinic", "--out", stored / "old.zip")
    assert not (stored / "clinic/before-upgrade").exists()  # a backup migrates nothing
    command("restore", stored / "new", "--from", stored / "old.zip", "--database", new_database())
    command("backup", stored / "new", "--out", stored / "new.zip")
    old, new = tables_in(stored / "old.zip"), tables_in(stored / "new.zip")
    assert_migrated(old, new)
    [clinician] = [user["id"] for user in new["User"] if user["role"] == "clinician"]
    assert {(row["place"], row["seen_by_id"]) for row in new["Recording"]} == {("mouth", clinician), ("", None)}
