"""The header of an EDF, EDF+ or BDF file, as edfio reads it."""

import hashlib
import re
import warnings
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import edfio

from eupnea.audio.start_times import Start, plausible
from eupnea.audio.stored import Stored
from eupnea.errors import AudioError

MAX_SIGNALS = 1024
#: The header has one such block, and one more for each signal.
_BLOCK_BYTES, _LABEL_BYTES = 256, 16
_PATIENT, _RECORDING, _RECORDS, _SIGNALS = slice(8, 88), slice(88, 168), slice(236, 244), slice(252, 256)
_PLUS_DATE = re.compile(rb"Startdate \d\d-[A-Za-z]{3}-\d{4}")
#: What stands in for a date that was removed.
_NO_DATE = date(1985, 1, 1)
#: edfio hides the signals with these labels, and their sizes with them. So they are given another.
_ANNOTATIONS, ANNOTATIONS = re.compile(rb"[EB]DF Annotations"), "EDF-Annotations"


@dataclass(frozen=True)
class EdfHeader:
    size_bytes: int
    sample_bytes: int
    record_s: float
    #: -1 if the recorder did not finish.
    stated_records: int
    discontinuous: bool
    start: Start | None
    #: edfio's, without their samples.
    signals: tuple[Any, ...]
    #: For each signal, its bytes within a record.
    places: tuple[range, ...]


def read_edf_header(stored: Stored) -> EdfHeader:
    """Raises AudioError. edfio is shown neither the patient's name nor the samples, all of which it would load."""
    head = stored.read(0, _BLOCK_BYTES)
    damaged = AudioError("its EDF header is damaged or cut off")
    try:
        count, stated_records = int(head[_SIGNALS]), int(head[_RECORDS].strip() or -1)
    except ValueError:
        raise damaged from None
    if count > MAX_SIGNALS:
        raise AudioError(f"the EDF has {count} signals; up to {MAX_SIGNALS} are supported")
    size_bytes, is_bdf = _BLOCK_BYTES * (count + 1), head[0] == 0xFF
    if count < 1 or size_bytes > stored.size:
        raise damaged
    content = bytearray(_ANNOTATIONS.sub(ANNOTATIONS.encode(), stored.read(0, size_bytes)).replace(b"\0", b" "))
    plus_date = _PLUS_DATE.match(head[_RECORDING])
    content[_PATIENT], content[_RECORDING] = b"X".ljust(80), (plus_date[0] if plus_date else b"").ljust(80)
    labels = content[_BLOCK_BYTES : _BLOCK_BYTES + _LABEL_BYTES * count]
    if labels.count(ANNOTATIONS.encode()) == count:
        raise AudioError("the EDF holds annotations, and no signal")
    owner = hashlib.sha256(head[_PATIENT]).hexdigest()
    with warnings.catch_warnings(action="ignore"):  # that the records are missing
        try:
            return _parse(bytes(content), is_bdf, stated_records, owner)
        except (ValueError, ArithmeticError, UnboundLocalError):  # edfio raises the last for records of no length
            raise damaged from None


def _parse(content: bytes, is_bdf: bool, stated_records: int, owner: str) -> EdfHeader:
    read: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    edf, sample_bytes = read(content, header_encoding="latin-1"), 3 if is_bdf else 2
    places, at = [], 0
    for signal in edf.signals:
        places.append(range(at, at := at + signal.samples_per_data_record * sample_bytes))
    if edf.bytes_in_header_record != len(content) or not edf.data_record_duration > 0:
        raise ValueError("the sizes contradict each other")
    if any(place.stop < place.start for place in places):
        raise ValueError("a signal has fewer than no samples")
    return EdfHeader(
        size_bytes=len(content),
        sample_bytes=sample_bytes,
        record_s=edf.data_record_duration,
        stated_records=stated_records,
        discontinuous=edf.reserved[3:5] == "+D",
        start=_start(edf, owner),
        signals=edf.signals,
        places=tuple(places),
    )


def _start(edf: Any, owner: str) -> Start | None:
    """It is the local time where the patient was, and names no zone."""
    try:
        moment = datetime.combine(edf.startdate, edf.starttime)
    except ValueError:
        return None
    return None if moment.date() == _NO_DATE else plausible(Start(moment, owner=owner))
