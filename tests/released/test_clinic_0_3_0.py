"""A clinic, its backup and a client, as release 0.3.0 wrote them."""

import subprocess
import sys
import zipfile

import pytest

from tests.clinic.conftest import new_database  # noqa: F401
from tests.clinic.running import command
from tests.released.copies import copy_of
from tests.released.test_clinic_0_2_0 import tables_in


@pytest.fixture
def stored(tmp_path):
    return copy_of("0.3.0", tmp_path, "run-*", "bundle", "results")


def assert_whole(clinic, stored):
    """A backup of it has every file and cell of the stored one. The figures follow from the rest, so may change."""
    old_zip, new_zip = stored / "clinic-backup.zip", stored / "new.zip"
    assert "Recordings: 1. Missing or damaged: 0" in command("backup", clinic, "--out", new_zip)
    old, new = tables_in(old_zip), tables_in(new_zip)
    assert old["Verdict"] and old["ConsentText"] and old["Recording"][0]["diary"]
    for name, rows in old.items():
        for row in rows:
            kept = {key: value for key, value in row.items() if key != "figures"}
            assert any(kept.items() <= other.items() for other in new[name]), (name, row)
    assert new["Recording"][0]["figures"]["wheezing"] is True  # the verdict stands
    with zipfile.ZipFile(old_zip) as theirs, zipfile.ZipFile(new_zip) as ours:
        assert all(ours.read(name) == theirs.read(name) for name in theirs.namelist() if name.startswith("patients/"))


@pytest.mark.slow
def test_the_client_passes_unchanged(stored):
    done = subprocess.run([sys.executable, "clinic_program.py"], cwd=stored, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "all holds\n"), done.stderr


def test_the_folder_opens_whole(stored):
    assert "Recordings checked: 1. Problems: 0" in command("check", stored / "clinic")
    assert_whole(stored / "clinic", stored)


@pytest.mark.slow
def test_the_backup_restores_whole_onto_sqlite(stored):
    command("restore", stored / "new", "--from", stored / "clinic-backup.zip")
    assert_whole(stored / "new", stored)


@pytest.mark.parametrize("source", ["backup", "folder"])
def test_it_moves_whole_into_postgresql(stored, new_database, source):  # noqa: F811
    backup = stored / "clinic-backup.zip"
    if source == "folder":
        command("backup", stored / "clinic", "--out", backup := stored / "folder.zip")
    command("restore", stored / "new", "--from", backup, "--database", new_database())
    assert not (stored / "new/clinic.sqlite3").exists()
    assert_whole(stored / "new", stored)
