"""Sound as it arrives: a microphone, raw PCM on a pipe, or a file."""

import os
import queue
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eupnea.arrays import Array
from eupnea.audio.decode import Source, check_limits, open_file, pcm_to_float
from eupnea.errors import AudioError, EupneaError, require_extra

PCM_FORMATS = {"s16le": "<i2", "s32le": "<i4", "f32le": "<f4", "u8": "u1"}
#: A stream that has sent nothing for this long is taken to be silent, so that the lost-signal alarm can ring.
STALL_S = 2.0


def _drain(blocks: "queue.Queue[Array | None]", sample_rate: float, channels: int) -> Iterator[Array]:
    while True:
        try:
            block = blocks.get(timeout=STALL_S)
        except queue.Empty:
            block = np.zeros((round(STALL_S * sample_rate), channels), np.float32)
        if block is None:
            return
        yield block


def open_pipe(descriptor: int, sample_rate: float, channels: int, pcm_format: str) -> Source:
    check_limits(sample_rate, channels, 0)
    dtype = np.dtype(PCM_FORMATS[pcm_format])
    frame_bytes = dtype.itemsize * channels
    blocks: queue.Queue[Array | None] = queue.Queue(16)

    def read() -> None:
        held = b""
        try:
            while received := os.read(descriptor, 1 << 16):
                held += received
                whole = len(held) // frame_bytes * frame_bytes
                blocks.put(pcm_to_float(np.frombuffer(held[:whole], dtype)).reshape(-1, channels))
                held = held[whole:]
        finally:
            blocks.put(None)

    threading.Thread(target=read, daemon=True).start()
    return Source(sample_rate, _drain(blocks, sample_rate, channels), [])


def open_microphone(device: str | None) -> Source:
    require_extra("mic", "a microphone")
    try:
        import sounddevice
    except OSError as error:
        raise EupneaError(
            f"a microphone needs the PortAudio library, such as Debian's libportaudio2 ({error})"
        ) from error
    blocks: queue.Queue[Array | None] = queue.Queue()
    try:
        stream = sounddevice.InputStream(
            device=int(device) if device and device.isdigit() else device,
            channels=1,
            dtype="float32",
            callback=lambda block, *_: blocks.put(block.copy()),
        )
    except (sounddevice.PortAudioError, ValueError) as error:
        raise EupneaError(f"no microphone could be opened ({error}); list them with python -m sounddevice") from error

    def listen() -> Iterator[Array]:
        with stream:
            yield from _drain(blocks, stream.samplerate, 1)

    return Source(stream.samplerate, listen(), [])


def play_file(path: Path, real_time: bool) -> Source:
    try:
        source = open_file(path)
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from error

    def play() -> Iterator[Array]:
        due, step = time.monotonic(), round(source.sample_rate / 4)
        for block in source.blocks:
            for start in range(0, len(block), step):
                due += len(block[start : start + step]) / source.sample_rate
                time.sleep(max(0, due - time.monotonic()) if real_time else 0)
                yield block[start : start + step]

    return Source(source.sample_rate, play(), source.warnings)
