"""The headers of WAV, RF64, Wave64, AIFF, CAF and AU: where the sound lies, and which fields state its size.

A recorder writes those fields last, so they are the first to be wrong; and libsndfile and FFmpeg both believe them.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from eupnea.audio.stored import Stored

_LONGEST_HEADER_BYTES = 1 << 24
_MOST_CHUNKS = 256
_WAV_PCM, _WAV_FLOAT, _WAV_ALAW, _WAV_ULAW, _WAV_EXTENSIBLE = 1, 3, 6, 7, 0xFFFE


class Chunk(NamedTuple):
    name: bytes
    body: range
    #: Where the next one starts.
    end: int


class Layout(NamedTuple):
    """How a container writes its chunks."""

    first: int
    size_format: str
    align: int
    sound_name: bytes
    #: Bytes in the sound's chunk before the sound.
    preamble: int = 0
    name_bytes: int = 4
    #: What a chunk's size counts besides its body.
    counted: int = 0

    def chunks(self, stored: Stored, span: range) -> Iterator[Chunk]:
        at, length = span.start, self.name_bytes + struct.calcsize(self.size_format)
        for _ in range(_MOST_CHUNKS):
            head = stored.read(at, length)
            if at + length > span.stop or not all(32 <= letter < 127 for letter in head[:4]):
                return
            size = min(max(0, struct.unpack(self.size_format, head[self.name_bytes :])[0] - self.counted), 1 << 62)
            body = range(at + length, at + length + size)
            padding = -size % self.align
            # Some writers leave out the byte that should follow a chunk of odd size.
            at = body.stop + (0 if padding == 1 and stored.read(body.stop, 1).isalpha() else padding)
            yield Chunk(head[:4], body, at)


_WAV = Layout(12, "<I", 2, b"data")
_LAYOUTS = {
    **dict.fromkeys((b"RIFF", b"RF64", b"BW64"), _WAV),
    b"RIFX": Layout(12, ">I", 2, b"data"),
    b"riff": Layout(40, "<Q", 8, b"data", name_bytes=16, counted=24),
    b"FORM": Layout(12, ">I", 2, b"SSND", preamble=8),
    b"caff": Layout(8, ">Q", 1, b"data", preamble=4),
}


class _SizeField(NamedTuple):
    """Holds the sound's bytes over `unit`, plus `extra`."""

    at: int
    format: str
    extra: int = 0
    unit: int = 1


@dataclass
class Header:
    #: All bytes before the sound.
    content: bytes
    layout: Layout | None
    #: The first is that of the sound itself.
    fields: list[_SizeField] = field(default_factory=list)
    frame_bytes: int = 1
    #: These are known only for WAV.
    sample_rate: int = 0
    channels: int = 0
    subtype: str | None = None
    #: Two fields that disagree, and whether the likely one can be told.
    contradiction: str | None = None
    resolved: bool = False

    @property
    def stated_bytes(self) -> int | None:
        """None for what streaming recorders write in place of a size: about the largest number there is."""
        at, size_format, extra, _ = self.fields[0]
        value = struct.unpack_from(size_format, self.content, at)[0]
        unknown = value >= 1 << 62 or 0x7F000000 <= value <= 0x8000FFFF or 0xFFFF0000 <= value <= 0xFFFFFFFF
        return None if unknown else max(0, value - extra)

    def covers(self, sound_bytes: int) -> bool:
        """Is no field too small for so much sound?"""
        return all(
            struct.unpack_from(size_format, self.content, at)[0] >= sound_bytes // unit + extra
            for at, size_format, extra, unit in self.fields
        )

    def stating(self, sound_bytes: int) -> bytes:
        content = bytearray(self.content)
        for at, size_format, extra, unit in self.fields:
            struct.pack_into(size_format, content, at, sound_bytes // unit + extra)
        return bytes(content)


def read_header(stored: Stored, span: range) -> Header | None:
    """None if the span does not start with a whole header of these kinds."""
    magic = stored.read(span.start, 4)
    try:
        if magic == b".snd":
            return _read_au(stored, span)
        return _read_chunked(stored, span, magic) if magic in _LAYOUTS else None
    except struct.error:  # a chunk too short for its fields
        return None


def _read_au(stored: Stored, span: range) -> Header | None:
    length, _, _, _, channels = struct.unpack(">5I", stored.read(span.start + 4, 20))
    if not 24 <= length <= min(len(span), _LONGEST_HEADER_BYTES):
        return None
    # A multiple of every sample's size is all that cutting the sound needs.
    return Header(stored.read(span.start, length), None, [_SizeField(8, ">I")], 24 * max(1, channels))


def _read_chunked(stored: Stored, span: range, magic: bytes) -> Header | None:
    layout, places = _LAYOUTS[magic], {}
    for chunk in layout.chunks(stored, span[layout.first :]):
        places[chunk.name] = chunk.body.start - span.start
        if chunk.name == layout.sound_name:
            break
    else:
        return None
    body = places[layout.sound_name]
    length = body + layout.preamble
    if magic == b"FORM":
        length += struct.unpack(">I", stored.read(span.start + body, 4))[0]
    if length > min(len(span), _LONGEST_HEADER_BYTES):
        return None
    header = Header(stored.read(span.start, length), layout)
    size_format = layout.size_format
    if b"ds64" in places:
        header.fields = [_SizeField(places[b"ds64"] + 8, "<Q"), _SizeField(places[b"ds64"], "<Q", length - 8)]
    else:
        header.fields = [_SizeField(body - struct.calcsize(size_format), size_format, length - body + layout.counted)]
        if magic != b"caff":
            header.fields.append(_SizeField(layout.name_bytes, size_format, length - (0 if layout.counted else 8)))
    if b"fmt " in places:
        _read_wav_format(header, places[b"fmt "], size_format[0])
    if b"COMM" in places:
        _read_aiff_format(header, places[b"COMM"])
    if b"desc" in places:
        header.frame_bytes = struct.unpack_from(">I", header.content, places[b"desc"] + 16)[0] or 1
    return header if all(at + struct.calcsize(kind) <= length for at, kind, _, _ in header.fields) else None


def _read_wav_format(header: Header, at: int, order: str) -> None:
    tag, channels, rate, byte_rate, block_bytes, bits = struct.unpack_from(f"{order}HHIIHH", header.content, at)
    if tag == _WAV_EXTENSIBLE:
        tag = struct.unpack_from(f"{order}H", header.content, at + 24)[0]
    width = (bits + 7) // 8
    header.sample_rate, header.channels, header.frame_bytes = rate, channels, block_bytes or 1
    subtypes = {
        _WAV_PCM: {1: "PCM_U8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"},
        _WAV_FLOAT: {4: "FLOAT", 8: "DOUBLE"},
        _WAV_ALAW: {1: "ALAW"},
        _WAV_ULAW: {1: "ULAW"},
    }
    if tag not in subtypes:  # compressed, where the byte rate is only roughly stated
        return
    header.subtype, header.frame_bytes = subtypes[tag].get(width), channels * width or 1
    if byte_rate not in (0, rate * header.frame_bytes):
        header.contradiction = f"{rate} Hz in frames of {header.frame_bytes} bytes, but {byte_rate} bytes a second"
        # Browsers' recorders often get only the byte rate wrong.
        header.resolved = block_bytes == header.frame_bytes and (rate % 1000 == 0 or rate % 11025 == 0)


def _read_aiff_format(header: Header, at: int) -> None:
    channels, frames, bits = struct.unpack_from(">HIH", header.content, at)
    header.frame_bytes = channels * ((bits + 7) // 8) or 1
    if header.content[8:12] == b"AIFC" and header.content[at + 18 : at + 22] not in (b"NONE", b"sowt", b"fl32"):
        return
    header.fields.append(_SizeField(at + 2, ">I", unit=header.frame_bytes))
    stated = header.stated_bytes
    if frames and stated and stated % frames == 0 and stated // frames != header.frame_bytes:
        header.contradiction = f"{frames} frames of {header.frame_bytes} bytes, but {stated} bytes of sound"
