"""A recording that has no path: bytes, an open file, or standard input."""

import io
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from eupnea.audio.channels import take_channel
from eupnea.audio.decode import open_stored
from eupnea.audio.parts import HEAD_BYTES, kind_of
from eupnea.audio.pcm import PcmStream
from eupnea.audio.source import BLOCK_VALUES, Source, check_limits
from eupnea.audio.stored import Stored
from eupnea.core.arrays import Array
from eupnea.errors import AudioError, EupneaError

#: Decoders seek, so what comes through a pipe is kept: in memory up to this, and then in a file without a name.
_MEMORY_BYTES = 1 << 26


def is_bytes(value: Any) -> bool:
    """A memoryview of wider numbers is samples."""
    return isinstance(value, bytes | bytearray) or (isinstance(value, memoryview) and value.format in "Bc")


def as_binary_file(recording: Any) -> IO[bytes] | None:
    """None for what is neither bytes nor an open file. Raises EupneaError for a file that cannot give bytes."""
    if is_bytes(recording):
        return io.BytesIO(bytes(recording))
    if not callable(getattr(recording, "read", None)):
        return None
    try:
        nothing = recording.read(0)
    except (OSError, ValueError, TypeError) as error:
        raise EupneaError(f"the file is not open for reading ({error})") from error
    if not isinstance(nothing, bytes):
        if hasattr(nothing, "__await__"):
            nothing.close()
            raise EupneaError("the file is asynchronous; pass its bytes, as in analyze(await file.read())")
        raise EupneaError("the file does not give bytes; open it in binary mode, 'rb'")
    return recording


def open_stream(
    file: IO[bytes], sample_rate: float | None = None, channels: int = 1, pcm: str = "s16le", channel: str | None = None
) -> Source:
    """A file of any format, from where it stands. With a sample rate it is raw PCM, unless it starts as a file."""
    head = _read(file, HEAD_BYTES)
    if sample_rate is not None and not kind_of(head):
        check_limits(sample_rate, channels, 0)
        return take_channel(
            Source(sample_rate, _pcm_blocks(head, file, PcmStream(sample_rate, channels, pcm))), channel
        )
    if _step_back(file, len(head)):
        stored = Stored(file)
        if not head and file.tell():
            raise AudioError("the file has been read to its end; call seek(0) first")
    else:
        copy = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115 (it lives as long as `stored`)
        copy.write(head)
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        stored = Stored(copy)
        weakref.finalize(stored, copy.close)
    source = open_stored(stored, channel=channel)
    if sample_rate not in (None, source.sample_rate):
        source.faults.notes.append(header_overrules(source.sample_rate, sample_rate))
    return source


@contextmanager
def keeping_position(file: IO[bytes]) -> Iterator[None]:
    """A decoder leaves it anywhere, and the caller may go on to store the file."""
    with ExitStack() as leaving:
        if _step_back(file, 0):
            leaving.callback(file.seek, file.tell())
        yield


def header_overrules(stated_rate: float, given_rate: float | None) -> str:
    return f"The header states {stated_rate:g} Hz, which was used in place of the {given_rate:g} Hz given."


def _read(file: IO[bytes], count: int) -> bytes:
    """A pipe or a socket may give less than was asked for."""
    content = bytearray()
    while len(content) < count and (more := file.read(count - len(content))):
        content += more
    return bytes(content)


def _step_back(file: IO[bytes], count: int) -> bool:
    try:
        file.seek(file.tell() - count)
    except (AttributeError, OSError, ValueError):
        return False
    return True


def _pcm_blocks(head: bytes, file: IO[bytes], stream: PcmStream) -> Iterator[Array]:
    while more := _read(file, BLOCK_VALUES):
        yield stream.feed(head + more)
        head = b""
    yield stream.feed(head, last=True)
