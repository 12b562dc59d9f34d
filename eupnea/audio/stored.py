"""A file's bytes at any position, and a file made of pieces of another."""

import io
import os
from collections.abc import Iterator, Sequence
from typing import IO, Any

_SCAN_BYTES = 1 << 18


class Stored:
    """The bytes of a seekable file, from where it stands now."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self._origin = file.tell()
        file.seek(0, os.SEEK_END)
        self.size = file.tell() - self._origin

    def read(self, start: int, count: int) -> bytes:
        if not 0 <= start < self.size:
            return b""
        self.file.seek(self._origin + start)
        return self.file.read(min(count, self.size - start))

    def find(self, marker: bytes, span: range) -> Iterator[int]:
        for start in span[::_SCAN_BYTES]:
            block = self.read(start, min(_SCAN_BYTES + len(marker) - 1, span.stop - start))
            at = -1
            while (at := block.find(marker, at + 1)) >= 0:
                yield start + at

    def is_blank(self, span: range) -> bool:
        """Only zeros, as in space that a recorder reserved."""
        blocks = (self.read(start, min(_SCAN_BYTES, span.stop - start)) for start in span[::_SCAN_BYTES])
        return all(block.count(0) == len(block) for block in blocks)


class View(io.RawIOBase):
    """Reads as a file of its own: new bytes, such as a mended header, and spans of `stored`, end to end."""

    def __init__(self, stored: Stored, pieces: Sequence[bytes | range]) -> None:
        self._stored, self._pieces = stored, pieces
        self._position = 0
        self.size = sum(map(len, pieces))

    def descriptor(self) -> int | None:
        """Of the file on disk, at its start, if this is all of it and nothing else."""
        file = self._stored.file
        if not isinstance(file, io.FileIO) or list(self._pieces) != [range(file.seek(0, os.SEEK_END))]:
            return None
        file.seek(0)
        return file.fileno()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        # A damaged header can ask for any position, and an exception cannot pass through a decoder's C code.
        self._position = min(max(0, offset + (0, self._position, self.size)[whence]), 1 << 62)
        return self._position

    def readinto(self, buffer: Any) -> int:
        content = self.at(self._position, len(buffer))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def at(self, start: int, count: int) -> bytes:
        content = b""
        for piece in self._pieces:
            wanted = piece[start : start + count - len(content)]
            content += wanted if isinstance(wanted, bytes) else self._stored.read(wanted.start, len(wanted))
            start = max(0, start - len(piece))
        return content
