import contextlib
import io
import os
import pickle
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

import eupnea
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

#: The length of the shared fine-tune.
FINE_TUNE = {"fit.epochs": 1, "fit.steps_per_epoch": 4, "fit.batch_size": 2}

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
def made_once(tmp_path_factory):
    """Gives the folder of a name, which `make(folder)` fills in the first worker that asks. Tests only read it."""
    filelock = pytest.importorskip("filelock")
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if own.name.startswith("popen-") else own  # xdist's workers have a folder each in the run's

    def folder_of(name, make):
        folder, done = shared / name, shared / f"{name}.done"
        with filelock.FileLock(shared / f"{name}.lock"):
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)  # what a failed try left
                folder.mkdir()
                make(folder)
                done.touch()
        return folder

    return folder_of


@pytest.fixture(scope="session")
def study(own_data, made_once):
    """A folder with a user's `data` and the `run` that was fine-tuned on it, and the metrics that training returned."""
    pytest.importorskip("torch")

    def make(folder):
        shutil.copytree(own_data, folder / "data")
        options = FINE_TUNE | {"trainer.precision": "bf16-mixed", "trainer.logger": "csv"}
        with comparing_briefly():
            metrics = eupnea.train_model("finetune", folder / "data", folder / "run", overrides=options)
        (folder / "returned.pickle").write_bytes(pickle.dumps(metrics))  # JSON would turn its tuples into lists

    folder = made_once("study", make)
    return folder, pickle.loads((folder / "returned.pickle").read_bytes())


@pytest.fixture(scope="session")
def chromium():
    """Opens a page at a phone's size, in a fresh context of a shared browser with the given flags."""
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not path:
        pytest.skip("no Chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with contextlib.closing(Browsers(playwright, path, f"--js-flags={UNOPTIMISED}")) as browsers:
        yield browsers.open_page
