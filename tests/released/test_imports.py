"""The modules that stood at the package's top level in release 0.2.0."""

import pickle
import subprocess
import sys
from importlib import import_module

import pytest

from eupnea.core.intervals import Interval


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((name, f"core.{name}") for name in ("arrays", "closeness", "intervals", "storage", "trust", "version")),
        *((name, f"experiments.{name}") for name in ("folds", "measure", "train")),
        ("classic.aya", "methods.classic.aya"),
    ],
)
def test_an_old_name_is_the_module_itself(old, new):
    if old in ("folds", "train"):
        pytest.importorskip("torch")
    assert import_module(f"eupnea.{old}") is import_module(f"eupnea.{new}")


def test_every_way_of_reaching_one_works_in_a_new_process():
    program = (
        "import eupnea; a = eupnea.arrays.SAMPLE_RATE; from eupnea import trust; from eupnea.intervals import *;"
        "print(a, trust.SHORTEST_S, Interval.__name__, hasattr(eupnea, 'nothing'))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "8000 3.0 Interval False\n"


def test_an_old_pickle_opens():
    stored = pickle.dumps(Interval(1, 2), 0).replace(b"eupnea.core.intervals", b"eupnea.intervals")
    assert pickle.loads(stored) == Interval(1, 2)
