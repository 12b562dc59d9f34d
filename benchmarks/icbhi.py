"""Training and evaluating on a simulated set of ICBHI's size and layout: `python -m benchmarks.icbhi`.

Arguments are shares of the size, 0.1 and 1 unless given, and KEY=VALUE for the config. Run it on Linux, on an idle
machine. The full size writes 2.5 GB of temporary files. The sound is simulated, so this says nothing of accuracy.
"""

import os
import pty
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile
import soxr

from eupnea.core.arrays import SAMPLE_RATE
from eupnea.data.simulate.breathing import simulate
from eupnea.report.terminal import print_scores

RECORDINGS, PATIENTS, TEST_SHARE = 920, 126, 0.41
#: Most last 20 s. With a long one among every so many, they come to 5.5 hours.
USUAL_S, LONG_S, LONG_EVERY = 20, 80, 40
#: The device, its sample rate and its sample format, and how often.
FORMS = {
    ("AKGC417L", 44_100, "PCM_24"): 0.7,
    ("Meditron", 44_100, "PCM_24"): 0.1,
    ("LittC2SE", 44_100, "PCM_16"): 0.09,
    ("Meditron", 10_000, "PCM_16"): 0.01,
    ("Litt3200", 4000, "PCM_16"): 0.1,
}


def build(root: Path, share: float) -> Path:
    folder, sides = root / "ICBHI_final_database", []
    folder.mkdir()
    rng, count, patients = np.random.default_rng(0), round(share * RECORDINGS), round(share * PATIENTS)
    for number in range(count):
        device, sample_rate, subtype = list(FORMS)[rng.choice(len(FORMS), p=list(FORMS.values()))]
        patient, take = number % patients, number // patients
        name = f"{101 + patient}_{take}b1_Al_sc_{device}"
        duration_s, wheezes = LONG_S if number % LONG_EVERY == 0 else USUAL_S, rng.random() < 0.2
        truth = simulate(
            rng.uniform(14, 32), duration_s, microphone="stethoscope", wheeze_hz=400 if wheezes else None, seed=number
        )
        samples = soxr.resample(truth.samples, SAMPLE_RATE, sample_rate)
        soundfile.write(folder / f"{name}.wav", samples, sample_rate, subtype)
        cycles = [(max(0, start_s), min(duration_s, end_s)) for start_s, end_s, _ in truth.cycles if end_s > 0]
        (folder / f"{name}.txt").write_text("".join(f"{a:.3f}\t{b:.3f}\t0\t{int(wheezes)}\n" for a, b in cycles))
        sides.append(f"{name}\t{'test' if patient < TEST_SHARE * patients else 'train'}\n")
    (root / "ICBHI_challenge_train_test.txt").write_text("".join(sides))
    return folder


def run(*arguments: object) -> dict[str, float]:
    """The command in a terminal, where it shows its progress."""
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "eupnea", *map(str, arguments)]
    times_s, shown = [time.monotonic()], b""
    process = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:  # reading fails once it has ended
        while output := terminal.read(1 << 16):
            times_s.append(time.monotonic())
            shown = (shown + output)[-2000:]
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"eupnea {arguments[0]} failed:\n{shown.decode(errors='replace')}")
    return {
        "wall_s": time.monotonic() - times_s[0],
        "cpu_s": usage.ru_utime + usage.ru_stime,
        "peak_MB": round(usage.ru_maxrss * 1.024e-3),
        "first_output_s": times_s[1] - times_s[0],
        "longest_silence_s": float(np.diff(times_s).max()),
    }


def main(arguments: list[str]) -> None:
    overrides = ["fit.epochs=2", *(argument for argument in arguments if "=" in argument)]
    for share in [float(argument) for argument in arguments if "=" not in argument] or [0.1, 1]:
        with tempfile.TemporaryDirectory() as scratch:
            data, out = build(Path(scratch), share), Path(scratch) / "run"
            rows = {
                "train icbhi": run("train", "icbhi", "--data", data, "--out", out, *overrides),
                "evaluate": run("evaluate", data, "--model", out),
            }
            durations_s = [soundfile.info(path).duration for path in data.glob("*.wav")]
        print_scores({f"{len(durations_s)} recordings, {sum(durations_s) / 3600:.2f} hours": rows})


if __name__ == "__main__":
    main(sys.argv[1:])
