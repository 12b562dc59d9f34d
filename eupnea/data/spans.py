"""The sound of a labelled recording."""

from eupnea.audio.mono import read_mono
from eupnea.core.arrays import Array
from eupnea.data.recording import LabelledRecording


def read_span(recording: LabelledRecording, sample_rate: int) -> Array:
    """The part of a recording that its partition uses."""
    samples, span = read_mono(recording.path, sample_rate)[0], recording.span
    return samples[round(span.start_s * sample_rate) : round(span.end_s * sample_rate)] if span else samples
