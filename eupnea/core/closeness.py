"""When a rate counts as right."""

import numpy as np

from eupnea.core.arrays import Array


def tolerance_bpm(true_bpm: Array) -> Array:
    """2 breaths a minute or 10 %, whichever is larger."""
    return np.maximum(2, 0.1 * true_bpm)


def is_close(true_bpm: Array, found_bpm: Array) -> Array:
    """No answer (NaN) is not close."""
    return np.abs(found_bpm - true_bpm) <= tolerance_bpm(true_bpm)
