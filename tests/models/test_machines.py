"""Training in a Slurm job, on a Mac, beside the wrong torchaudio, in two processes, and resumed."""

import csv
import json
import subprocess
import sys

import pytest

torch = pytest.importorskip("torch")

from eupnea.core.storage import alone_in, claim_folder  # noqa: E402
from eupnea.models.common import machines  # noqa: E402
from eupnea.models.common.loggers import make_logger  # noqa: E402
from tests.conftest import call  # noqa: E402

TINY = ("fit.epochs=1", "fit.steps_per_epoch=1", "fit.batch_size=2", "model.units=4", "data.report_test=false")


def train(data, run, *overrides, config="interval-count"):
    return call("train", config, "--data", data, "--out", run, *TINY, *overrides)


def in_job(monkeypatch, **variables):
    for name, value in ({"JOB_NAME": "train"} | variables).items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))


def test_one_device_in_a_job_of_four_tasks_and_a_resumed_csv_log(icbhi_data, tmp_path, monkeypatch):
    in_job(monkeypatch, NTASKS=4)
    assert "1 process" in train(icbhi_data, tmp_path, "trainer.logger=csv").err
    assert train(icbhi_data, tmp_path, "trainer.logger=csv", "fit.epochs=2").status == 0
    rows = csv.DictReader((tmp_path / "csv/metrics.csv").read_text().splitlines())
    assert [row["epoch"] for row in rows if row["validation_error"]] == ["0", "1"]


def test_a_resumed_csv_log_drops_only_the_epoch_that_was_cut_short(tmp_path):
    (tmp_path / "csv").mkdir()
    (tmp_path / "csv/metrics.csv").write_text("epoch,loss,step\n0,5,1\n1,4,2\n")
    logger = make_logger("csv", tmp_path, 1)
    logger.log_metrics({"epoch": 1, "loss": 3, "new": 7}, 2)
    logger.save()
    assert (tmp_path / "csv/metrics.csv").read_text().split() == ["epoch,loss,new,step", "0,5,,1", "1,3,7,2"]


@pytest.mark.parametrize(
    ("job", "devices", "by_lightning"),
    [
        ({"NTASKS": 4, "NTASKS_PER_NODE": 4}, [0], True),
        ({"NTASKS": 4}, 2, True),
        ({"NTASKS": 1}, 2, True),
        ({"NTASKS": 2, "NTASKS_PER_NODE": 2, "STEP_NUM_TASKS": 2}, 2, False),
    ],
)
def test_who_starts_the_processes(monkeypatch, job, devices, by_lightning):
    in_job(monkeypatch, **job)
    assert ("plugins" in machines.suited_to_machine({"devices": devices})) == by_lightning


@pytest.mark.parametrize("job", [{}, {"NTASKS_PER_NODE": 4}])
def test_tasks_that_do_not_match_the_devices_get_one_line(icbhi_data, tmp_path, monkeypatch, job):
    in_job(monkeypatch, NTASKS=4, STEP_NUM_TASKS=4, PROCID=0, LOCALID=0, NODEID=0, **job)
    done = train(icbhi_data, tmp_path, "trainer.devices=2", "trainer.accelerator=cpu")
    assert (done.status, done.err.count("eupnea: ")) == (2, 1) and "--ntasks-per-node" in done.err


def test_two_tasks_do_not_train_into_one_folder(icbhi_data, tmp_path):
    claim_folder(tmp_path, "run", ())
    with alone_in(tmp_path, "run"):
        assert "another eupnea is writing there" in train(icbhi_data, tmp_path).err
    assert not (tmp_path / "config.yaml").exists()


@pytest.mark.parametrize(
    ("asked", "used"), [({}, "cpu"), ({"accelerator": "auto"}, "cpu"), ({"accelerator": "mps"}, "mps")]
)
def test_apples_gpu_is_used_only_when_asked_for(monkeypatch, asked, used):
    monkeypatch.setattr(machines.MPSAccelerator, "is_available", lambda: True)
    assert machines.suited_to_machine({"devices": 1} | asked)["accelerator"] == used


def test_a_torchaudio_of_another_build(icbhi_data, tmp_path, monkeypatch):
    (tmp_path / "torchaudio.py").write_text("raise OSError('Could not load this library:\\n_torchaudio.abi3.so')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(torch, "__version__", "2.9.1+cpu")
    monkeypatch.delitem(sys.modules, "torchaudio", raising=False)
    monkeypatch.setattr("eupnea.models.breath.settings.BreathSettings.learner", lambda self: __import__("torchaudio"))
    done = train(icbhi_data, tmp_path / "run", config="icbhi")
    line = done.err.splitlines()[-1]
    assert done.status == 2 and line.startswith("eupnea: torchaudio does not load beside torch 2.9.1+cpu")
    assert line.endswith("torch torchaudio --index-url https://download.pytorch.org/whl/cpu")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the processes are forked")
def test_two_processes_agree_on_the_auc_of_all_events(tmp_path):
    command = [sys.executable, "-m", "tests.models.two_processes", tmp_path / "logged.json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    logged = json.loads((tmp_path / "logged.json").read_text())
    assert logged == pytest.approx({"validation_wheeze_error": 2 / 6, "validation_error": (2 / 6 + 0.5) / 2})
