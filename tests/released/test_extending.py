"""The recipes of the manual of release 0.1.0, word for word. Never edit these; add newer ones beside them."""

import subprocess
import sys

import pytest

from tests.sounds import breathing, write

METHOD = """
import sys, types
import eupnea
from eupnea.arrays import Array
from eupnea.classic.kemper import kemper_rate
from eupnea.estimates import RateEstimate
from eupnea.methods import PHASE_METHODS, RATE_METHODS, WHEEZE_METHODS, Method, RateFunction, _published
from eupnea.runtime.graphs import Models
from eupnea.runtime.sound import Sound

sys.modules["eupnea.classic.mine"] = types.SimpleNamespace(
    my_rate=lambda samples, sample_rate: 15.5, sure=lambda sound, models, bpm: RateEstimate(bpm, 1.0, True, True)
)
RATE_METHODS.update({"mine": _published("classic.mine:my_rate")})
RATE_METHODS["sure"] = Method("classic.mine:sure", keywords={"bpm": 14.5})
print([eupnea.analyze(sys.argv[1], method=name).rate_bpm for name in ("mine", "sure")])
"""
DATA_SET = """
import dataclasses, pathlib, sys
from eupnea.config import DataConfig, load_config
from eupnea.data.datasets import LOADERS, LabelledRecording, load_recordings

LOADERS["mine"] = lambda recording, row, track: dataclasses.replace(recording, rate_bpm=7)
[recording] = load_recordings(pathlib.Path(sys.argv[1]))
print(recording.dataset, recording.rate_bpm, DataConfig(sets={"mine": 1}).sets)
"""


def output_of(code, argument):
    done = subprocess.run([sys.executable, "-c", code, argument], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_adding_a_method(tmp_path):
    assert output_of(METHOD, write(tmp_path / "a.wav", breathing())) == "[15.5, 14.5]"


def test_adding_a_data_set(tmp_path):
    pytest.importorskip("pydantic")
    assert output_of(DATA_SET, write(tmp_path / "mine/a.wav", breathing()).parent) == "mine 7 {'mine': 1.0}"
