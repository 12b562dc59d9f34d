"""Downloads that stall hold no thread, an upload is closed before it is moved, and what is deleted is gone."""

import sqlite3
import urllib.request
from contextlib import closing, suppress
from pathlib import Path

import pytest
from django.db import connection

from eupnea.clinic.intake import erasure
from eupnea.clinic.people import accounts
from tests.clinic.conftest import FOLDER
from tests.clinic.people import read, result_with, send, with_token
from tests.clinic.running import stalled

#: More than waitress and the sockets hold before a thread would wait.
LARGE = 24 * 10**6


@pytest.mark.parametrize("path", ["/api/recordings/{}/audio", "/api/recordings"], ids=["range", "list"])
def test_a_stalled_download_holds_no_thread(clinic, server, path):
    server.waitress.task_dispatcher.set_thread_count(1)
    sound = bytes(range(250)) * (LARGE // 250 if "audio" in path else 1)
    recording = clinic.record(result_with(), content=sound)
    if "audio" not in path:
        recording.notes.create(author=clinic.doctor, text="x" * LARGE)
    bearer = {"Authorization": f"Bearer {accounts.new_token(clinic.doctor, 'test')}"}
    with stalled(server.port, path.format(recording.pk), 2, Range="bytes=1-", **bearer):
        address = f"{server.address}/api/recordings/{recording.pk}/audio"
        request = urllib.request.Request(address, headers=bearer | {"Range": "bytes=3-5"})
        assert urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).read() == sound[3:6]


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="needs /proc to see which files are open")
def test_no_open_file_is_moved_or_replaced_as_windows_would_refuse_that(clinic, monkeypatch):
    def replace_if_closed(source, target, replace=Path.replace):
        for descriptor in Path("/proc/self/fd").iterdir():
            with suppress(FileNotFoundError):
                if descriptor.readlink() in (source, target):
                    raise PermissionError(13, "The file is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_if_closed)
    recording, phone = clinic.record(result_with(), content=b"sound"), with_token(clinic.patient)
    with recording.audio_path.open("rb"):
        assert read(send(phone, b"sound"))["id"] == str(recording.pk)
    recording.audio_path.write_bytes(b"rotten")
    send(phone, b"sound")
    assert recording.audio_path.read_bytes() == b"sound" and not list(FOLDER.incoming.iterdir())


def readable(text):
    return any(text.encode() in path.read_bytes() for path in FOLDER.path.rglob("*") if path.is_file())


def test_a_deleted_recordings_notes_are_in_no_file(clinic):
    recording = clinic.record(result_with())
    clinic.desk.post(f"/recordings/{recording.pk}/notes", {"text": "Forgettable note"})
    FOLDER.before_upgrade.mkdir()
    (FOLDER.before_upgrade / "old.zip").write_text("Forgettable note")
    page = clinic.desk.post(f"/recordings/{recording.pk}/delete", follow=True).text
    assert not readable("Forgettable") and "still be found" not in page


def test_an_erasure_that_a_reader_holds_up_says_so_and_is_finished_later(clinic, monkeypatch):
    monkeypatch.setattr(erasure, "_WAIT_MS", 10)
    accounts.save_named(clinic.patient, "Forgettable name")
    with closing(sqlite3.connect(connection.settings_dict["NAME"], isolation_level=None)) as reader:
        reader.execute("BEGIN").execute("SELECT * FROM clinic_user").fetchone()
        page = clinic.desk.post(f"/patients/{clinic.patient.pk}/erase", {"name": "Forgettable name"}, follow=True).text
        assert "can still be found" in page and erasure.lingers()
    assert readable("Forgettable")
    erasure.forget_the_rest()
    assert not readable("Forgettable") and not erasure.lingers()
