"""The ICBHI 2017 database, from file names and label files alone."""

import re
from pathlib import Path

import numpy as np

from eupnea.data.labels import read_icbhi_cycles
from eupnea.data.recording import LabelledRecording
from eupnea.data.text import read_text
from eupnea.errors import LabelError

NAME = re.compile(r"(?P<take>(?P<patient>\d{3})_\w{3}_[A-Za-z]{2}_[sm]c)_(?P<device>[A-Za-z0-9]+)")
_SPLIT_FILE = "icbhi_challenge_train_test.txt"
_REGULAR_CYCLES, _REGULAR_VARIATION = 3, 0.15


def read_official_split(folder: Path) -> dict[str, str]:
    """Side by recording name less its device, which the official list misspells for one recording."""
    nearby = [*folder.rglob("*"), *folder.absolute().parent.iterdir()]
    path = next((path for path in nearby if path.name.lower() == _SPLIT_FILE), None)
    sides: dict[str, str] = {}
    for number, line in enumerate(read_text(path).split("\n") if path else [], 1):
        cells = re.findall(r'[^\s,;"]+', line)
        name = NAME.match(cells[0]) if cells else None
        if name and len(cells) == 2 and cells[1].lower() in ("train", "test"):
            sides[name["take"].lower()] = cells[1].lower()
        elif name or (cells and sides):
            raise LabelError(f"{path}, line {number}: expected a recording's name, then 'train' or 'test'")
    return sides


def load_icbhi_recording(path: Path, file: str, sides: dict[str, str]) -> LabelledRecording:
    name = NAME.fullmatch(path.stem)
    if name is None:
        raise LabelError(f"{path}: not named like an ICBHI recording (101_1b1_Al_sc_Meditron)")
    cycles = read_icbhi_cycles(path.with_suffix(".txt"))
    inner = tuple(cycles[1:-1])  # the first and last are usually partial
    lengths_s = np.array([cycle.end_s - cycle.start_s for cycle in inner])
    return LabelledRecording(
        path=path,
        dataset="icbhi",
        file=file,
        subject=name["patient"],
        split=sides.get(name["take"].lower()),
        split_source="ICBHI_challenge_train_test.txt" if sides else None,
        device=name["device"],
        rate_bpm=float(60 / lengths_s.mean()) if len(inner) >= 2 else None,
        cycles=inner,
        regular=len(inner) >= _REGULAR_CYCLES and bool(lengths_s.std() / lengths_s.mean() <= _REGULAR_VARIATION),
        wheeze_events=tuple(cycles),
        crackle_events=tuple(read_icbhi_cycles(path.with_suffix(".txt"), "crackle")),
    )
