"""What a fine-tune on a dozen phone recordings learns and forgets: python -m benchmarks.fine_tuning DATA OUT [muffled]

The dozen are Coswara's, from the training side. With `muffled`, they and the test side's go through a microphone
that the shipped model does badly on. What it keeps is measured on the test side, which the fine-tune never heard.
"""

import shutil
import sys
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

import eupnea
from eupnea.audio.mono import read_mono
from eupnea.core.arrays import SAMPLE_RATE
from eupnea.data.partition import make_partition
from eupnea.data.sets import load_recordings
from eupnea.evaluate.board.run import fill_board
from eupnea.infer import Analyzer, Options
from eupnea.models.config_files import load_config
from eupnea.report.board import print_board

DOZEN = 12
#: As under a thick cover: only the lowest pitches, over the microphone's own hiss.
CUTOFF_HZ, HISS_DB = 400, -25
KEPT = ("rrujo: MAE", "rrujo: ok", "coswara: phases", "gate: close")
NAMED = ("cough clip: named", "speech clip: named", "snore clip: named")
REFUSED = ("empty room: heard", "empty room: ok", "voices and alarms: heard", "voices and alarms: ok")


def muffle(samples: np.ndarray) -> np.ndarray:
    dull = signal.sosfilt(signal.butter(6, CUTOFF_HZ, fs=SAMPLE_RATE, output="sos"), samples)
    return dull + np.random.default_rng(0).normal(0, dull.std() * 10 ** (HISS_DB / 20), len(dull))


def write_study(folder: Path, recordings: list, muffled: bool) -> Path:
    folder.mkdir(parents=True)
    for recording in recordings:
        samples = read_mono(recording.path)[0]
        soundfile.write(
            folder / f"{recording.path.stem}.wav", muffle(samples) if muffled else samples, SAMPLE_RATE, "FLOAT"
        )
        shutil.copyfile(recording.track, folder / f"{recording.path.stem}.txt")
    rows = "".join(f"{recording.path.stem}.wav,{recording.subject}\n" for recording in recordings)
    (folder / "index.csv").write_text(f"file,subject\n{rows}")
    return folder


def compare(run: Path, recordings: list, title: str, names: tuple[str, ...]) -> None:
    pair = (Analyzer(Options(models=models, wheeze="off")) for models in ((run,), ()))
    board = fill_board(*pair, recordings, repeats=4, wanted=lambda line: line.name in names)
    print_board(board.to_dict() | {"models": ["fine-tuned"], "against": ["shipped"], "split": title})


def main(data: Path, out: Path, muffled: bool, side: str = "test", *overrides: str) -> None:
    unlearnt = load_config("breath").data.validation_fold
    partition = make_partition(load_recordings(data), validation_fold=unlearnt)
    held_out = getattr(partition, side)
    marked = [[r for r in own if r.device == "phone" and r.has_phases] for own in (partition.train, held_out)]
    study = write_study(out / "study", list({r.subject: r for r in marked[0]}.values())[:DOZEN], muffled)
    started, cpu_started = time.monotonic(), time.process_time()
    metrics = eupnea.train_model("finetune", study, out / "run", overrides=overrides)
    print(
        f"{(time.monotonic() - started) / 60:.1f} minutes, {(time.process_time() - cpu_started) / 60:.1f} of CPU time."
    )
    print(metrics["before_and_after"]["summary"])
    if muffled:
        others = load_recordings(write_study(out / "others", marked[1], muffled))
        compare(out / "run", others, "other people, muffled", ("own: phases", "own: close", "own: breath F1"))
    compare(out / "run", held_out, side, (*KEPT, *NAMED, *REFUSED))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:4] == ["muffled"], *sys.argv[4:])
