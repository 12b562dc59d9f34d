"""Triggered files."""

import io

import numpy as np
import pytest
import soundfile

from eupnea.audio.source import BLOCK_VALUES
from eupnea.audio.streams import open_stream
from eupnea.errors import AudioError
from tests.audio.mishaps import saved
from tests.audio.recorders import audiomoth, marker

LOUD = np.random.default_rng(0).integers(2, 9000, BLOCK_VALUES - 100).astype(np.int16)
STATED = "23:00:00 01/01/2026 (UTC)"


def as_flac(samples):
    content = io.BytesIO()
    with soundfile.SoundFile(content, "w", 8000, 1, "PCM_16", format="FLAC") as file:
        file.comment = "Recorded by AudioMoth."
        file.write(samples)
    return content.getvalue()


@pytest.mark.parametrize("save", [lambda samples: audiomoth(samples, STATED), as_flac])
def test_each_marker_becomes_the_time_that_it_states(save):
    # The first lies across two blocks, and the last ends the file.
    kept = np.concatenate([LOUD, marker(64), LOUD[:777], marker(1984), LOUD[:5], marker(128)])
    whole = np.concatenate([LOUD, np.zeros(64 * 256), LOUD[:777], np.zeros(1984 * 256), LOUD[:5], np.zeros(128 * 256)])
    source = open_stream(io.BytesIO(save(kept)))
    np.testing.assert_array_equal(np.concatenate(list(source.blocks))[:, 0] * 2**15, whole)
    assert "left out 69.6 s" in source.faults.warnings(100)[0]


def test_faint_sound_is_no_marker():
    faint = np.concatenate([marker(0), marker(5)[:200], LOUD[:99], marker(5)[1:], 2 * marker(5), np.zeros(9, np.int16)])
    assert sum(map(len, open_stream(io.BytesIO(audiomoth(faint, STATED))).blocks)) == len(faint)


def test_another_recorders_fade_into_a_gate_is_no_marker():
    fade = np.random.default_rng(0).choice(np.array([-1, 1], np.int16), 100)
    gated = np.concatenate([LOUD[:999], fade, np.zeros(999, np.int16), marker(64), LOUD[:999]])
    for container in ("WAV", "FLAC"):
        assert sum(map(len, open_stream(io.BytesIO(saved(gated, container))).blocks)) == len(gated)


def test_more_than_two_days_are_refused_at_once():
    day = np.concatenate([LOUD[:512], marker(25 * 3600 * 8000 // 256)])
    with pytest.raises(AudioError, match="48 hours"):
        open_stream(io.BytesIO(audiomoth(np.tile(day, 2), STATED)))
