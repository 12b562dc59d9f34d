"""The few numbers that the classic methods take from training data; `eupnea.evaluate.fit_classic` writes them."""

from functools import cache
from pathlib import Path
from typing import Any

from eupnea.core.storage import read_versioned

FITTED_PATH = Path(__file__).with_name("fitted.json")


@cache
def fitted() -> dict[str, Any]:
    return read_versioned(FITTED_PATH, 1)
