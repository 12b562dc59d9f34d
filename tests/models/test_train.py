"""Training, from config to a run that `infer` and `export` use."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

torch = pytest.importorskip("torch")


from eupnea import EupneaError, analyze  # noqa: E402
from eupnea.methods.graphs import Models  # noqa: E402
from eupnea.models.breath.module import BreathModule  # noqa: E402
from eupnea.models.breath.network.features import mel_power  # noqa: E402
from eupnea.models.breath.network.net import BreathNet, normalise_bands  # noqa: E402
from eupnea.models.breath.network.rate_head import median_rate_bpm, read_rate  # noqa: E402
from eupnea.models.breath.postprocessing.alternation import alternation, undo_doubling  # noqa: E402
from eupnea.models.breath.postprocessing.graph import BreathGraph  # noqa: E402
from eupnea.models.builtin import builtin_configs  # noqa: E402
from eupnea.models.common.convert import load_weights  # noqa: E402
from eupnea.models.config_files import load_config  # noqa: E402
from tests.conftest import call  # noqa: E402
from tests.sounds import RATE, breathing  # noqa: E402

QUICK = ("fit.epochs=2", "fit.steps_per_epoch=2", "fit.batch_size=2")
TINY = (*QUICK, "model.units=8", "model.simulated=0", "model.distractors=0")


def train(config, data, run, *overrides):
    done = call("train", config, "--data", data, "--out", run, *overrides)
    assert done.status == 0, done.err
    return json.loads((run / "metrics.json").read_text())


def curves(run):
    return list(csv.DictReader((run / "curves.csv").read_text().splitlines()))


def weights(run):
    return torch.load(run / "checkpoints/last.ckpt", weights_only=True)["state_dict"]


@pytest.mark.parametrize("name", builtin_configs())
def test_builtin_configs_survive_being_saved(name, tmp_path):
    (tmp_path / "a.yaml").write_text(load_config(name).to_yaml())
    assert load_config(tmp_path / "a.yaml") == load_config(name)


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("fit.epoch=3", "did you mean 'epochs'"),
        ("model.unit=3", "did you mean 'units'"),
        ("trainer.device=2", "unknown key 'trainer.device'"),
        ("fit.epochs=-1", "greater than 0"),
        ("version=2", "newer release"),
    ],
)
def test_a_misspelt_key_is_an_error(icbhi_data, tmp_path, override, cause):
    status, _, err = call("train", "icbhi", "--data", icbhi_data, "--out", tmp_path / "run", override)
    assert status == 2 and cause in err and not (tmp_path / "run").exists()


@pytest.mark.parametrize("duration_s", [3.3, 17, 61.7])
def test_onnx_matches_torch_with_torchaudios_features(duration_s):
    net, samples = BreathNet().eval(), breathing(22, duration_s)
    load_weights(net, "shipped", "breath")
    found = Models()["breath"].run(samples[None])
    with torch.no_grad():
        power = torch.from_numpy(mel_power(samples))[None]
        frames = net(power[:, :, : power.shape[2] // 2 * 2])  # whole frames, as the graph takes
        rate_bpm = read_rate(net.rate_logits(frames))[0]
        phases = BreathGraph(net).eval()(torch.from_numpy(samples)[None])[3]
    np.testing.assert_allclose(found["rate_bpm"], rate_bpm, atol=0.01)
    np.testing.assert_allclose(found["breathing_probabilities"], frames.breathing.sigmoid(), atol=5e-3)
    np.testing.assert_allclose(found["phase_probabilities"], phases, atol=5e-3)


@pytest.mark.parametrize(("guess_bpm", "rate_bpm"), [(24.0, 12), (12.0, 12)])
def test_a_doubled_rate_is_halved_and_a_right_one_kept(guess_bpm, rate_bpm):
    bands = normalise_bands(torch.from_numpy(mel_power(breathing(12, 60, inhale_db=0, ie_ratio=1)))[None])[1]
    score = alternation(bands.reshape(1, 8, 5, -1).mean(2), torch.ones(1, bands.shape[2]), torch.tensor([guess_bpm]))
    found_bpm, sure = undo_doubling(torch.tensor([guess_bpm]), score, torch.zeros(1))
    assert found_bpm == rate_bpm and sure > 0.95


def test_the_median_of_two_even_rates_lies_between_them():
    logits = torch.full((1, 248), -99.0)
    logits[0, [96, 97]] = 0
    assert median_rate_bpm(logits).item() == pytest.approx(3.5 * 2 ** (96.5 / 48), rel=1e-3)


def test_an_interrupted_run_resumes_to_the_same_weights(icbhi_data, tmp_path, monkeypatch):
    whole, cut = tmp_path / "whole", tmp_path / "cut"
    metrics = train("icbhi", icbhi_data, whole, *TINY)
    assert metrics["test"]["rate"]["icbhi"]["n"] == 2
    assert {"config.yaml", "partition.json", "curves.png", "breath.onnx"} <= {p.name for p in whole.iterdir()}

    def interrupt(module):
        if module.current_epoch == 1:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(BreathModule, "on_train_epoch_start", interrupt)
        assert call("train", "icbhi", "--data", icbhi_data, "--out", cut, *TINY).status == 130
    with pytest.raises(EupneaError, match="resume"):
        analyze(breathing(), RATE, model=cut)
    assert "another config" in call("train", "icbhi", "--data", icbhi_data, "--out", cut, "seed=5").err
    train("icbhi", icbhi_data, cut, *TINY)
    assert [row["epoch"] for row in curves(cut)] == ["0", "1"]
    torch.testing.assert_close(weights(cut), weights(whole))


@pytest.mark.slow
def test_two_processes(icbhi_data, tmp_path):
    options = ["trainer.devices=2", "trainer.accelerator=cpu", "trainer.strategy=ddp", "data.partition=kfold"]
    command = ["-m", "eupnea", "train", "icbhi", "--data", icbhi_data, "--out", tmp_path, *TINY, *options]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    # The two processes shared each epoch's two batches.
    assert torch.load(tmp_path / "checkpoints/last.ckpt", weights_only=True)["global_step"] == 2
    assert (tmp_path / "breath.onnx").exists()


def test_fine_tuning_starts_from_the_shipped_model_and_exports(study, tmp_path):
    run, metrics = study[0] / "run", study[1]
    assert metrics["test"]["rate"]["own"]["mae_bpm"] < 1
    assert call("export", run, "--out", tmp_path / "phone").status == 0
    own, exported = (analyze(breathing(), RATE, model=model) for model in (run, tmp_path / "phone"))
    assert own == exported and own.sounds == ()
    tuned, shipped = (Models(models)["breath"].run(breathing()[None]) for models in ([tmp_path / "phone"], []))
    assert 1e-5 < np.abs(tuned["phase_probabilities"] - shipped["phase_probabilities"]).mean() < 0.02
    assert metrics["chosen"]["clips"] == 0  # no threshold was fitted to so few recordings


def test_fine_tuning_lung_sounds_still_hears_a_wheeze(own_data, tmp_path, brief_comparison):
    metrics = train("finetune-lung-sounds", own_data, tmp_path, *QUICK)
    assert metrics["before_and_after"]["held_out"]["rows"]
    assert Models([tmp_path])["wheeze"].settings["thresholds"] == Models()["wheeze"].settings["thresholds"]
    assert [analyze(breathing(wheeze_hz=hz), RATE, model=tmp_path).wheezing for hz in (400, None)] == [True, False]


@pytest.mark.slow
def test_the_wheeze_network_learns(own_data, tmp_path):
    options = ("fit.epochs=3", "fit.steps_per_epoch=25", "fit.batch_size=8", "model.channels=4")
    train("wheeze", own_data, tmp_path, *options, "model.teacher=false")
    found = json.loads(call("evaluate", own_data, "--model", tmp_path, "--json").out)
    assert found["wheeze"]["own"]["frame_score_auc"] > 0.9


def test_the_forest(own_data, tmp_path):
    options = ("model.trees=10", "model.outer_folds=2", "model.search_epochs=200", "model.max_depth=[5]")
    metrics = train("forest", own_data, tmp_path / "run", *options)
    assert metrics["test"]["phases"]["own"]["balanced_accuracy"] > 0.7
    assert (tmp_path / "run/importances.png").exists()
    assert call("export", tmp_path / "run", "--out", tmp_path / "phone", "--ort", "--int8").status == 0
    manifest = json.loads((tmp_path / "phone/manifest.json").read_text())
    assert manifest["models"]["forest"]["features"] == list(metrics["chosen"]["importances"])


@pytest.mark.parametrize(
    "config",
    ["harvill", *(pytest.param(name, marks=pytest.mark.slow) for name in ("harvill-no-permutation", "interval-count"))],
)
def test_the_papers_networks(icbhi_data, tmp_path, config):
    run = tmp_path / "run"
    train(config, icbhi_data, run, *QUICK, "model.units=8", "fit.learning_rate=0.01")
    assert analyze(breathing(), RATE, model=run).method == load_config(config).kind
    assert call("export", run, "--out", tmp_path / "phone").status == 0
