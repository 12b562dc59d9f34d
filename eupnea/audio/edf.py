"""One signal of an EDF, EDF+ or BDF file as sound, a block at a time."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from eupnea.audio.edf_choice import Signal, choose_signal
from eupnea.audio.edf_header import ANNOTATIONS, EdfHeader, read_edf_header
from eupnea.audio.faults import Faults
from eupnea.audio.source import MAX_DURATION_S, Source, check_limits
from eupnea.audio.stored import Stored
from eupnea.audio.timeline import LATE_S, Stretch, Timeline
from eupnea.core.arrays import Array
from eupnea.errors import AudioError

#: A multiple of both sizes of a sample.
_READ_BYTES = 6 << 17
#: Each record's annotations open with its time from the file's start.
_ONSET, _ONSET_BYTES = re.compile(rb"[+-]\d{1,12}(\.\d*)?(?=\x14)"), 40
_LOW_PASS = re.compile(r"LP ?[:=]? ?(\d+(?:\.\d+)?) ?(k?)Hz", re.IGNORECASE)
_LOWEST_SOUND_HZ = 250


class _Records:
    def __init__(self, stored: Stored, header: EdfHeader) -> None:
        self._stored, self._header = stored, header
        self._bytes = header.places[-1].stop
        self.count, self.odd_bytes = divmod(stored.size - header.size_bytes, self._bytes)
        notes = (place for s, place in zip(header.signals, header.places, strict=True) if s.label == ANNOTATIONS)
        self._times = next(notes, None)

    def onset_s(self, number: int) -> float | None:
        if not self._times:
            return None
        at = self._header.size_bytes + number * self._bytes + self._times.start
        found = _ONSET.match(self._stored.read(at, min(len(self._times), _ONSET_BYTES)))
        return float(found[0]) if found else None

    def samples(self, numbers: range, place: range) -> Iterator[Array]:
        """Of the signal at `place`, as integers. Small records are read many at a time, and huge ones in pieces."""
        step = max(1, _READ_BYTES // self._bytes)
        for first in numbers[::step]:
            count = min(step, numbers.stop - first)
            for offset in place[::_READ_BYTES]:
                width = min(_READ_BYTES, place.stop - offset)
                wanted = (count - 1) * self._bytes + width
                content = self._stored.read(self._header.size_bytes + first * self._bytes + offset, wanted)
                if len(content) < wanted:
                    raise AudioError("the file shrank while it was read")
                yield self._as_integers(np.ndarray((count, width), np.uint8, content, strides=(self._bytes, 1)).ravel())

    def _as_integers(self, content: Array) -> Array:
        if self._header.sample_bytes == 2:
            return content.view("<i2")
        widened = np.zeros((len(content) // 3, 4), np.uint8)
        widened[:, 1:] = content.reshape(-1, 3)
        return widened.view("<i4")[:, 0] >> 8


def open_edf(stored: Stored, channel: str | None) -> Source:
    header = read_edf_header(stored)
    ordinary = [(s, place) for s, place in zip(header.signals, header.places, strict=True) if s.label != ANNOTATIONS]
    offered = [
        Signal(n, s.label.strip(), s.transducer_type, s.sampling_frequency) for n, (s, _) in enumerate(ordinary, 1)
    ]
    chosen = choose_signal(offered, channel)
    signal, place = ordinary[chosen.number - 1]
    records, faults = _Records(stored, header), Faults(size_bytes=stored.size)
    faults.notes.append(f"EDF signal {chosen} was used, of {len(offered)}.")
    _check_size(header, records, faults)
    first_s, last_s = records.onset_s(0), records.onset_s(records.count - 1) if records.count else None
    sound_s = records.count * header.record_s
    span_s = sound_s if first_s is None or last_s is None else max(sound_s, last_s + header.record_s - first_s)
    check_limits(chosen.sample_rate, 1, span_s * chosen.sample_rate)
    runs: Any = [(range(records.count), 0.0)]
    if header.discontinuous or span_s > sound_s + LATE_S:  # some files have gaps, and do not say so
        runs = _runs(records, header.record_s, faults)
    middle, half_range = _scale(signal, header.sample_bytes)

    def blocks() -> Iterator[Array]:
        timeline = Timeline(chosen.sample_rate, 1, faults)
        for numbers, gap_s in runs:
            yield from timeline.lose(gap_s)
            for integers in records.samples(numbers, place):
                samples = (integers.astype(np.float32) - middle) / half_range
                yield from timeline.add([Stretch(samples[:, None], chosen.sample_rate)])
        yield from timeline.flush()

    start, faults.top_hz = header.start, _top_hz(signal)
    if faults.top_hz < _LOWEST_SOUND_HZ:
        faults.reasons.append(f"the signal is filtered at {faults.top_hz:g} Hz, below the sound of a breath")
    if start and first_s and abs(first_s) < MAX_DURATION_S:
        start = replace(start, time=start.time + timedelta(seconds=first_s))
    return Source(chosen.sample_rate, blocks(), faults, start=start, stated_s=span_s)


def _check_size(header: EdfHeader, records: _Records, faults: Faults) -> None:
    surplus_s = (records.count - header.stated_records) * header.record_s
    if header.stated_records > 0:
        faults.recovered_s, faults.missing_s = max(0, surplus_s), max(0, -surplus_s)
    if records.odd_bytes and not faults.missing_s:
        faults.unread_bytes = records.odd_bytes


def _runs(records: _Records, record_s: float, faults: Faults) -> Iterator[tuple[range, float]]:
    """Records that follow each other, and the time that is missing before them."""
    first, gap_s, due_s, time_s = 0, 0.0, records.onset_s(0) or 0.0, 0.0
    for number in range(records.count):
        onset_s = records.onset_s(number)
        late_s = 0.0 if onset_s is None else onset_s - due_s
        if onset_s is None or late_s <= -LATE_S:
            faults.note_break(time_s)
        if late_s >= LATE_S:
            yield range(first, number), gap_s
            first, gap_s, time_s = number, late_s, time_s + late_s
            check_limits(1000, 1, 1000 * time_s)
            faults.gaps, faults.gaps_s = faults.gaps + 1, faults.gaps_s + gap_s
        due_s += record_s + (late_s if abs(late_s) >= LATE_S else 0)
        time_s += record_s
    yield range(first, records.count), gap_s


def _scale(signal: Any, sample_bytes: int) -> tuple[float, float]:
    """The middle and half of the converter's range, whose ends are then -1 and 1, as in other files."""
    try:
        lowest, highest = signal.digital_range
    except ValueError:
        lowest = highest = 0
    if highest <= lowest:
        return 0.0, 2.0 ** (8 * sample_bytes - 1)
    return (lowest + highest + 1) // 2, (highest - lowest + 1) / 2


def _top_hz(signal: Any) -> float:
    """0 Hz is written for a filter that is off."""
    found = _LOW_PASS.search(signal.prefiltering)
    return (float(found[1]) * (1000 if found[2] else 1) or math.inf) if found else math.inf
