"""Finding the recordings in a folder."""

import os
from pathlib import Path

from eupnea.audio.decode import AUDIO_SUFFIXES


def find_audio(folder: Path) -> tuple[list[Path], int]:
    """Audio files below `folder` in a stable order, and the number of other visible files.

    A folder that cannot be listed is returned as if it were a recording, so that it is reported.
    """
    found: list[Path] = []
    others = 0
    visited: set[Path] = set()

    def unlistable(error: OSError) -> None:
        found.append(Path(error.filename))

    for parent, folders, names in os.walk(folder, onerror=unlistable, followlinks=True):
        real = Path(parent).resolve()
        if real in visited:  # a link back to somewhere we have been
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "__MACOSX")
        visible = [Path(parent, name) for name in names if not name.startswith(".")]
        audio = [path for path in visible if path.suffix.lower() in AUDIO_SUFFIXES]
        found += audio
        others += len(visible) - len(audio)
    return sorted(found), others
