"""The label track of joined files, cut into one for each file, since training reads files one by one."""

import atexit
import shutil
import tempfile
from pathlib import Path

from eupnea.data.text import parse_number, read_text
from eupnea.errors import LabelError
from eupnea.intervals import Interval


class NightTrack:
    def __init__(self, track: Path) -> None:
        self._name, self._rows = track.name, []
        self._scratch = tempfile.mkdtemp(prefix="eupnea-")
        atexit.register(shutil.rmtree, self._scratch, ignore_errors=True)
        for number, line in enumerate(read_text(track).splitlines(), 1):
            if not line.strip() or line.startswith("\\"):  # Audacity's line for a label's frequencies
                continue
            start, end, label, *_ = *line.split("\t", 2), "", ""
            start_s, end_s = parse_number(start), parse_number(end)
            if start_s is None or end_s is None or end_s < start_s:
                raise LabelError(f"{track}, line {number}: expected a start, an end and a label, with tabs between")
            self._rows.append(Interval(start_s, end_s, label))

    def cut(self, start_s: float, length_s: float) -> Path | None:
        """A temporary track with times from `start_s`; None if nothing is labelled there."""
        lines = [
            f"{max(0, row.start_s - start_s):.3f}\t{min(length_s, row.end_s - start_s):.3f}\t{row.label}\n"
            for row in self._rows
            if row.end_s > start_s and row.start_s < start_s + length_s
        ]
        if not lines:
            return None
        path = Path(self._scratch, f"from {start_s:.3f} s of {self._name[-60:]}")
        path.write_text("".join(lines), "utf-8")
        return path
