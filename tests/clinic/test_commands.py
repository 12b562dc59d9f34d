"""The commands, each in its own process, with a real server."""

import json
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest
from django.core.management import call_command

from tests.clinic.people import wav
from tests.clinic.running import add_user, command, serving, started
from tests.conftest import call


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """A clinic that was killed just after it acknowledged three uploads, the first claimed by a worker."""
    folder = tmp_path_factory.mktemp("killed")
    with serving(folder, "--workers", 0) as server:
        token = add_user(folder, "Patient 1", "First clinician")["token"]
        keys = {rate_bpm: server.upload(token, wav(rate_bpm)) for rate_bpm in (12, 18, 24)}
        server.process.send_signal(signal.SIGKILL)
    assert len(server.links) == 1
    with closing(sqlite3.connect(folder / "clinic.sqlite3")) as database, database:
        claimed = "UPDATE clinic_recording SET claim = id, due_at = datetime('now', '+2 seconds') WHERE id = ?"
        assert database.execute(claimed, [keys[12].replace("-", "")]).rowcount == 1
    return folder, token, keys


def assert_whole(server, token, keys):
    for rate_bpm, key in keys.items():
        assert server.result(key, token)["rate_bpm"] == pytest.approx(rate_bpm, abs=1)
        assert server.ask(f"/api/recordings/{key}/audio", token).content == wav(rate_bpm)
    assert server.get("", token)["count"] == len(keys)


def test_acknowledged_uploads_survive_a_kill_and_too_much_is_refused_at_once(killed, tmp_path):
    folder, token, keys = killed
    with serving(shutil.copytree(folder, tmp_path / "copy"), "--upload-limit-mb", 3) as server:
        assert_whole(server, token, keys)
        assert server.upload(token, wav(18)) == keys[18]
        for path, size, limit_mb in (("/api/recordings", 4_000_000, 3), ("/sign-in", 2_500_000, 2)):
            with socket.create_connection(("127.0.0.1", server.port), 20) as connection:
                head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: {size}"
                connection.sendall(f"{head}\r\n\r\n".encode())
                answer = connection.makefile().read()
            assert answer.startswith("HTTP/1.1 413") and f"limit of {limit_mb} MB" in answer
        server.process.terminate()
        assert server.process.wait(30) == 0


def test_a_backup_restores_onto_postgresql_where_several_workers_share_it(killed, new_database, tmp_path):
    folder, token, keys = killed
    backup, restored = tmp_path / "backup.zip", tmp_path / "restored"
    assert "Recordings: 3. Missing or damaged: 0" in command("backup", folder, "--out", backup)
    command("restore", restored, "--from", backup, "--database", new_database())
    assert not (restored / "clinic.sqlite3").exists()
    with serving(restored) as server, started("worker", restored):
        keys = keys | {rate_bpm: server.upload(token, wav(rate_bpm)) for rate_bpm in (14, 16, 20)}
        assert_whole(server, token, keys)
        command("backup", restored, "--out", tmp_path / "live.zip")
    command("restore", tmp_path / "back", "--from", tmp_path / "live.zip")
    assert "Recordings checked: 6. Problems: 0" in command("check", tmp_path / "back", "--deploy")
    assert len(list(tmp_path.glob("back/patients/*/*.preview"))) == 6
    with closing(sqlite3.connect(tmp_path / "back/clinic.sqlite3")) as database:
        results = [json.loads(text) for (text,) in database.execute("SELECT result FROM clinic_analysis")]
    assert sorted(result["rate_bpm"] for result in results) == pytest.approx(sorted(keys), abs=1)


def test_damage_is_named_and_leaves_nothing_behind(killed, tmp_path):
    folder, backup = shutil.copytree(killed[0], tmp_path / "copy"), tmp_path / "backup.zip"
    next(folder.glob("patients/*/*")).write_bytes(b"rotten")
    assert "Missing or damaged: 1" in command("backup", folder, "--out", backup, status=1)
    assert "is not empty" in call("clinic", "restore", folder, "--from", backup).err
    content = bytearray(backup.read_bytes())
    content[len(content) // 2] ^= 1
    backup.write_bytes(content)
    assert "backup.zip: could not be restored" in command("restore", tmp_path / "new", "--from", backup, status=2)
    assert [path.name for path in (tmp_path / "new").iterdir() if path.name != ".lock"] == []
    with zipfile.ZipFile(backup, "w") as archive:
        archive.writestr("backup.json", '{"version": 99}')
    assert "newer release" in call("clinic", "restore", tmp_path / "new", "--from", backup).err


@pytest.mark.slow
def test_what_is_newer_lost_or_not_ours_is_refused(killed, tmp_path):
    folder = shutil.copytree(killed[0], tmp_path / "copy")
    with closing(sqlite3.connect(folder / "clinic.sqlite3")) as database, database:
        database.execute("INSERT INTO django_migrations (app, name, applied) VALUES ('clinic', '9999_x', '2099-01-01')")
    assert "newer release" in command("log", folder, status=2)
    (folder / "clinic.sqlite3").unlink()
    assert "database is empty or gone" in command("log", folder, status=2)
    (folder / "clinic.json").write_text('{"version": 99}')
    for arguments, cause in (
        ([folder], "newer release"),
        ([tmp_path], "holds other files"),
        ([tmp_path / "new", "--database", "mysql://x"], "--database takes postgresql"),
        ([tmp_path / "new", "--host", "0.0.0.0"], "needs --public-name"),
    ):
        status, _, err = call("clinic", "serve", *arguments)
        assert status == 2 and cause in err


def test_behind_a_proxy_only_https_and_the_public_name_are_served(killed, tmp_path):
    folder, name = shutil.copytree(killed[0], tmp_path / "copy"), "clinic.example.org"
    with serving(folder, "--public-name", name, "--workers", 0) as server:
        assert "reverse-proxy" in server.printed and server.links[0].startswith(f"https://{name}/link/")
        assert server.ask("/sign-in", Host=name).headers["Location"] == f"https://{name}/sign-in"
        assert server.ask("/sign-in", Host="other.example.org", X_Forwarded_Proto="https").status == 400
        page = server.ask("/sign-in", Host=name, X_Forwarded_Proto="https")
        assert (
            page.status == 200 and "Secure" in page.headers["Set-Cookie"] and page.headers["Strict-Transport-Security"]
        )
        assert "preload" not in page.headers["Strict-Transport-Security"]


def test_the_migrations_are_up_to_date():
    call_command("makemigrations", "clinic", "--check", "--dry-run", verbosity=0, skip_checks=True)


def test_without_the_extra_the_command_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "django", None)
    status, _, err = call("clinic", "serve", tmp_path)
    assert status == 2 and "[clinic]" in err


def test_the_api_and_the_queue_on_postgresql(new_database, monkeypatch):
    monkeypatch.setenv("EUPNEA_TEST_DATABASE", new_database())
    files = [__file__.replace("commands", name) for name in ("api", "review", "migration")]
    chosen = "once or paged or refused or erased or own_range or outlast or carries_over"
    done = subprocess.run([sys.executable, "-m", "pytest", "-q", "-k", chosen, *files], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
