"""The copy of the sound that the viewer plays, and its overview."""

import base64
import io

import numpy as np
import pytest
import soundfile

from eupnea.analysis.chunks import split_stream
from eupnea.batch.jobs import Job, run_job
from eupnea.infer import Analyzer, Options
from eupnea.report.preview import Preview
from tests.sounds import RATE, breathing, hiss, write


def preview_of(samples):
    parts = {}
    preview = Preview(parts.__setitem__)
    for chunk in split_stream([samples.astype(np.float32)], RATE):
        preview(chunk)
    return preview.index(), parts


@pytest.mark.parametrize("gain", [1e-4, 3000])
def test_the_parts_join_to_the_recording_at_its_own_times_and_level(gain):
    samples = gain * np.concatenate([np.zeros(7 * RATE), breathing(15, 40), np.zeros(85 * RATE), breathing(15, 21.3)])
    index, parts = preview_of(samples)
    played = [soundfile.read(io.BytesIO(parts[n]))[0] * part["scale"] for n, part in enumerate(index["parts"])]
    assert [part["start_s"] * RATE for part in index["parts"]] == [0, *np.cumsum(list(map(len, played)))[:-1]]
    assert np.std(np.concatenate(played) - samples) < 0.02 * samples.std()


def test_the_overview_of_a_long_recording_is_bounded_and_keeps_time_and_pitch():
    samples = hiss(1500)
    samples[1234 * RATE : 1236 * RATE] += 0.1 * np.sin(2 * np.pi * 700 * np.arange(2 * RATE) / RATE)
    index, _ = preview_of(samples)
    levels = np.frombuffer(base64.b64decode(index["levels"]), np.uint8).reshape(-1, len(index["edges_hz"]) - 1)
    column, band = np.unravel_index(levels.argmax(), levels.shape)
    assert len(levels) <= 6000 and len(levels) * index["hop_s"] == pytest.approx(1500, abs=1)
    assert 1234 <= column * index["hop_s"] < 1236 and index["edges_hz"][band] == pytest.approx(700, abs=40)
    assert np.median(levels) + index["zero_db"] == pytest.approx(20 * np.log10(0.002), abs=2)


def test_a_worker_that_cannot_reach_the_results_sends_the_sound_back(tmp_path):
    def answer(scratch):
        return run_job(Job(path, Options(), Analyzer(Options()).fingerprint(), True, scratch))

    path = write(tmp_path / "a.wav", breathing(15, 10))
    assert answer(tmp_path / "here").sound == {}
    written = {file.name: file.read_text() for file in (tmp_path / "here").iterdir()}
    assert answer(tmp_path / "elsewhere/there").sound == written and set(written) == {"0.js", "index.js"}
