"""A user's program, results, bundle and runs, as release 0.1.0 wrote them."""

import csv
import json
import subprocess
import sys

import pytest

from eupnea import Result, analyze
from tests.conftest import call
from tests.released.copies import copy_of

ONE_STEP = ("fit.epochs=1", "fit.steps_per_epoch=1", "fit.batch_size=2", "data.report_test=false")


@pytest.fixture
def stored(tmp_path):
    return copy_of("0.1.0", tmp_path)


def succeed(*arguments):
    done = call(*arguments)
    assert done.status == 0, done.err


@pytest.mark.slow
def test_the_program_passes_unchanged(stored):
    done = subprocess.run([sys.executable, "program.py"], cwd=stored, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "all holds\n"), done.stderr


@pytest.mark.slow
def test_results_open_whole_and_keep_the_correction(stored):
    for line in (stored / "results/results.jsonl").read_text().splitlines():
        assert json.loads(line).items() <= Result.from_dict(json.loads(line)).to_dict().items()
    corrected = (stored / "results/labels/a.flac.txt").read_bytes()
    succeed("infer", stored / "ward", "--out", stored / "results")
    assert (stored / "results/labels/a.flac.txt").read_bytes() == corrected


@pytest.mark.slow
def test_the_bundle_is_a_model_and_can_be_replaced(stored):
    assert analyze(stored / "ward/a.flac", model=stored / "bundle").rate_bpm == pytest.approx(15.04, abs=0.02)
    succeed("export", "--out", stored / "bundle")
    assert analyze(stored / "ward/a.flac", model=stored / "bundle") == analyze(stored / "ward/a.flac")


@pytest.mark.parametrize("kind", ["breath", "wheeze"])
def test_a_run_exports_resumes_and_starts_another(stored, real_data, own_data, kind, brief_comparison):
    pytest.importorskip("torch")
    run = stored / f"run-{kind}"
    succeed("export", run, "--out", stored / "phone")
    assert (stored / f"phone/{kind}.onnx").read_bytes() == (run / f"{kind}.onnx").read_bytes()
    succeed("train", run / "config.yaml", "--data", own_data, "--out", stored / "new", f"model.init={run}", *ONE_STEP)
    first = (run / "curves.csv").read_text().splitlines()
    succeed("train", run / "config.yaml", "--data", real_data / "icbhi", "--out", run, "fit.epochs=2")
    before, after = (list(csv.DictReader(lines)) for lines in (first, (run / "curves.csv").read_text().splitlines()))
    assert [row["epoch"] for row in after] == ["0", "1"] and before[0].items() <= after[0].items()
    assert json.loads((run / "metrics.json").read_text())["best_epoch"] == 1  # the old error is in other terms
    for model in (run, stored / "new"):
        assert analyze(stored / "ward/a.flac", model=model).rate_bpm == pytest.approx(15.04, abs=1)


def test_fitting_the_classic_methods_keeps_its_entry_point(icbhi_data, tmp_path, monkeypatch):
    fit_classic = pytest.importorskip("eupnea.evaluate.fit_classic")
    monkeypatch.setattr(fit_classic, "FITTED_PATH", tmp_path / "fitted.json")
    fit_classic.main(icbhi_data)
    assert json.loads((tmp_path / "fitted.json").read_text())["interval_prior"]["median_s"] == pytest.approx(
        3, abs=0.01
    )
