"""Reading with libsndfile, which is quick to load and to run, but knows no timestamps."""

import os
import re
import struct
from collections.abc import Iterator
from contextlib import suppress

import soundfile

from eupnea.audio import audiomoth
from eupnea.audio.faults import Faults
from eupnea.audio.parts import Part
from eupnea.audio.samples import pcm_to_float
from eupnea.audio.source import BLOCK_VALUES, check_limits
from eupnea.audio.stored import View
from eupnea.audio.timeline import Stretch


def open_sndfile(part: Part) -> soundfile.SoundFile | None:
    """None for what FFmpeg reads better."""
    view = part.view
    # libsndfile closes up the gaps of an Ogg file, and guesses the length of an MP3 and stops there.
    if part.kind in ("ogg", "id3") or view.at(0, 1) == b"\xff" or (part.kind == "flac" and not _ends_as_stated(view)):
        return None
    descriptor = view.descriptor()
    view.seek(0)
    try:
        # libsndfile closes a descriptor that it fails to open, so it gets one of its own.
        file = soundfile.SoundFile(view if descriptor is None else os.dup(descriptor))
    except (soundfile.SoundFileError, TypeError):
        return None
    if file.subtype.startswith(("MPEG", "ALAC")):  # inside WAV or CAF, where it passes over damage likewise
        file.close()
        return None
    return file


def read_sndfile(file: soundfile.SoundFile, faults: Faults) -> Iterator[Stretch]:
    """Raises SoundFileError at damage, and drops the block that holds it."""
    return audiomoth.restore(_read(file), file.samplerate, faults) if _may_hold_markers(file) else _read(file)


def length_s(part: Part) -> float | None:
    """None for what FFmpeg reads. A triggered file is read through, so that a wild marker is met at once."""
    if (file := open_sndfile(part)) is None:
        return None
    with file:
        frames = file.frames
        if _may_hold_markers(file):
            with suppress(soundfile.SoundFileError):
                frames = audiomoth.restored_frames(_read(file))
        check_limits(file.samplerate, file.channels, frames)
        return frames / file.samplerate


def _may_hold_markers(file: soundfile.SoundFile) -> bool:
    """Only an AudioMoth's: in other files, a fade-out or a noise gate can leave the same samples."""
    return audiomoth.is_named_in(f"{file.comment} {file.artist}") and file.channels == 1 and file.subtype == "PCM_16"


def _read(file: soundfile.SoundFile) -> Iterator[Stretch]:
    with file:
        check_limits(file.samplerate, file.channels, file.frames)
        # numpy turns 16-bit samples into the same floats five times as fast as libsndfile does.
        stored = "int16" if file.subtype == "PCM_16" else "float32"
        while len(block := file.read(BLOCK_VALUES // file.channels, stored, always_2d=True)):
            yield Stretch(pcm_to_float(block), file.samplerate)


def _ends_as_stated(flac: View) -> bool:
    """Is the last frame the one that the stated length implies? libsndfile stops at that length, whatever follows."""
    block_frames, _, largest_frame, packed = struct.unpack(">H3s3sQ", flac.at(10, 16).ljust(16, b"\0"))
    frames = packed % (1 << 36)
    last = (frames - 1) // max(1, block_frames)
    if not 0 <= last < 0x10FFFF:
        return False
    length = min(flac.size, 1 << 20, int.from_bytes(largest_frame) or 1 << 16)
    tail = flac.at(flac.size - length, length)

    def has_frame(number: int) -> bool:
        # A frame's header: the sync code, two bytes of format, and its number coded as in UTF-8.
        coded = re.escape(chr(number).encode(errors="surrogatepass"))
        return re.search(rb"\xff\xf8[\x10-\xff][\0-\xae]" + coded, tail) is not None

    return has_frame(last) and not has_frame(last + 1)
