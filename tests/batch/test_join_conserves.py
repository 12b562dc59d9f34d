"""`--join` loses no sound and doubles none, whatever the names say."""

import shutil
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from eupnea.audio.joined import open_night
from eupnea.batch.join.plan import plan_nights
from eupnea.infer import Options
from tests.audio.recorders import broadcast

RATE = 1000
NAMES = (
    "part{n}",
    "260101_{counter:04}",
    "20260101_{counter:04}",
    "20260101_{counter:06}",
    "{time:%Y%m%d_%H%M%S}",
    "{time:%d%m%y_%H%M%S}",
    "{n}_{time:%Y%m%d_%H%M}",
    "{time:%H%M%S}",
)
COPIES = ("{} (1).wav", "Copy of {}.wav", "{}_1.flac", "{}.sync-conflict-20260305-141500-ABCDEFG.wav", "backup.wav")


def noise(length_s, seed):
    """No sample is 0, so that sound can be told from the fill of a gap."""
    rng = np.random.default_rng(seed)
    return (rng.integers(1, 9000, round(length_s * RATE)) * rng.choice([-1, 1], round(length_s * RATE))).astype("i2")


def save(folder, sounds):
    for name, samples in sounds.items():
        soundfile.write(folder / name, samples, RATE)


def joined(folder, **options):
    """Each recording's samples, its warnings, and its start."""
    found = []
    for night in plan_nights(sorted(folder.iterdir()), Options(time_zone="UTC", **options)):
        source = open_night(night, None)
        samples = np.round(np.concatenate(list(source.blocks))[:, 0] * 2**15).astype("i2")
        found.append((samples, " ".join(source.faults.warnings(len(samples) / RATE)), night.start))
    return found


@pytest.mark.slow
@settings(max_examples=80)
@given(
    st.sampled_from(NAMES),
    st.lists(st.sampled_from((1, 7.5, 30, 61, 100)), min_size=1, max_size=5),
    st.sampled_from((1, 8, 30, 60)),
    st.sampled_from((1, 143, 158)),
    st.dictionaries(st.sampled_from(COPIES), st.integers(0, 4), max_size=2),
)
def test_each_files_sound_is_there_once(form, lengths_s, step_s, first, copies):
    times = [datetime(2026, 1, 5, 23, 59) + timedelta(seconds=step_s * n) for n in range(len(lengths_s))]
    stems = [form.format(n=n + 1, counter=first + n, time=time) for n, time in enumerate(times)]
    sounds = {stem: noise(length_s, seed) for seed, (stem, length_s) in enumerate(zip(stems, lengths_s, strict=True))}
    copied = {copy.format(stems[n % len(stems)]): sounds[stems[n % len(stems)]] for copy, n in copies.items()}
    with tempfile.TemporaryDirectory() as folder:
        save(Path(folder), {f"{stem}.wav": samples for stem, samples in sounds.items()} | copied)
        found = joined(Path(folder))
    everything = b"".join(samples.tobytes() for samples, *_ in found)
    assert [everything.count(samples.tobytes()) for samples in sounds.values()] == [1] * len(sounds)
    assert sum(said.count("(of ") for _, said, _ in found) == len(copied)


def test_a_copy_does_not_break_up_its_night(tmp_path):
    parts = [noise(10, seed) for seed in range(4)]
    save(tmp_path, {f"REC00{n}.wav": part for n, part in enumerate(parts)})
    shutil.copy(tmp_path / "REC001.wav", tmp_path / "REC001 (1).wav")
    save(tmp_path, {"REC002.wav": parts[2][:4000], "REC002 (1).wav": parts[2]})  # the first transfer broke off
    [(samples, said, _)] = joined(tmp_path)
    np.testing.assert_array_equal(samples, np.concatenate(parts))
    assert "Copies left out: REC001 (1).wav (of REC001.wav), REC002.wav (of REC002 (1).wav)." in said


def test_what_only_looks_like_a_copy_is_kept(tmp_path):
    first = noise(200, 0)
    save(tmp_path, {"night.wav": first, "night (2).wav": np.concatenate([first[:-1000], noise(1, 1)])})
    assert [len(samples) for samples, *_ in joined(tmp_path)] == [400 * RATE]


@pytest.mark.parametrize(("part", "is_named"), [(noise(5, 0), True), (np.zeros(5 * RATE, "i2"), False)])
def test_equal_files_with_numbers_of_their_own_are_kept(tmp_path, part, is_named):
    save(tmp_path, {"1.wav": part, "2.wav": part})
    [(samples, said, _)] = joined(tmp_path)
    assert len(samples) == 2 * len(part) and ("Repeated sound: 2.wav" in said) == is_named


def test_a_lossy_copy_is_not_appended(tmp_path):
    for name in ("night.wav", "night (1).ogg"):
        soundfile.write(tmp_path / name, noise(8, 0), 8000)
    assert len(joined(tmp_path)) == 2


def test_an_overlap_is_cut_to_the_sample_where_the_samples_agree(tmp_path):
    whole = noise(60, 0)
    save(tmp_path, {"20260101_230000.wav": whole[:40_000], "20260101_230025.wav": whole[25_637:]})
    [(samples, _, start)] = joined(tmp_path)
    np.testing.assert_array_equal(samples, whole)
    assert start.recorded_at == "2026-01-01T23:00:00"


@pytest.mark.parametrize(("second", "has_time"), [("230038", True), ("230025", False)])
def test_times_that_the_samples_refute_cost_no_sound(tmp_path, second, has_time):
    save(tmp_path, {"20260101_230000.wav": noise(40, 0), f"20260101_{second}.wav": noise(40, 1)})
    [(samples, said, start)] = joined(tmp_path)
    assert len(samples) == 80 * RATE and "Times that do not fit" in said and bool(start) == has_time


def test_headers_are_believed(tmp_path):
    for name, made in (("1.wav", "23:00:00"), ("2.wav", "23:00:08")):
        (tmp_path / name).write_bytes(broadcast(noise(80, int(name[0])) / 2**15, f"2026-01-01{made}"))  # of 10 s
    [(samples, said, _)] = joined(tmp_path)
    assert len(samples) == 18 * 8000 and "2.0 s at 1 place were counted once" in said


def test_a_stated_format_places_the_files(tmp_path):
    save(tmp_path, {"010226_0143.wav": noise(10, 0), "010226_0145.wav": noise(10, 1)})
    [(samples, _, start)] = joined(tmp_path, name_time="%d%m%y_%H%M")
    assert (len(samples), start.recorded_at) == (130 * RATE, "2026-02-01T01:43:00")
