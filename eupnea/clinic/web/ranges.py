"""A file as a response, whole or one range of it. Django has no ranges, and a browser needs them to seek."""

import io
import re
from pathlib import Path

from django.http import FileResponse, HttpRequest, HttpResponse
from django.utils.http import content_disposition_header

_RANGE = re.compile(r"bytes=([0-9]{0,18})-([0-9]{0,18})")
# Only types that a browser never runs, whatever the file holds.
_TYPES = {"wav": "wav", "flac": "flac", "mp3": "mpeg", "m4a": "mp4", "ogg": "ogg", "opus": "ogg", "webm": "webm"}


class _Part(io.FileIO):
    """A range as a file, which waitress sends from its own loop. A generator would hold a thread while nobody reads."""

    def __init__(self, path: Path, start: int, end: int) -> None:
        super().__init__(path)
        self.seek(start)
        self._end = end

    def read(self, size: int | None = -1) -> bytes:
        left = max(0, self._end - self.tell())
        return super().read(left if size is None or size < 0 else min(size, left))


def audio_response(request: HttpRequest, path: Path, name: str, etag: str) -> HttpResponse:
    size, kind = path.stat().st_size, _TYPES.get(name.rpartition(".")[2].lower())
    content_type = f"audio/{kind}" if kind else "application/octet-stream"
    asked = _RANGE.fullmatch(request.headers.get("Range", ""))
    first, last = asked.groups() if asked and request.headers.get("If-Range", etag) == etag else ("", "")
    # RFC 9110: a range that is malformed or not understood is passed over.
    if not (first or last) or (first and last and int(last) < int(first)):
        response = FileResponse(path.open("rb"), content_type=content_type)
    else:
        start = int(first) if first else max(0, size - int(last))
        end = min(size, int(last) + 1) if first and last else size
        if start >= end:
            return HttpResponse(status=416, headers={"Content-Range": f"bytes */{size}"})
        response = FileResponse(_Part(path, start, end), content_type=content_type, status=206)
        response["Content-Range"], response["Content-Length"] = f"bytes {start}-{end - 1}/{size}", end - start
    response["Accept-Ranges"], response["ETag"] = "bytes", etag
    response["Content-Disposition"] = content_disposition_header(True, name)
    return response
