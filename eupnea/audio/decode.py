"""Any audio file to blocks of samples: each part by libsndfile or FFmpeg, and all on one timeline."""

import io
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path

import soundfile

from eupnea.audio.channels import take_channel
from eupnea.audio.faults import Faults
from eupnea.audio.files import why_missing
from eupnea.audio.parts import EDF, HEAD_BYTES, Part, find_parts
from eupnea.audio.samples import open_array
from eupnea.audio.sndfile import length_s, open_sndfile, read_sndfile
from eupnea.audio.source import MIN_SAMPLE_RATE, Source
from eupnea.audio.start_times import Start, has_lost_its_zone, start_in_header, start_in_tags
from eupnea.audio.stored import Stored
from eupnea.audio.timeline import Stretch, Timeline
from eupnea.core.arrays import Array
from eupnea.errors import AudioError

__all__ = ["Source", "open_array", "open_file", "open_stored"]

#: Past so many parts that cannot be read, the rest is taken to be noise, and not tried.
_MOST_FAILURES = 100
#: A first part that is less than this of its file does not tell the file's length.
_MOST_OF_FILE = 0.98


@dataclass
class _Stated:
    """What a file says of itself, gathered as its first part is opened."""

    tracks: list[int] = field(default_factory=list)
    start: Start | None = None
    length_s: float | None = None


def open_file(path: Path, channel: str | None = None, track: int | None = None) -> Source:
    """`channel` is an EDF's signal, or a channel's number. Raises AudioError; the caller adds the file's name."""
    try:
        if not path.is_file():
            raise AudioError("not a regular file" if path.exists() else why_missing(path))
        stored = Stored(io.FileIO(path))
        # Any of its tracks may be opened again, so the file is closed when the last source lets go of it.
        weakref.finalize(stored, stored.file.close)
        return open_stored(stored, track, channel)
    except OSError as error:
        raise AudioError(error.strerror or str(error)) from error


def open_stored(stored: Stored, track: int | None = None, channel: str | None = None) -> Source:
    """`track` counts the sound tracks from 1; None is the default one."""
    if not stored.size:
        raise AudioError("the file is empty")
    if EDF.starts(stored.read(0, HEAD_BYTES)):
        from eupnea.audio.edf import open_edf  # few runs need its library

        return open_edf(stored, channel)
    faults, stated = Faults(size_bytes=stored.size), _Stated(start=start_in_header(stored))
    if not stated.start and has_lost_its_zone(stored):
        faults.notes.append(
            "Unknown time zone: this AudioMoth file's header has lost its time. A time in its name is taken as local, "
            "though an AudioMoth usually keeps UTC. If this one did, add Z after the time in the name."
        )
    parts = _readable_parts(stored, faults, track, stated)
    opening = next(parts, None)
    if opening is None:
        return Source(MIN_SAMPLE_RATE, iter(()), faults, start=stated.start)
    sample_rate = opening[0].sample_rate
    timeline = Timeline(sample_rate, opening[0].samples.shape[1], faults)

    def blocks() -> Iterator[Array]:
        for first, rest in chain([opening], parts):
            yield from timeline.add(chain([first], rest))
        yield from timeline.flush()

    others = {n: partial(open_stored, stored, n, channel) for n in stated.tracks if len(stated.tracks) > 1}
    return take_channel(Source(sample_rate, blocks(), faults, dict(others), stated.start, stated.length_s), channel)


def _readable_parts(
    stored: Stored, faults: Faults, track: int | None, stated: _Stated
) -> Iterator[tuple[Stretch, Iterator[Stretch]]]:
    """Each part's first stretch, and its others. Raises AudioError if there is damage and no sound."""
    errors: list[AudioError] = []
    tried_bytes, missing_s, broken = 0, 0.0, False
    for part in find_parts(stored, faults):
        tried_bytes += part.view.size
        stretches = _read_part(part, faults, track, stated)
        try:
            if not faults.parts:
                stated.length_s = length_s(part)
            first = next(stretches, None)
        except AudioError as error:
            errors.append(error)
            faults.unread_bytes += part.view.size
            broken = True
            if len(errors) < _MOST_FAILURES:
                continue
            faults.unread_bytes += max(0, stored.size - tried_bytes)
            break
        if first:
            if stated.length_s and not faults.parts and part.view.size < _MOST_OF_FILE * stored.size:
                stated.length_s = None
            faults.parts += not part.continues
            yield first._replace(broken=broken and not part.continues), stretches
            # What is missing from the end of one part is missing from the middle of the recording.
            broken, missing_s = faults.missing_s > missing_s + 0.2, faults.missing_s
    if not faults.parts and (errors or not tried_bytes):
        raise errors[0] if errors else AudioError("the file holds tags, and no sound")
    if not faults.parts:
        faults.notes.append("The file has a header, and no sound.")


def _read_part(part: Part, faults: Faults, track: int | None, stated: _Stated) -> Iterator[Stretch]:
    done_s, damaged_packets = 0.0, faults.damaged_packets
    if (file := open_sndfile(part)) is not None:
        stated_s = file.frames / file.samplerate
        try:
            for stretch in read_sndfile(file, faults):
                done_s += len(stretch.samples) / stretch.sample_rate
                yield stretch
        except soundfile.SoundFileError:
            damaged_packets += 1  # FFmpeg reads up to the damage and past it
        else:
            faults.recovered_s += part.recovered * done_s
            faults.missing_s += part.missing * done_s + max(0.0, stated_s - done_s)
            return
    from eupnea.audio.ffmpeg import Reader  # slow to import

    reader = Reader(part, faults, track)
    if not stated.tracks:
        stated.tracks, stated.start = reader.tracks, stated.start or start_in_tags(reader.tags)
        stated.length_s = stated.length_s or reader.stated_s or None
    time_s = 0.0
    for stretch in reader.stretches():
        time_s = time_s if stretch.time_s is None else stretch.time_s
        skip = max(0, round((done_s - time_s) * stretch.sample_rate)) if done_s else 0
        if not skip:
            yield stretch
        elif skip < len(stretch.samples):
            yield Stretch(stretch.samples[skip:], stretch.sample_rate, done_s)
        time_s += len(stretch.samples) / stretch.sample_rate
    faults.damaged_packets = max(faults.damaged_packets, damaged_packets)
    faults.recovered_s += part.recovered * time_s
    faults.missing_s += part.missing * time_s
