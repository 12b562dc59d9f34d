"""One clinic in this process, emptied for each test. Django must be set up before a test imports its models."""

import atexit
import os
import shutil
import subprocess
import tempfile
from itertools import count
from pathlib import Path

import pytest

pytest.importorskip("django", reason="needs the [clinic] extra")
from eupnea.clinic.hosting.start import open_clinic

_ROOT = Path(tempfile.mkdtemp(prefix="eupnea-clinic-"))
atexit.register(shutil.rmtree, _ROOT, ignore_errors=True)
# test_postgres.py runs the tests again with this variable set.
FOLDER = open_clinic(_ROOT, os.environ.get("EUPNEA_TEST_DATABASE"))


@pytest.fixture
def clinic():
    """Three clinicians: the first with two patients, the second with one."""
    from axes.utils import reset
    from django.test import override_settings

    from eupnea.clinic.models import Access, Clinic, ConsentText, User
    from tests.clinic.people import People

    with override_settings(PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"]):
        yield People()
    User.objects.filter(role="patient").delete()
    for model in (User, Access, ConsentText):
        model.objects.all().delete()
    Clinic.objects.update(fingerprint="")
    reset()
    shutil.rmtree(FOLDER.path / "patients", ignore_errors=True)


@pytest.fixture(scope="session")
def new_database():
    """Gives the address of an empty database, in a PostgreSQL of our own that listens only on its own socket."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    if not found[0]:
        pytest.skip("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory() as root:
        user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        if user:
            shutil.chown(root, user)

        def run(program, *arguments):
            command = [Path(found[0]).with_name(program), *arguments]
            subprocess.run(command, user=user, cwd=root, check=True, stdout=subprocess.DEVNULL)

        def create():
            name = f"clinic{next(numbers)}"
            run("createdb", "-h", root, "-U", "eupnea", name)
            return f"postgresql://eupnea@/{name}?host={root}"

        numbers = count()
        run("initdb", "-D", "data", "-U", "eupnea", "--auth=trust", "--no-sync", "--encoding=UTF8", "--no-locale")
        run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", f"-k {root} -c listen_addresses= -c fsync=off")
        yield create
        run("pg_ctl", "stop", "-D", "data", "-m", "immediate")
