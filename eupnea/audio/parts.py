"""A stored file to the well-formed files that it holds: tags taken off, joined files parted, sizes mended."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from eupnea.audio.faults import Faults
from eupnea.audio.headers import Header, read_header
from eupnea.audio.stored import Stored, View

#: Enough for every signature.
HEAD_BYTES = 64
#: Sizes of 32 bits cannot state a long night, so it is handed on in slices.
_SLICE_BYTES = 1 << 30
_WRAP_BYTES = 1 << 32
_CUT_OFF = "The file is cut off. Copy it again from the recorder."
_TAG_CHUNKS = (b"LIST", b"id3 ", b"ID3 ", b"cue ", b"bext", b"iXML", b"JUNK", b"MARK", b"ANNO", b"info", b"pakt")


class Kind(NamedTuple):
    """A container, and how its files start: too unlikely to be met by chance inside sound."""

    name: str
    signature: bytes

    def starts(self, head: bytes) -> bool:
        return re.match(self.signature, head, re.DOTALL) is not None


_SIZED = (
    Kind("wav", rb"(RIFF|RIFX|RF64|BW64)....WAVE"),
    Kind("w64", rb"riff\x2e\x91\xcf\x11"),
    Kind("aiff", rb"FORM....AIF[FC]"),
    Kind("caf", rb"caff\0\x01\0\0"),
    Kind("au", rb"\.snd\0\0..{4}.\0\0\0[\x01-\x1b]\0"),
)
_ID3 = Kind("id3", rb"ID3[\x02-\x04]\0[\0\x10\x20\x40\x80\xc0][\0-\x7f]{4}")
EDF = Kind("edf", rb"(0 {7}|\xffBIOSEMI)[^\r\n\t]{56}")
_KINDS = (
    EDF,
    *_SIZED,
    Kind("flac", rb"fLaC[\0\x80]\0\0\x22"),
    Kind("ogg", rb"OggS\0\x02\0{8}"),
    Kind("matroska", rb"\x1aE\xdf\xa3.{1,40}(webm|matroska)"),
    Kind("mp4", rb"\0\0..ftyp(?!hei|hev|mif1|msf1|avi|crx|jp)"),  # and not a picture
    Kind("amr", rb"#!AMR(-WB)?\n"),
    Kind("asf", rb"0&\xb2u\x8ef\xcf\x11"),
    Kind("avi", rb"RIFF....AVI "),
    Kind("flv", rb"FLV\x01.\0\0\0\x09"),
    Kind("tta", rb"TTA1\x01\0.\0"),
    _ID3,
)


@dataclass(frozen=True)
class Part:
    view: View
    kind: str | None
    #: The shares of this part's sound that its header did not state, and that it stated in vain.
    recovered: float = 0.0
    missing: float = 0.0
    #: Goes on from the part before, in one recording.
    continues: bool = False
    #: An MP4 file's bytes outside its index and tags; None if it has no index.
    media_bytes: int | None = None


def kind_of(head: bytes) -> Kind | None:
    return next((kind for kind in _KINDS if kind.starts(head)), None)


def find_parts(stored: Stored, faults: Faults) -> Iterator[Part]:
    start = 0
    while start < stored.size:
        untagged = _after_tags(stored, start)
        start, tagged = _after_junk(stored, untagged, faults), untagged > start
        kind = kind_of(stored.read(start, HEAD_BYTES)) or (_ID3 if tagged else None)
        rest = range(start, stored.size)
        if kind and kind.name == "mp4":
            end, part = _walk_boxes(stored, rest, faults)
            yield part
        else:
            header = read_header(stored, rest)
            # A sound header spares a night's gigabytes the search.
            whole = header and _stated_sound(stored, header, _before_tags(stored, rest))
            end = _next_start(stored, kind, rest) if kind and not whole else stored.size
            span = _before_tags(stored, range(start, end))
            if header and len(header.content) <= len(span):
                yield from _mend(stored, header, span, kind and kind.name, faults)
            else:
                yield Part(View(stored, [_before_cut(stored, span, kind, faults)]), kind and kind.name)
        start = end


def _after_tags(stored: Stored, start: int) -> int:
    while _ID3.starts(head := stored.read(start, 10)):
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
        end = start + 10 + size + (10 if head[5] & 0x10 else 0)
        if end >= stored.size:
            return stored.size if end == stored.size else start + 10
        start = end
    return start


def _after_junk(stored: Stored, start: int, faults: Faults) -> int:
    """Past a tag's padding or an upload's preamble, which no decoder expects before a WAV or its like."""
    head = stored.read(start, 4096)
    found = None if kind_of(head) else re.search(b"|".join(kind.signature for kind in _SIZED), head, re.DOTALL)
    if found and any(head[: found.start()]):
        faults.notes.append(f"{found.start()} bytes before the header were passed over.")
    return start + (found.start() if found else 0)


def _before_tags(stored: Stored, span: range) -> range:
    """Without the ID3v1 and APE tags that a tagger adds to the end of any file."""
    if len(span) > 128 and stored.read(span.stop - 128, 3) == b"TAG":
        span = span[:-128]
    footer = stored.read(span.stop - 32, 32)
    if len(span) > 32 and footer.startswith(b"APETAGEX"):
        size, _, flags = struct.unpack_from("<3I", footer, 12)
        size += 32 * (flags >> 31)
        span = span[: len(span) - size] if size < len(span) else span
    return span


def _next_start(stored: Stored, kind: Kind, span: range) -> int:
    """Where another file of this kind begins, or the span's end."""
    marker = b"ID3" if kind is _ID3 else stored.read(span.start, 4)
    opening = kind.name == "ogg"  # each of an Ogg file's streams has a first page, and these stand together
    for at in stored.find(marker, span[1:]):
        starts = kind.starts(stored.read(at, HEAD_BYTES))
        if starts and not opening:
            return at
        opening = opening and starts
    return span.stop


def _before_cut(stored: Stored, span: range, kind: Kind | None, faults: Faults) -> range:
    """Notes a cut in the kinds whose length FFmpeg works out from what is there."""
    if kind and kind.name == "avi" and int.from_bytes(stored.read(span.start + 4, 4), "little") > len(span):
        faults.notes.append(_CUT_OFF)
    if kind and kind.name == "ogg":  # a page is 27 bytes that end in a count, that many sizes, and the data
        last = span[max(stored.find(b"OggS\0", span[-(1 << 16) :]), default=span.stop) - span.start :]
        page = stored.read(last.start, 27 + 255).ljust(27, b"\0")
        if 0 < len(last) < min(len(span), 27 + page[26] + sum(page[27 : 27 + page[26]])):
            faults.notes.append(_CUT_OFF)
            return range(span.start, last.start)
    return span


def _walk_boxes(stored: Stored, span: range, faults: Faults) -> tuple[int, Part]:
    """Where an MP4 file ends, and what of it can be read."""
    at, end, other_bytes, indexed = span.start, span.stop, 0, False
    readable = span
    while len(head := stored.read(at, 16)) >= 8:
        size, name = struct.unpack_from(">I4s", head)
        size = int.from_bytes(head[8:]) if size == 1 else size
        if name == b"ftyp" and at > span.start:
            end = at
            break
        indexed |= name == b"moov" and at + size <= end
        if size < 8 or not all(32 <= letter < 127 for letter in name):
            break
        if indexed and at + size > end and name in (b"moof", b"mdat"):
            faults.notes.append(_CUT_OFF)
            if name == b"moof":  # half a fragment's index would make FFmpeg refuse all the fragments
                readable = range(span.start, at)
                break
        other_bytes += 8 if name == b"mdat" else min(size, end - at)
        at += size
    view = View(stored, [readable[: end - span.start]])
    return end, Part(view, "mp4", media_bytes=view.size - other_bytes if indexed else None)


def _stated_sound(stored: Stored, header: Header, span: range) -> list[range] | None:
    """Where the sound lies if the header is right, which it is if nothing but chunks and tags follow."""
    start, stated = span.start + len(header.content), header.stated_bytes
    for stop in range(start + stated, span.stop + 1, _WRAP_BYTES) if stated is not None else ():
        sound, at = [range(start, stop)], stop
        if layout := header.layout:
            at += len(padding := stored.read(stop, layout.align - 1)) - len(padding.lstrip(b"\0"))
            for chunk in layout.chunks(stored, range(at, span.stop)):
                if chunk.body.stop > span.stop and chunk.name not in _TAG_CHUNKS:
                    break
                if chunk.name == layout.sound_name:
                    sound.append(chunk.body[layout.preamble :])
                elif kind_of(stored.read(at, HEAD_BYTES)):  # a joined WAV looks like one more chunk
                    break
                at = chunk.end
        rest = range(_after_tags(stored, at), span.stop)
        if len(rest) < 8 or (stop > start and stored.is_blank(rest)):
            return sound
    return None


def _mend(stored: Stored, header: Header, span: range, kind: str | None, faults: Faults) -> Iterator[Part]:
    if header.contradiction and header.resolved:
        faults.notes.append(f"The header states {header.contradiction}. The sample rate was believed.")
    elif header.contradiction:
        faults.reasons.append(f"the header contradicts itself, with {header.contradiction}")
    stated = header.stated_bytes
    sounds = _stated_sound(stored, header, span) or [span[len(header.content) :]]
    size = sum(map(len, sounds))
    if len(sounds) == 1 and size == stated and header.covers(size):
        yield Part(View(stored, [span]), kind)
        return
    surplus = 0 if stated is None or not size else 1 - stated / size
    step = max(1, _SLICE_BYTES // header.frame_bytes) * header.frame_bytes
    slices = [sound[at : at + step] for sound in sounds for at in range(0, len(sound) or 1, step)]
    for number, piece in enumerate(slices):
        view = View(stored, [header.stating(len(piece)), piece])
        yield Part(view, kind, max(0, surplus), max(0, -surplus), continues=number > 0)
