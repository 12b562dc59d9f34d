"""A user's program, results, bundle and runs, as release 0.2.0 wrote them."""

import csv
import json
import subprocess
import sys

import pytest

from eupnea import Result, analyze
from tests.released.copies import copy_of
from tests.released.test_release_0_1_0 import ONE_STEP, succeed


@pytest.fixture
def stored(tmp_path):
    return copy_of("0.2.0", tmp_path)


@pytest.mark.slow
def test_the_program_passes_unchanged(stored):
    done = subprocess.run([sys.executable, "program.py"], cwd=stored, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "all holds\n"), done.stderr


@pytest.mark.slow
def test_results_open_whole_and_keep_the_confirmed_track(stored):
    for line in (stored / "results/results.jsonl").read_text().splitlines():
        assert json.loads(line).items() <= Result.from_dict(json.loads(line)).to_dict().items()
    confirmed = (stored / "results/labels/a.flac.txt").read_bytes()
    succeed("infer", stored / "ward", "--out", stored / "results", "--jobs", "1")
    assert (stored / "results/labels/a.flac.txt").read_bytes() == confirmed


@pytest.mark.slow
def test_the_bundle_is_a_model_and_can_be_replaced(stored):
    assert analyze(stored / "ward/a.flac", model=stored / "bundle").rate_bpm == pytest.approx(15.09, abs=0.05)
    succeed("export", "--out", stored / "bundle")
    assert analyze(stored / "ward/a.flac", model=stored / "bundle") == analyze(stored / "ward/a.flac")


def export_resume_and_start_another(stored, real_data, own_data, kind):
    """Gives the resumed run and the new one."""
    pytest.importorskip("torch")
    run = stored / f"run-{kind}"
    succeed("export", run, "--out", stored / "phone")
    assert (stored / f"phone/{kind}.onnx").read_bytes() == (run / f"{kind}.onnx").read_bytes()
    anew = f"model.init={run}", "data.sets={own: 1}", *ONE_STEP
    succeed("train", run / "config.yaml", "--data", own_data, "--out", stored / "new", *anew)
    first = (run / "curves.csv").read_text().splitlines()
    succeed("train", run / "config.yaml", "--data", real_data / "icbhi", "--out", run, "fit.epochs=2")
    before, after = (list(csv.DictReader(lines)) for lines in (first, (run / "curves.csv").read_text().splitlines()))
    assert [row["epoch"] for row in after] == ["0", "1"] and before[0].items() <= after[0].items()
    return run, stored / "new"


@pytest.mark.parametrize("kind", ["breath", "wheeze"])
def test_a_run_exports_resumes_and_starts_another(stored, real_data, own_data, kind, brief_comparison):
    for model in export_resume_and_start_another(stored, real_data, own_data, kind):
        assert analyze(stored / "ward/a.flac", model=model).rate_bpm == pytest.approx(15.04, abs=1)
