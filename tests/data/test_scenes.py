"""The scene mixer, the times within a clip, and the sides that clips are kept on."""

import numpy as np
import pytest

from eupnea.data.partition import SIDES, make_partition
from eupnea.data.scenes.clips import label_clip
from eupnea.data.scenes.mixer import Mixer
from eupnea.data.scenes.scene import NAMES, Scene, to_frames, to_samples
from eupnea.data.scenes.suite import Suite
from eupnea.data.sets import load_recordings
from tests.scenes import coughs, write_scenes_data
from tests.sounds import RATE, breathing, hiss, write


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    return load_recordings(write_scenes_data(tmp_path_factory.mktemp("data")))


@pytest.fixture
def mixer():
    return Mixer(np.random.default_rng(0))


def scene_of(samples):
    return Scene.without_breath(to_frames(samples))


def test_each_cough_of_a_clip_is_timed_and_its_gasp_is_not_one():
    samples = coughs([0.5, 0.85, 2.5], 4)
    samples[int(1.5 * RATE) : int(2.2 * RATE)] += hiss(0.7, 0.008)
    named = label_clip(samples, "cough").named
    assert np.flatnonzero(np.diff(named[-1] == 1, prepend=False))[::2] / 40 == pytest.approx([0.5, 0.85, 2.5], abs=0.03)
    assert named[0, [24, 104]].tolist() == [1, 1] and not named[0, 62:86].any()
    assert not label_clip(samples, "room").named.any()


@pytest.mark.parametrize("level_db", [-10, 0, 6])
def test_a_room_has_its_level_in_the_band_of_the_breath(mixer, level_db):
    tone = np.sin(2 * np.pi * 1000 * np.arange(10 * RATE) / RATE).astype(np.float32)
    rumble = 100 * np.sin(2 * np.pi * 50 * np.arange(10 * RATE) / RATE).astype(np.float32)
    scene = scene_of(tone + rumble)
    room = to_samples(mixer.in_room(scene, scene_of(hiss(3)), mixer.power(scene.sound), level_db).sound) - tone - rumble
    assert 10 * np.log10(room.var() * 3300 / 4000 / tone.var()) == pytest.approx(level_db, abs=0.2)


def test_an_echo_falls_by_60_db_in_its_time(mixer):
    response = to_samples(mixer.echo(scene_of(np.eye(1, RATE, dtype=np.float32)[0]), 0.5, 0.2).sound)
    assert (response[0] ** 2, (response**2).sum()) == pytest.approx((0.2, 1), abs=0.01)
    assert 20 * np.log10(response[2400:2800].std() / response[400:800].std()) == pytest.approx(-30, abs=1.5)


def test_the_rate_is_of_the_time_in_which_the_person_breathed(mixer):
    scene = scene_of(breathing(15, 20))
    scene.turns, scene.breathing[:] = np.arange(800) / 160, 1
    held = mixer.interrupt(mixer.hold_breath(scene, 300, 1000), 100, label_clip(coughs([0.5], 2), "cough"))
    assert (held.frames, held.breathing.sum(), held.rate_bpm()) == (1880, 800, pytest.approx(15))
    assert held.named[NAMES.index("cough"), 124] == 1 and not held.sound[:, 380:1380].any()


def test_a_persons_coughs_stay_on_the_side_of_their_breathing(recordings):
    for scheme, seed in (("official", 0), ("official", 1), ("kfold", 2)):
        partition = make_partition(recordings, scheme, seed, validation_folds=2)
        for side in (getattr(partition, name) for name in SIDES):
            own_voices = {r.subject for r in side if r.people_of}
            assert own_voices and own_voices == {r.subject for r in side if r.dataset == "coswara"}


def test_scenes_are_seeded_and_say_what_was_put_in(recordings):
    test = make_partition(recordings).test
    breather = next(recording for recording in test if recording.rate_bpm)
    one, again = ({trial.scene: trial for trial in Suite(test, 1).around(breather)} for _ in range(2))
    assert all(np.array_equal(one[name].samples, again[name].samples) for name in one)
    [pause], (cough, talk) = one["held breath"].events, one["interrupted"].events
    assert len(one["held breath"].samples) / RATE == 45 and pause.end_s - pause.start_s == pytest.approx(25)
    assert 8 <= cough.start_s <= 12 and talk.end_s == len(one["interrupted"].samples) / RATE


def test_a_track_names_sounds_and_passes_over_alerts(tmp_path):
    write(tmp_path / "a.wav", hiss(12))
    rows = ["1\t2\tinhale", "1.1\t1.9\tSnoring", "2\t3\texhale", "2.2\t2.6\tcrackle", "4\t4.4\tcough", "5\t7\ttalk"]
    (tmp_path / "a.txt").write_text("\n".join([*rows, "0\t12\talert: rate_low"]))
    [recording] = load_recordings(tmp_path)
    assert [sound.label for sound in recording.sounds] == ["snore", "cough", "speech"]
    assert [phase.label for phase in recording.phases] == ["inhale", "exhale", "other", "other"]
    assert [event.label for event in recording.crackle_events] == ["normal", "crackle"]
