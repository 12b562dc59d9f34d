"""The steps that training and the scenes share, and the scenes made of them."""

import numpy as np
import pytest
from scipy import signal

from eupnea.data.partition import make_partition
from eupnea.data.scenes import processors, steps
from eupnea.data.scenes.mixer import Mixer
from eupnea.data.scenes.recipe import Step, draw_values, follow
from eupnea.data.scenes.scene import Scene, to_frames, to_samples
from eupnea.data.scenes.suite import ALL_SCENES, Suite
from eupnea.data.sets import load_recordings
from eupnea.evaluate.scenes import note_skipped
from tests.scenes import write_scenes_data
from tests.sounds import RATE, breathing, hiss


def band_mixer():
    pytest.importorskip("torch")
    from eupnea.models.breath.augmentation.band_mixer import BandMixer
    from eupnea.models.breath.network.features import mel_power

    return BandMixer(np.random.default_rng(0)), mel_power


@pytest.fixture(params=["samples", "bands"])
def stage_of(request):
    mixer, rows = (Mixer(np.random.default_rng(0)), to_frames) if request.param == "samples" else band_mixer()

    def make(samples, other=None):
        scene = Scene.without_breath(rows(samples))
        prop = None if other is None else Scene.without_breath(rows(other))
        return steps.Stage(mixer, scene, lambda kind, frames: prop, mixer.power(scene.sound))

    return make


def level_db(stage, frames=slice(None)):
    return 10 * np.log10(stage.mixer.power(stage.scene.sound[:, frames]) / stage.power)


def test_hiss_has_its_level(stage_of):
    stage = stage_of(breathing(15, 20))
    steps.hiss(stage, level_db=9, slope_db_per_octave=0)
    assert level_db(stage) == pytest.approx(10 * np.log10(1 + 10**0.9), abs=0.3) and stage.noise_db == 9


def test_hiss_has_its_slope():
    pitches_hz, power = signal.welch(to_samples(Mixer(np.random.default_rng(0)).hiss(800, -6)), RATE, nperseg=64)
    assert 10 * np.log10(power[pitches_hz == 2000] / power[pitches_hz == 500]) == pytest.approx(-12, abs=0.5)


def test_a_gate_shuts_on_the_quietest_share(stage_of):
    stage = stage_of(hiss(20) * np.linspace(1, 30, 20 * RATE, dtype=np.float32))
    steps.gate(stage, shut_share=0.6, depth_db=200, hold_s=0)
    assert stage.shut.mean() == pytest.approx(0.6, abs=0.01) and stage.shut[:400].all() and not stage.shut[560:].any()
    assert level_db(stage, stage.shut) < -150


def test_a_partner_fills_a_pause_at_their_own_level(stage_of):
    stage = stage_of(hiss(20), other=50 * hiss(60))
    steps.pause(stage, length_s=25, position=0.5)
    steps.partner(stage, level_db=-20)
    assert (stage.held.stop - stage.held.start, level_db(stage, stage.held)) == (1000, pytest.approx(-20, abs=0.3))


def test_turning_over_is_quieter_to_the_end(stage_of):
    stage = stage_of(hiss(20))
    steps.turn_over(stage, level_db=-15, position=0.5, length_share=1)
    assert (level_db(stage, slice(380)), level_db(stage, slice(420, None))) == pytest.approx((0, -15), abs=0.3)


@pytest.mark.parametrize("name", ["codec", "call"])
def test_a_call_keeps_the_times_of_the_breaths(name):
    if cause := processors.why_missing(name):
        pytest.skip(cause)
    samples, settings = breathing(20, 9), {"level_dbfs": -30, "strength_count": 2} if name == "call" else {}
    heard = processors.PROCESSORS[name](samples, bitrate_kbps=16, **settings)
    before, after = (to_frames(sound).std(0) for sound in (samples, heard))
    assert len(heard) == len(samples) and np.corrcoef(before, after)[0, 1] > 0.85
    assert np.corrcoef(samples, heard)[0, 1] < 0.99


def test_steps_keep_their_order_chance_and_ranges():
    done, rng = [], np.random.default_rng(0)
    table = {
        name: Step(lambda stage, name=name, **values: done.append(name)) for name in ("first", "second", "unlisted")
    }
    table["unsuited"] = Step(done.append, lambda stage: False)
    recipe = {"second": {"p": 0.25, "level_db": (2, 4)}, "first": {}, "unsuited": {"p": 1}}
    drawn = [follow(rng, recipe, table, None) for _ in range(400)]
    levels_db = [one["second"]["level_db"] for one in drawn if "second" in one]
    assert {tuple(one) for one in drawn} == {("first",), ("first", "second")} and set(done) == {"first", "second"}
    assert 75 < len(levels_db) < 125 and 2 <= min(levels_db) < 2.2 and 3.8 < max(levels_db) <= 4
    values = [draw_values(rng, {"pitch_hz": (100, 1600), "count": (1, 3)}) for _ in range(400)]
    assert np.median([v["pitch_hz"] for v in values]) == pytest.approx(400, rel=0.2)
    assert {v["count"] for v in values} == {1, 2, 3}


@pytest.fixture(scope="module")
def side(tmp_path_factory):
    partition = make_partition(load_recordings(write_scenes_data(tmp_path_factory.mktemp("data"))))
    return partition.train + partition.validation


def test_the_scenes_hold_what_their_names_say(side):
    breather = next(recording for recording in side if recording.rate_bpm)
    trials = {t.scene: t for t in Suite(side, 1).around(breather, ("gate", "exhales only", "partner", "turning over"))}
    silent = np.abs(to_frames(trials["gate"].samples)).max(0) < 1e-8
    assert 0.5 <= silent.mean() <= 0.65
    for phase in breather.phases:
        heard = trials["exhales only"].samples[int((phase.start_s + 0.05) * RATE) : int((phase.end_s - 0.05) * RATE)]
        assert not len(heard) or (np.abs(heard).max() > 1e-8) == (phase.label == "exhale")
    for scene, drop_db in (("partner", (17, 23)), ("turning over", (10, 23))):
        at = round(trials[scene].events[0].start_s * RATE)
        loud, quiet = trials[scene].samples[:at], trials[scene].samples[at : at + 20 * RATE]
        assert drop_db[0] < 20 * np.log10(loud.std() / quiet.std()) < drop_db[1]


def test_a_recording_that_a_scene_leaves_out_is_counted(side):
    breather = next(recording for recording in side if recording.rate_bpm)
    suite = Suite([breather], 2)
    assert [trial.scene for trial in suite.around(breather, ["partner"])] == ["clean"]
    assert suite.notes() == [
        "The scene 'partner' leaves out 1 recording(s), for lack of another person with another rate."
    ]


def test_a_scene_whose_library_is_missing_is_skipped_with_a_word(side, monkeypatch):
    monkeypatch.setattr(processors, "find_spec", lambda name: None)
    breather = next(recording for recording in side if recording.rate_bpm)
    suite = Suite(side, 1)
    staged = {trial.scene for trial in suite.around(breather, ALL_SCENES)}
    assert set(ALL_SCENES) - staged == {"call", "neural suppressor", "at home"}, "the last needs a household set"
    assert ["webrtc-noise-gain" in note for note in note_skipped(ALL_SCENES)] == [True, False]
