"""Recordings as the lung-sound network learns from them, and the stretches of them that it is asked about."""

from dataclasses import dataclass, replace

import numpy as np
import soxr

from eupnea.core.arrays import SAMPLE_RATE, Array
from eupnea.core.intervals import Timed
from eupnea.data.recording import LabelledRecording
from eupnea.models.wheeze.features import TRAINING_RATE, WHEEZE_HOP, WHEEZE_WINDOW
from eupnea.models.wheeze.net import SOUGHT

#: Of the network's scores.
FRAME_S, FRAME_OFFSET_S = 2 * WHEEZE_HOP / SAMPLE_RATE, (WHEEZE_WINDOW - WHEEZE_HOP) / 2 / SAMPLE_RATE
#: A recording that holds none is cut into stretches of this many frames.
_STRETCH = 48
_TEACHER_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Take:
    #: At `TRAINING_RATE`, with unit power.
    samples: Array
    #: [sought, frames]: 1 where there is one, 0 where there is none, NaN where unknown.
    known: Array
    breathing: bool
    #: At the mouth, where the room is heard as well as the breath.
    in_air: bool = False
    simulated: bool = False
    name: str = "simulated"


@dataclass(frozen=True, eq=False)
class Stretch:
    take: Take
    first: int
    last: int
    #: [sought]: whether there is one somewhere inside; NaN if unknown.
    target: Array


def _frames(span: Timed, count: int) -> tuple[int, int]:
    first = int(np.clip((span.start_s - FRAME_OFFSET_S) / FRAME_S, 0, count - 1))
    return first, int(np.clip(np.ceil((span.end_s - FRAME_OFFSET_S) / FRAME_S), first + 1, count))


def make_take(samples: Array, breathing: bool, known: float = 0.0) -> Take:
    """From samples at 8 kHz."""
    samples = soxr.resample(np.pad(samples, (0, max(0, SAMPLE_RATE // 2 - len(samples)))), SAMPLE_RATE, TRAINING_RATE)
    frames = int(len(samples) / TRAINING_RATE / FRAME_S)
    labels = np.full((len(SOUGHT), frames), known, np.float32)
    return Take(samples / (samples.std() + 1e-20), labels, breathing)


def take_of(recording: LabelledRecording, samples: Array, breathing: bool, known: float = 0.0) -> Take:
    return replace(make_take(samples, breathing, known), in_air=recording.device == "phone", name=recording.name)


def whole_take(take: Take) -> list[Stretch]:
    """In pieces. Their target is 0 for a kind that the take is known to be free of, and else unknown."""
    target, count = np.where((take.known == 0).all(1), 0.0, np.nan), take.known.shape[1]
    return [Stretch(take, first, min(first + _STRETCH, count), target) for first in range(0, count, _STRETCH)]


def free_stretches(take: Take) -> list[Stretch]:
    """The whole take in pieces, if it is known to be free of either kind."""
    return whole_take(take) if (take.known == 0).all(1).any() else []


def labelled_stretches(recording: LabelledRecording, samples: Array, taught: Array | None = None) -> list[Stretch]:
    """One for each labelled event. `taught` is the teacher's [events, sought]."""
    take = take_of(recording, samples, True, np.nan)
    count = take.known.shape[1]
    targets = np.full((len(recording.wheeze_events), len(SOUGHT)), np.nan)
    for row, sought in enumerate(SOUGHT):
        events = recording.events(sought)
        if not events:
            continue
        targets[:, row] = [event.label == sought for event in events]
        if not targets[:, row].any():  # then what lies between the events holds none either
            take.known[row] = 0
        for event in sorted(events, key=lambda event: event.label == sought):
            take.known[row, slice(*_frames(event, count))] = np.nan if event.label == sought else 0
    for wheeze in recording.wheeze_times or ():
        take.known[0, slice(*_frames(wheeze, count))] = 1
    if taught is not None:
        targets += _TEACHER_SHARE * (taught - targets)
    return [
        Stretch(take, *_frames(event, count), target)
        for event, target in zip(recording.wheeze_events, targets, strict=True)
    ]
