"""Array types, and the sample rate that the package works at."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

SAMPLE_RATE = 8000
