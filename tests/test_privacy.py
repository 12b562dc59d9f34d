"""An analysis leaves nothing behind but what was asked for."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.sounds import breathing, write

SWITCH = "ORT_DISABLE_TELEMETRY"


@pytest.fixture(scope="module")
def offline():
    """The start of a command that has no network, so that nothing is sent even if the test fails."""
    command = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or subprocess.run([*command, "true"], capture_output=True).returncode:
        pytest.skip("needs unshare, to run without a network")
    return command


@pytest.mark.parametrize(
    "arguments",
    [
        ["-m", "eupnea", "infer", "ward", "--out", "out", "--jobs", "2"],
        ["-c", "import eupnea; assert eupnea.analyze('ward/a.wav').method == 'blstm'"],
    ],
    ids=["workers", "library"],
)
def test_nothing_is_written_outside_out(offline, tmp_path, arguments):
    for name in "ab":
        write(tmp_path / f"ward/{name}.wav", breathing(20, 12))
    (tmp_path / "home").mkdir()
    before = set(tmp_path.rglob("*"))
    places = dict.fromkeys(("HOME", "TMPDIR"), str(tmp_path / "home"))
    environment = places | {name: os.environ[name] for name in ("PATH", "PYTHONPATH") if name in os.environ}
    subprocess.run([*offline, sys.executable, *arguments], cwd=tmp_path, env=environment, check=True)
    assert [path for path in set(tmp_path.rglob("*")) - before if not path.is_relative_to(tmp_path / "out")] == []


def test_the_users_own_setting_stands():
    code = f"import os, eupnea; print(os.environ['{SWITCH}'])"
    assert subprocess.check_output([sys.executable, "-c", code], env=os.environ | {SWITCH: "0"}).strip() == b"0"
