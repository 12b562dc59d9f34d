"""Training steps a second, idle and beside another program: `python -m benchmarks.training DATA [KEY=VALUE ...]`.

It times the `eupnea train` command, so it can also be run in a checkout of an earlier release.
"""

import csv
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from eupnea.report.terminal import print_scores

_STEPS = 30
#: The first epoch compiles kernels, so the second is timed. The real codecs and the teacher only slow the start.
_SHORT_RUN = (
    *("fit.epochs=3", f"fit.steps_per_epoch={_STEPS}", "trainer.limit_val_batches=0", "model.teacher=false"),
    *(f"model.recipe.{name}=off" for name in ("codec", "call", "neural_suppressor")),
)


def _epoch_seconds(run: Path) -> list[float]:
    curves = run / "curves.csv"
    return [float(row["seconds"]) for row in csv.DictReader(curves.read_text().splitlines())] if curves.exists() else []


def steps_a_second(data: str, overrides: tuple[str, ...], busy: bool) -> float:
    """Of the `breath` config on `data`. If `busy`, another process keeps one core occupied."""
    with ExitStack() as stack:
        run = Path(stack.enter_context(tempfile.TemporaryDirectory()))

        def start(*arguments: str) -> subprocess.Popen[bytes]:
            process = stack.enter_context(subprocess.Popen([sys.executable, *arguments], stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        if busy:
            start("-c", "while True: pass")
        training = start("-m", "eupnea", "train", "breath", "--data", data, "--out", str(run), *_SHORT_RUN, *overrides)
        while len(seconds := _epoch_seconds(run)) < 2:
            if training.poll() is not None:
                raise SystemExit("The training command failed; run it by itself to see why.")
            time.sleep(0.5)
    return _STEPS / seconds[1]


def main(data: str, *overrides: str) -> None:
    speeds = {state: steps_a_second(data, overrides, state == "busy") for state in ("idle", "busy")}
    print_scores({"steps a second": {" ".join(overrides) or "defaults": {"n": _STEPS, **speeds}}})


if __name__ == "__main__":
    main(*sys.argv[1:])
