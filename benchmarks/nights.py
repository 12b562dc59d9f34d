"""A night as one WAV, as files of a minute, and as an EDF with twenty other signals: `python -m benchmarks.nights`.

Run it on Linux, on an idle machine. It writes 1 GB of temporary files.
"""

import os
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.scale import infer
from eupnea.core.arrays import Array
from eupnea.data.simulate.breathing import simulate
from eupnea.report.terminal import print_scores

SOUND_HZ, OTHER_HZ, OTHERS = 8000, 200, 20
START = datetime(2026, 1, 1, 23)


def write_edf(path: Path, minute: Array, minutes: int) -> None:
    """In records of a second. edfio would hold the whole night, and a child's peak memory starts from its parent's."""
    labels, rates_hz = [*(f"EEG {n}" for n in range(OTHERS)), "Tracheal"], [*[OTHER_HZ] * OTHERS, SOUND_HZ]
    count = len(labels)
    fields: list[tuple[object, int]] = [("0", 8), ("X", 80), ("X", 80), (f"{START:%d.%m.%y%H.%M.%S}", 16)]
    fields += [(256 * (count + 1), 8), ("", 44), (60 * minutes, 8), (1, 8), (count, 4)]
    fields += (
        [(label, 16) for label in labels] + [("", 88)] * count + ([(-32768, 8)] * count + [(32767, 8)] * count) * 2
    )
    fields += [("", 80)] * count + [(rate_hz, 8) for rate_hz in rates_hz] + [("", 32)] * count
    others = np.random.default_rng(0).integers(-900, 900, (60, OTHERS * OTHER_HZ))
    records = np.hstack([others, minute.reshape(60, -1)]).astype("<i2").tobytes()
    with path.open("wb") as file:
        file.write("".join(str(value).ljust(width) for value, width in fields).encode())
        file.writelines([records] * minutes)


def measure(minute: Array, minutes: int) -> dict[str, dict[str, float]]:
    with tempfile.TemporaryDirectory() as scratch:
        wav, edf, first, folder = (Path(scratch, name) for name in ("night.wav", "night.edf", "minute.wav", "parts"))
        with soundfile.SoundFile(wav, "w", SOUND_HZ, 1) as file:
            for _ in range(minutes):
                file.write(minute)
        soundfile.write(first, minute, SOUND_HZ)
        folder.mkdir()
        for number in range(minutes):
            os.link(first, folder / f"{START + timedelta(minutes=number):%Y%m%d_%H%M%S}.wav")
        write_edf(edf, minute, minutes)
        rows = {"one WAV": infer(wav), f"{minutes} files": infer(folder, flags=["--join"]), "EDF": infer(edf)}
    return {name: row | {"times_the_WAV": row["cpu_s"] / rows["one WAV"]["cpu_s"]} for name, row in rows.items()}


def main() -> None:
    breath = simulate(15, 4, sample_rate=SOUND_HZ, irregularity=0).samples
    minute = np.tile(breath * 32767, 15).astype(np.int16)
    print_scores({"48 minutes": measure(minute, 48), "8 hours": measure(minute, 480)})


if __name__ == "__main__":
    main()
