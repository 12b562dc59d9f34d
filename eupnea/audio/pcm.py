"""Bytes of PCM in pieces of any size to samples. A WAV header, at the start or before each piece, is obeyed."""

import io
import re

import numpy as np
import soundfile

from eupnea.audio.headers import Header, read_header
from eupnea.audio.parts import HEAD_BYTES, kind_of
from eupnea.audio.samples import pcm_to_float
from eupnea.audio.source import check_limits
from eupnea.audio.stored import Stored
from eupnea.core.arrays import Array
from eupnea.errors import AudioError

#: The names of `--format`, and libsndfile's.
PCM_FORMATS = {"s16le": "PCM_16", "s32le": "PCM_32", "f32le": "FLOAT", "u8": "PCM_U8"}
_DTYPES = {"PCM_16": "<i2", "PCM_32": "<i4", "FLOAT": "<f4", "DOUBLE": "<f8", "PCM_U8": "u1"}
_WAV_START = re.compile(rb"(RIFF|RF64|BW64)....WAVE", re.DOTALL)
_PART_OF_START = re.compile(rb"(R|RI|RIF|RF|RF6|B|BW|BW6|(RIFF|RF64|BW64).*)\Z", re.DOTALL)
_LONGEST_HEADER_BYTES = 1 << 20


class PcmStream:
    """The arguments describe a stream without a header. With one, the attributes change to what it states."""

    def __init__(self, sample_rate: float | None, channels: int = 1, pcm_format: str = "s16le") -> None:
        self.sample_rate, self.channels = sample_rate, channels
        self._subtype = PCM_FORMATS[pcm_format]
        self._frame_bytes = channels * np.dtype(_DTYPES[self._subtype]).itemsize
        self._held = b""
        self._is_wav: bool | None = None
        self._header: Header | None = None

    def feed(self, content: bytes, last: bool = False) -> Array:
        """The whole frames so far, as [frames, channels]."""
        self._held += content
        if self._is_wav is None and (len(self._held) >= HEAD_BYTES or (last and self._held)):
            self._recognise()
        if self._is_wav is None:
            return self._take(0)
        blocks = []
        # The sizes in a header are of no use: a live recorder cannot know them.
        while self._is_wav and (found := _WAV_START.search(self._held)):
            blocks.append(self._take(found.start()))
            self._held = self._held[found.start() % self._frame_bytes :]
            if not self._read_header(last):
                break
        else:
            unfinished = _PART_OF_START.search(self._held[-11:]) if self._is_wav and not last else None
            withheld = len(unfinished[0]) if unfinished else 0
            blocks.append(self._take(len(self._held) - withheld))
        return np.concatenate([block for block in blocks if len(block)] or blocks[-1:])

    def _recognise(self) -> None:
        kind, is_wav = kind_of(self._held[:HEAD_BYTES]), bool(_WAV_START.match(self._held))
        if kind and not is_wav:
            raise AudioError(f"the stream starts as a file ({kind.name}); a live stream must be WAV or raw PCM")
        if not is_wav and self.sample_rate is None:
            raise AudioError("raw PCM does not state its sample rate; add --sample-rate HZ")
        self._is_wav = is_wav

    def _read_header(self, last: bool) -> bool:
        """False until all of it has come."""
        header = read_header(Stored(io.BytesIO(self._held)), range(len(self._held)))
        if header is None:
            if len(self._held) > _LONGEST_HEADER_BYTES or (last and not self._header):
                raise AudioError("the stream's WAV header is damaged or cut off")
            return False
        if header.subtype is None:
            raise AudioError("the stream's WAV is compressed; a live stream must be PCM")
        if header.contradiction and not header.resolved:
            raise AudioError(f"the stream's WAV header states {header.contradiction}")
        check_limits(header.sample_rate, header.channels, 0)
        if self._header and (header.sample_rate, header.channels) != (self.sample_rate, self.channels):
            raise AudioError("a later WAV header changes the stream's sample rate or channels")
        self.sample_rate, self.channels = header.sample_rate, header.channels
        self._header, self._subtype, self._frame_bytes = header, header.subtype, header.frame_bytes
        self._held = self._held[len(header.content) :]
        return True

    def _take(self, count: int) -> Array:
        count -= count % self._frame_bytes
        content, self._held = self._held[:count], self._held[count:]
        if self._subtype in _DTYPES or not content:
            return pcm_to_float(np.frombuffer(content, _DTYPES.get(self._subtype, "<f4"))).reshape(-1, self.channels)
        layout = {"format": "RAW", "subtype": self._subtype, "endian": "LITTLE", "channels": self.channels}
        return soundfile.read(io.BytesIO(content), dtype="float32", always_2d=True, samplerate=1, **layout)[0]
