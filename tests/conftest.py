import contextlib
import io
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from eupnea.cli import main
from eupnea.export.bundle import export_bundle
from tests.chromium import Browsers
from tests.sounds import write_icbhi, write_labelled

# Tests run side by side, and torch's own threads would slow each other many times over.
os.environ.setdefault("OMP_NUM_THREADS", "1")

#: V8 would spend longer on optimising the runtime's WebAssembly than a test spends in it.
UNOPTIMISED = "--wasm-tiering-budget=2000000000"

#: A test that uses one of these needs more than Python, so it is slow without being marked.
SLOW_FIXTURES = {"chromium", "desktop", "new_database", "real_data"}

settings.register_profile("seeded", derandomize=True, max_examples=20, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


class Call(NamedTuple):
    status: int
    out: str
    err: str


def call(*arguments):
    """The `eupnea` command, in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Call(status, out.getvalue(), err.getvalue())


def folder_from(variable, purpose):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to {purpose}")
    return Path(os.environ[variable])


@pytest.fixture(scope="session")
def real_data():
    return folder_from("EUPNEA_DATA", "a folder of the six public sets")


@pytest.fixture(scope="session")
def own_data(tmp_path_factory):
    return write_labelled(tmp_path_factory.mktemp("own"))


@pytest.fixture(scope="session")
def icbhi_data(tmp_path_factory):
    return write_icbhi(tmp_path_factory.mktemp("download"))


@pytest.fixture(scope="session")
def shipped_bundle(tmp_path_factory):
    """For tests that only read it."""
    export_bundle([], folder := tmp_path_factory.mktemp("shipped"))
    return folder


@contextlib.contextmanager
def comparing_briefly():
    """A fine-tune ends with a minute of comparing. Where a test is not about that, one recording a side will do."""
    before_after = pytest.importorskip("eupnea.evaluate.board.before_after")
    fill = before_after.fill_board

    def on_the_first(new, start, recordings, wanted, repeats):
        return fill(new, start, recordings[:1], repeats=1, wanted=lambda line: wanted(line) and not line.scenes)

    simulated = before_after.write_simulated_set
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(before_after, "fill_board", on_the_first)
        patch.setattr(before_after, "write_simulated_set", lambda *given: [next(simulated(*given))])
        yield


@pytest.fixture
def brief_comparison():
    with comparing_briefly():
        yield


@pytest.fixture(scope="session")
def chromium():
    """Opens a page at a phone's size, in a fresh context of a shared browser with the given flags."""
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not path:
        pytest.skip("no Chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with contextlib.closing(Browsers(playwright, path, f"--js-flags={UNOPTIMISED}")) as browsers:
        yield browsers.open_page
