"""Any audio file to blocks of samples: soundfile first, PyAV for the rest."""

import io
import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from eupnea.arrays import Array
from eupnea.errors import AudioError

MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 1000, 768_000
MAX_CHANNELS = 64
MAX_DURATION_S = 48 * 3600
_EXTENSIONS = (
    "3g2 3ga 3gp 3gpp aac ac3 aif aifc aiff amr au avi awb caf flac m4a m4b m4v mka mkv mov mp2 mp3 mp4 oga ogg "
    "opus rf64 w64 wav wave weba webm wma wmv wv"
)
AUDIO_SUFFIXES = frozenset(f".{extension}" for extension in _EXTENSIONS.split())
_BLOCK_VALUES = 1 << 18
# FFmpeg also reads playlists, which would make it open other files or addresses.
_CONTAINERS = "aac,ac3,aiff,amr,asf,au,avi,caf,flac,matroska,mov,mp3,mpegts,ogg,w64,wav,wv"


@dataclass(frozen=True)
class Source:
    """A sample rate, and float32 blocks of shape [frames, channels] that can be read once."""

    sample_rate: float
    blocks: Iterator[Array]
    warnings: list[str]


def check_limits(sample_rate: float, channels: int, frames: float) -> None:
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        raise AudioError(f"a sample rate of {sample_rate:g} Hz is outside {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE}")
    if not 1 <= channels <= MAX_CHANNELS:
        raise AudioError(f"{channels} channels; 1 to {MAX_CHANNELS} are supported")
    if frames / sample_rate > MAX_DURATION_S:
        raise AudioError(f"longer than the limit of {MAX_DURATION_S // 3600} hours; split it")


def open_file(path: Path) -> Source:
    """Raises AudioError with the cause; the caller adds the file's name."""
    try:
        if not path.is_file():
            raise AudioError("not a regular file" if path.exists() else "no such file")
        with path.open("rb") as file:
            head = file.read(12)
    except OSError as error:
        raise AudioError(error.strerror or str(error)) from error
    if not head:
        raise AudioError("the file is empty")
    # libsndfile guesses the length of an MP3 without an index and stops there, and it prints to stderr.
    if head[:3] == b"ID3" or head[0] == 0xFF:
        return _open_with_av(path)
    try:
        return _open_with_soundfile(path, head)
    except (soundfile.SoundFileError, TypeError):
        return _open_with_av(path)


def open_array(samples: Array, sample_rate: float) -> Source:
    """`samples` is [frames], [frames, channels] or [channels, frames]; integers are scaled as PCM."""
    samples = np.asarray(samples)
    if samples.dtype.kind not in "iuf" or samples.ndim not in (1, 2):
        raise AudioError("samples must be real numbers of shape [frames] or [frames, channels]")
    if samples.ndim == 1:
        samples = samples[:, None]
    elif 0 < samples.shape[0] < samples.shape[1]:
        samples = samples.T
    check_limits(sample_rate, samples.shape[1], len(samples))
    step = _BLOCK_VALUES // samples.shape[1]
    return Source(sample_rate, (pcm_to_float(samples[i : i + step]) for i in range(0, len(samples), step)), [])


def pcm_to_float(samples: Array) -> Array:
    if samples.dtype.kind == "f":
        return samples.astype(np.float32, copy=False)
    # Python's own integers arrive as int64, and nearly always hold 16-bit sound.
    half_range = 2.0 ** (8 * samples.itemsize - 1 if samples.itemsize < 8 else 15)
    scaled = samples.astype(np.float32) / np.float32(half_range)
    return scaled - 1 if samples.dtype.kind == "u" else scaled


class _UnfinishedWav(io.FileIO):
    """A WAV file whose recorder died before it wrote the sizes, read as if it had."""

    def __init__(self, path: Path, size_offset: int) -> None:
        super().__init__(path)
        self._size_offset = size_offset
        self._size = struct.pack("<I", min(path.stat().st_size - size_offset - 4, 0xFFFFFFFF))

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        for position in range(max(start, self._size_offset), min(start + count, self._size_offset + 4)):
            memoryview(buffer)[position - start] = self._size[position - self._size_offset]
        return count


def _empty_data_size_offset(path: Path) -> int | None:
    with path.open("rb") as file:
        file.seek(12)
        for _ in range(64):
            header = file.read(8)
            if len(header) < 8:
                break
            name, size = struct.unpack("<4sI", header)
            if name == b"data":
                return file.tell() - 4 if size == 0 else None
            file.seek(size + size % 2, os.SEEK_CUR)
    return None


def _open_with_soundfile(path: Path, head: bytes) -> Source:
    size_offset = _empty_data_size_offset(path) if head[:4] == b"RIFF" else None
    raw = _UnfinishedWav(path, size_offset) if size_offset else io.FileIO(path)
    try:
        # libsndfile closes a descriptor that it fails to open, so it gets one of its own.
        file = soundfile.SoundFile(raw if size_offset else os.dup(raw.fileno()))
        if file.frames == 0 or file.frames >= 1 << 62:  # a stream that never wrote its length
            file.close()
            raise soundfile.SoundFileError("unknown length")
        check_limits(file.samplerate, file.channels, file.frames)
    except Exception:
        raw.close()
        raise
    warnings: list[str] = []

    def blocks() -> Iterator[Array]:
        done = 0
        with raw, file:
            try:
                while len(block := file.read(_BLOCK_VALUES // file.channels, "float32", always_2d=True)):
                    done += len(block)
                    yield block
                return
            except soundfile.SoundFileError:
                warnings.append(_DAMAGED)
        # libsndfile drops the whole block that holds the damage; FFmpeg reads up to it and past it.
        for block in _open_with_av(path).blocks:
            if done < len(block):
                yield block[done:]
            done = max(0, done - len(block))

    return Source(file.samplerate, blocks(), warnings)


_DAMAGED = "Part of the file is damaged or cut off, and was left out. Copy it again from the recorder."


def _open_with_av(path: Path) -> Source:
    import av

    try:
        container = av.open(
            f"file:{path.absolute()}", options={"format_whitelist": _CONTAINERS}, metadata_errors="ignore"
        )
    except (av.FFmpegError, UnicodeError) as error:
        raise AudioError("not a known audio format, or damaged") from error
    warnings: list[str] = []

    def frames() -> Iterator[av.AudioFrame]:
        with container:
            if not container.streams.audio:
                raise AudioError("the file has no sound track")
            try:
                for packet in container.demux(container.streams.audio[0]):
                    try:
                        yield from packet.decode()
                    except av.FFmpegError:
                        warnings[:] = [_DAMAGED]
            except av.FFmpegError:
                warnings[:] = [_DAMAGED]

    stated_s = (container.duration or 0) / av.time_base
    decoded = frames()
    first = next(decoded, None)
    if first is None:
        if container.format.name == "wav" and not warnings:
            return Source(MIN_SAMPLE_RATE, iter(()), [])
        raise AudioError("no sound could be decoded; the file is damaged")
    check_limits(first.sample_rate, first.layout.nb_channels, stated_s * first.sample_rate)
    return Source(first.sample_rate, _gather_frames(first, decoded), warnings)


def _gather_frames(first: Any, rest: Iterator[Any]) -> Iterator[Array]:
    """Codec frames to large blocks in the first frame's rate and layout, which a stream may change midway."""
    import av

    channels = first.layout.nb_channels
    parts: list[Array] = []
    size = 0
    for _, run in groupby(chain([first], rest), lambda f: (f.sample_rate, f.format.name, f.layout.name)):
        resampler = av.AudioResampler("flt", first.layout, first.sample_rate)
        for frame in chain(run, [None]):
            for converted in resampler.resample(frame):
                plane: Any = converted.planes[0]
                parts.append(np.frombuffer(plane, np.float32, converted.samples * channels))
                size += len(parts[-1])
            if size >= _BLOCK_VALUES:
                yield np.concatenate(parts).reshape(-1, channels)
                parts, size = [], 0
    if size:
        yield np.concatenate(parts).reshape(-1, channels)
