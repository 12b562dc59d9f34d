"""Holds, sighs, changes of pace, machines and houses: the scenes hold what their truth says."""

import numpy as np
import pytest
from scipy import signal

from eupnea.data.partition import make_partition
from eupnea.data.scenes.houses import background
from eupnea.data.scenes.mixer import Mixer
from eupnea.data.scenes.scene import FRAME, FRAME_RATE_HZ, Scene, to_frames, to_samples
from eupnea.data.scenes.suite import Suite
from eupnea.data.sets import load_recordings
from eupnea.data.simulate.machines import simulate_machine
from tests.scenes import write_scenes_data
from tests.sounds import RATE, hiss


@pytest.fixture(scope="module")
def breather(tmp_path_factory):
    """Simulated, at about 20 a minute."""
    partition = make_partition(load_recordings(write_scenes_data(tmp_path_factory.mktemp("data"))))
    return next(r for r in partition.train + partition.validation if r.file == "p2.wav")


def staged(breather, recipe):
    return Suite([breather]).staged("scene", recipe, breather, 0, 64)


def silences_s(samples):
    """The length of each whole stretch of digital silence."""
    edges = np.flatnonzero(np.diff(~to_frames(samples).any(0)))[int(not samples[:FRAME].any()) :]
    return np.diff(edges)[::2] / FRAME_RATE_HZ


@pytest.mark.parametrize(("after_inhale_s", "after_exhale_s"), [(3, 0), (0, 5), (2, 4)])
def test_holds_are_as_long_as_asked_and_lower_the_true_rate(breather, after_inhale_s, after_exhale_s):
    trial = staged(breather, {"holds": {"after_inhale_s": after_inhale_s, "after_exhale_s": after_exhale_s}})
    asked_s = [length_s for length_s in (after_inhale_s, after_exhale_s) if length_s]
    assert sorted(silences_s(trial.samples)[: len(asked_s)]) == pytest.approx(asked_s, rel=0.2)
    assert trial.rate_bpm == pytest.approx(60 / (60 / breather.rate_bpm + sum(asked_s)), rel=0.06)


def test_a_hold_cuts_into_no_sound(breather):
    frames = to_frames(staged(breather, {"holds": {"after_inhale_s": 2, "after_exhale_s": 2}}).samples)
    level, before_hold = frames.std(0), np.flatnonzero(np.diff(frames.any(0).astype(int)) == -1)
    assert len(before_hold) > 10 and level[before_hold].max() < 0.25 * level.max()


def test_holds_never_take_the_rate_below_four(breather):
    trial = staged(breather, {"holds": {"after_inhale_s": 20, "after_exhale_s": 20}})
    assert trial.rate_bpm == pytest.approx(4, abs=0.05)


def test_a_sigh_is_louder_and_longer(breather):
    plain, sighing = (
        staged(breather, {"wandering_depth": {"spread_db": 0, "sighs_share": share, "sigh_db": 10}}) for share in (0, 1)
    )
    loud = [np.quantile(to_frames(trial.samples).std(0), 0.98) for trial in (plain, sighing)]
    assert 20 * np.log10(loud[1] / loud[0]) == pytest.approx(10, abs=1.5)
    assert plain.rate_bpm == pytest.approx(breather.rate_bpm, rel=0.03) and sighing.rate_bpm < 0.7 * plain.rate_bpm


@pytest.mark.parametrize(("step", "more", "calm_half"), [("calm_down", {"length_share": 1}, 1), ("liven_up", {}, 0)])
def test_a_change_of_pace_is_slower_and_quieter_in_one_half(breather, step, more, calm_half):
    trial = staged(breather, {step: {"speed_factor": 0.5, "level_db": -12, "position": 0.5, "ramp_s": 0, **more}})
    halves = np.split(trial.samples, 2)
    assert 20 * np.log10(halves[calm_half].std() / halves[1 - calm_half].std()) == pytest.approx(-12, abs=1.5)
    assert trial.rate_bpm == pytest.approx(0.75 * breather.rate_bpm, rel=0.04)
    assert trial.events[0][:2] == pytest.approx((32 * calm_half, 32 + 32 * calm_half), abs=0.1)


def test_stretching_keeps_the_spectrum_and_leaves_unstretched_sound_as_it_is():
    band = signal.butter(4, (500, 1000), "bandpass", fs=RATE, output="sos")
    scene, mixer = Scene.without_breath(to_frames(signal.sosfilt(band, hiss(10, 0.1)))), Mixer(np.random.default_rng(0))
    np.testing.assert_allclose(mixer.retime(scene, np.arange(scene.frames)).sound, scene.sound, atol=1e-6)
    slowed = to_samples(mixer.retime(scene, np.arange(2 * scene.frames) // 2).sound)
    before, after = (signal.welch(samples, RATE, nperseg=32)[1][2:5] for samples in (to_samples(scene.sound), slowed))
    assert len(slowed) == 20 * RATE and after == pytest.approx(before, rel=0.2)


@pytest.mark.parametrize("seed", range(6))
def test_a_machine_keeps_time_and_can_be_looped(seed):
    samples = simulate_machine(np.random.default_rng(seed), 30)
    # Were it not a whole number of even periods, the lines of its envelope's spectrum would leak into other bins.
    lines = np.abs(np.fft.rfft(samples.astype(float) ** 2))[1:60]
    strongest = int(lines.argmax())
    assert len(samples) >= 30 * RATE and max(lines[strongest - 1], lines[strongest + 1]) < 0.25 * lines[strongest]


def test_a_short_clip_is_lengthened_without_a_rhythm():
    clip = hiss(5) * np.linspace(1, 3, 5 * RATE, dtype=np.float32)
    level = background(np.random.default_rng(0), Scene.without_breath(to_frames(clip)), 2400).sound.std(0)
    assert len(level) == 2400 and level.min() > 0.6 * clip[:RATE].std()
    assert abs(np.corrcoef(level[:-200], level[200:])[0, 1]) < 0.3
