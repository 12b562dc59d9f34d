"""What every reader gives: blocks of samples, and what was wrong with them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from eupnea.audio.faults import Faults
from eupnea.audio.start_times import Start
from eupnea.core.arrays import Array
from eupnea.errors import AudioError
from eupnea.result import Part

MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 1000, 768_000
MAX_CHANNELS = 64
MAX_DURATION_S = 48 * 3600
BLOCK_VALUES = 1 << 18


@dataclass
class Source:
    """A sample rate, and float32 blocks of shape [frames, channels] that can be read once."""

    sample_rate: float
    blocks: Iterator[Array]
    #: Grows as the blocks are read.
    faults: Faults = field(default_factory=Faults)
    #: Of a file with several sound tracks: what opens each anew, by its number, with the default first.
    tracks: dict[int, Callable[[], "Source"]] = field(default_factory=dict)
    start: Start | None = None
    #: The length that the file leads one to expect.
    stated_s: float | None = None
    #: Of joined files. Grows as the blocks are read.
    parts: list[Part] | None = None


def check_limits(sample_rate: float, channels: int, frames: float) -> None:
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        raise AudioError(f"a sample rate of {sample_rate:g} Hz is outside {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE}")
    if not 1 <= channels <= MAX_CHANNELS:
        raise AudioError(f"{channels} channels; 1 to {MAX_CHANNELS} are supported")
    if frames / sample_rate > MAX_DURATION_S:
        raise AudioError(f"longer than the limit of {MAX_DURATION_S // 3600} hours; split it")
