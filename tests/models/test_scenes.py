"""Training on scenes, and the parts of the networks that follow gaps."""

import json

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from eupnea.data.partition import make_partition  # noqa: E402
from eupnea.data.sets import load_recordings  # noqa: E402
from eupnea.methods.graphs import Models  # noqa: E402
from eupnea.models.breath.augmentation.batches import BreathData  # noqa: E402
from eupnea.models.breath.network.rate_head import autocorrelate, correlate_while_breathing  # noqa: E402
from eupnea.models.breath.postprocessing import decision  # noqa: E402
from eupnea.models.breath.postprocessing.graph import part_coughs  # noqa: E402
from eupnea.models.config_files import load_config  # noqa: E402
from eupnea.models.wheeze.batches import WheezeData  # noqa: E402
from tests.conftest import call  # noqa: E402
from tests.models.test_train import QUICK, TINY, train  # noqa: E402
from tests.scenes import write_scenes_data  # noqa: E402


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return write_scenes_data(tmp_path_factory.mktemp("data"))


def test_the_autocorrelation_is_the_plain_sum_and_stops_at_a_gap():
    signals = torch.randn(1, 1, 2, 700, generator=torch.Generator().manual_seed(0))
    plain = [(signals[..., : 700 - lag] * signals[..., lag:]).sum() for lag in (0, 1, 100, 511)]
    torch.testing.assert_close(autocorrelate(signals)[0, 0, [0, 1, 100, 511]], torch.stack(plain), atol=1e-3, rtol=0)
    # Across the gap, the second stretch is half a turn out of step.
    wave = torch.sin(2 * torch.pi * torch.arange(200) / 40)
    signal, weight = torch.cat([wave, torch.zeros(60), wave]), torch.ones(1, 460)
    weight[:, 200:260] = 0
    correlation, pairs, frames = correlate_while_breathing(signal[None, None, None], weight)
    assert (correlation / pairs)[0, 0, [40, 120]].tolist() == pytest.approx([1, 1], abs=0.02)
    assert (frames.item(), pairs[0, 0, 100].item()) == pytest.approx((400, 0.5), abs=0.01)


def test_a_rate_that_the_breaths_do_not_bear_out_is_doubted():
    def doubts(rate_bpm, starts_at, confidence=0.8, in_step=1.0):
        starts = torch.zeros(600).index_fill(0, torch.tensor(starts_at), 1)
        reading = decision.Reading(*(torch.tensor([value]) for value in (rate_bpm, confidence, 1.0, 30.0, in_step)))
        return (
            decision.find_doubts(reading, *torch.tensor([[[0]], [[600]]]), starts, torch.zeros(600), 0.7)[0]
            .nonzero()
            .ravel()
            .tolist()
        )

    even, uneven = range(10, 600, 80), [10, 60, 170, 220, 330, 410]
    assert (doubts(15.0, even), doubts(19.0, even), doubts(15.0, even, in_step=0.5)) == ([], [3], [3])
    assert (doubts(15.0, uneven), doubts(15.0, uneven, 0.95), doubts(15.0, even, 0.5)) == ([4], [], [2])


def test_an_onset_parts_one_cough_from_the_next():
    named = torch.zeros(1, 5, 20)
    named[0, 0, 4:16], named[0, 4, [4, 10]] = 0.9, 0.8
    assert (part_coughs(named)[0, 0] > 0.5).nonzero().ravel().tolist() == [*range(4, 9), *range(10, 16)]


def test_scenes_hold_pauses_and_voices_with_labels_to_match(data):
    config = load_config("breath", [*TINY, "fit.batch_size=16", "data.sets={coswara: 1, sounds: 0.1}"])
    batches = BreathData(config, make_partition(load_recordings(data)))
    batches.load()
    drawn = [batches.draw_batch(np.random.default_rng(seed)) for seed in range(12)]
    coughing, breathing_, resting = (
        np.concatenate([values(batch).ravel() for batch in drawn])
        for values in (lambda b: b["named"][:, 0] == 1, lambda b: b["breathing"] == 1, lambda b: ~b["cycle"].any(1))
    )
    assert 0.002 < coughing.mean() < 0.1 and 0.05 < (~breathing_).mean() < 0.5
    assert resting[~breathing_].all() and breathing_[coughing].mean() < 0.5


@pytest.fixture
def no_suppressors(monkeypatch):
    """They are slow."""
    monkeypatch.setattr("eupnea.data.scenes.processors.find_spec", lambda name: None)


@pytest.mark.slow
def test_a_model_lists_only_the_sounds_that_it_was_taught(data, tmp_path, no_suppressors):
    train("breath", data, tmp_path / "with", *TINY, "model.teacher=false", "data.report_test=false")
    assert list(Models([tmp_path / "with"])["breath"].settings["sounds"]) == ["cough", "speech", "snore"]


@pytest.mark.slow
def test_evaluate_on_scenes(data, own_data, tmp_path, no_suppressors):
    scores = json.loads(call("evaluate", data, "--scenes", "--json", "--wheeze", "off", "--out", tmp_path).out)
    assert {name: row["n"] for name, row in scores["scenes"].items()} == {"clean": 2} | dict.fromkeys(
        ("room", "bedside", "held breath", "interrupted"), 16
    )
    assert set(scores["microphones"]) == {"hiss", "gate", "exhales only"}
    assert scores["scenes"]["room"]["close"] > 0.8 and scores["pauses"]["held breath"]["no_breath_raised"] > 0.8
    assert scores["no_breathing"]["empty room"]["ok"] == 0 and (tmp_path / "scenes.png").exists()
    assert "needs the 'sounds' set" in call("evaluate", own_data, "--scenes").err


def test_mining_draws_false_alarms_more_often(own_data):
    batches = WheezeData(load_config("wheeze", QUICK), make_partition(load_recordings(own_data)))
    batches.load()

    def positives():
        return np.mean([batches.draw_batch(np.random.default_rng(seed))["target"][:, 0] == 1 for seed in range(60)])

    before = positives()
    batches.mine(lambda samples: np.ones((2, len(samples) // 256)))
    assert positives() < 0.7 * before


def test_the_icbhi_download_trains_lung_sounds_and_ends_with_its_score(icbhi_data, tmp_path):
    metrics = train("icbhi-lung-sounds", icbhi_data, tmp_path, *QUICK, "model.channels=4")
    cycles = sum(len(recording.crackle_events) for recording in make_partition(load_recordings(icbhi_data)).test)
    assert list(metrics["test"])[-1] == "icbhi_score" and metrics["test"]["icbhi_score"]["icbhi"]["cycles"] == cycles
    assert sum(sum(row.values()) for row in metrics["test"]["icbhi_confusion"].values()) == cycles
