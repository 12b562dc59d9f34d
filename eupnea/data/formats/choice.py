"""A label file to marks, by its content and whatever its name."""

import bz2
import re
from pathlib import Path

from eupnea.data.formats.elan_export import read_elan_export
from eupnea.data.formats.headed import read_headed
from eupnea.data.formats.mark import LARGEST_BYTES, Mark
from eupnea.data.formats.praat import BINARY_START, is_textgrid, read_textgrid
from eupnea.data.formats.rows import read_rows
from eupnea.data.formats.xml_layers import read_xml
from eupnea.data.text import decode_text
from eupnea.errors import LabelError


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            packed = file.peek(3).startswith(b"BZh")  # a session of Sonic Visualiser
            raw = (bz2.open(file) if packed else file).read(LARGEST_BYTES + 1)  # noqa: SIM115
    except (OSError, EOFError) as error:
        raise LabelError(f"{path}: {getattr(error, 'strerror', None) or error}") from error
    if len(raw) > LARGEST_BYTES:
        raise LabelError(f"{path}: larger than the limit of {LARGEST_BYTES // 10**6} MB for labels")
    return raw


def read_marks(path: Path, recording: Path | None = None) -> list[Mark]:
    """A label file's marks. Some speak of several recordings: `recording` is by default the one of the file's name."""
    recording = recording or path
    raw = _content(path)
    if raw.startswith(BINARY_START):
        return read_textgrid(path, raw)
    text = decode_text(path, raw)
    if is_textgrid(text):
        return read_textgrid(path, text)
    if re.match(r"\s*<[?!\w]", text):
        return read_xml(path, text, recording)
    for read in (read_headed, read_elan_export):
        if (marks := read(path, text)) is not None:
            return marks
    return read_rows(path, text)
