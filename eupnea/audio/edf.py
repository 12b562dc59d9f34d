"""One signal of an EDF, EDF+ or BDF file as sound, a block at a time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from eupnea.audio.edf_choice import Signal, choose_signal
from eupnea.audio.edf_filters import low_pass_hz
from eupnea.audio.edf_header import ANNOTATIONS, read_edf_header
from eupnea.audio.edf_records import Records
from eupnea.audio.edf_timing import time_records
from eupnea.audio.faults import Faults
from eupnea.audio.parts import EDF, HEAD_BYTES
from eupnea.audio.source import MAX_DURATION_S, Source, check_limits
from eupnea.audio.stored import Stored, View
from eupnea.audio.timeline import Stretch, Timeline
from eupnea.core.arrays import Array
from eupnea.errors import AudioError

_LOWEST_SOUND_HZ = 250
_VERSION_BYTES = 8


class _Recording:
    """The chosen signal under one header. What is wrong with it is added to `faults`."""

    def __init__(self, stored: Stored, channel: str | None, faults: Faults) -> None:
        header = read_edf_header(stored)
        ordinary = [(s, at) for s, at in zip(header.signals, header.places, strict=True) if s.label != ANNOTATIONS]
        offered = [
            Signal(n, s.label.strip(), s.transducer_type, s.sampling_frequency) for n, (s, _) in enumerate(ordinary, 1)
        ]
        chosen = choose_signal(offered, channel)
        self._signal, self._place = ordinary[chosen.number - 1]
        self._records, self._faults = Records(stored, header), faults
        faults.notes.append(f"EDF signal {chosen} was used, of {len(offered)}.")
        self._timing = time_records(self._records, self._place, faults)
        self.sample_rate = chosen.sample_rate * (header.record_s / self._timing.record_s)
        self.length_s, self.start = self._timing.length_s, header.start
        if self.start and abs(self._timing.first_s) < MAX_DURATION_S:
            self.start = replace(self.start, time=self.start.time + timedelta(seconds=self._timing.first_s))
        faults.top_hz = min(faults.top_hz, low_pass_hz(self._signal.prefiltering))
        if faults.top_hz < _LOWEST_SOUND_HZ:
            faults.reasons.append(f"the signal is filtered at {faults.top_hz:g} Hz, below the sound of a breath")

    def blocks(self, timeline: Timeline) -> Iterator[Array]:
        middle, half_range = _scale(self._signal, self._records.header.sample_bytes)
        for run in self._timing.runs:
            yield from timeline.lose(run.gap_s)
            if run.broken:
                self._faults.note_break(timeline.time_s)
            for integers in self._records.samples(run.positions, self._place):
                samples = (integers.astype(np.float32) - middle) / half_range
                yield from timeline.add([Stretch(samples[:, None], self.sample_rate)])


def open_edf(stored: Stored, channel: str | None) -> Source:
    """The sound of an EDF or BDF file, or of several that were joined end to end.

    Args:
        stored: The file's bytes.
        channel: A signal's label or number; None looks for the microphone.

    Returns:
        That signal, with the file's gaps kept. Raises AudioError if there is none to read.
    """
    faults = Faults(size_bytes=stored.size)
    first, *others = _files_in(stored)
    recordings = [_Recording(first, channel, faults)]
    for other in others:
        try:
            recordings.append(_Recording(other, channel, faults))
        except AudioError:
            faults.unread_bytes += other.size
    faults.parts = len(recordings)
    sample_rate, length_s = recordings[0].sample_rate, sum(recording.length_s for recording in recordings)
    check_limits(sample_rate, 1, length_s * sample_rate)

    def blocks() -> Iterator[Array]:
        timeline = Timeline(sample_rate, 1, faults)
        for recording in recordings:
            yield from recording.blocks(timeline)
        yield from timeline.flush()

    return Source(sample_rate, blocks(), faults, start=recordings[0].start, stated_s=length_s)


def _files_in(stored: Stored) -> list[Stored]:
    """Cut at each further header. A file of the size that its header states is spared the search."""
    header = read_edf_header(stored)
    if stored.size == header.size_bytes + header.stated_records * header.places[-1].stop:
        return [stored]
    found = stored.find(stored.read(0, _VERSION_BYTES), range(header.size_bytes, stored.size))
    borders = [0, *(at for at in found if _starts_header(stored, at)), stored.size]
    return [_part(stored, range(start, stop)) for start, stop in pairwise(borders)]


def _starts_header(stored: Stored, at: int) -> bool:
    try:
        return EDF.starts(stored.read(at, HEAD_BYTES)) and bool(read_edf_header(_part(stored, range(at, stored.size))))
    except AudioError:  # the signature is only a 0 and spaces, as in many of a header's own fields
        return False


def _part(stored: Stored, span: range) -> Stored:
    view: Any = View(stored, [span])
    return Stored(view)


def _scale(signal: Any, sample_bytes: int) -> tuple[float, float]:
    """The middle and half of the converter's range, whose ends are then -1 and 1, as in other files."""
    try:
        lowest, highest = signal.digital_range
    except ValueError:
        lowest = highest = 0
    if highest <= lowest:
        return 0.0, 2.0 ** (8 * sample_bytes - 1)
    return (lowest + highest + 1) // 2, (highest - lowest + 1) / 2
