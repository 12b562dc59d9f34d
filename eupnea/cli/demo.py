import argparse
from collections.abc import Sized
from pathlib import Path

import soundfile

from eupnea.audio.decode import open_array
from eupnea.cli.options import add_method_arguments, read_options
from eupnea.core.storage import claim_folder, replacing
from eupnea.data.simulate.breathing import simulate
from eupnea.infer import Analyzer
from eupnea.report.picture import Sketch
from eupnea.report.terminal import NOTICE, print_scores

_VERDICTS = {True: "yes", False: "no", None: "cannot say"}


def _count(events: Sized | None) -> int | None:
    return None if events is None else len(events)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write demo.wav and demo.png here")
    add_method_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    truth, sketch = simulate(15, 30, wheeze_hz=420, seed=1), Sketch()
    result = Analyzer(read_options(arguments)).analyze_source(open_array(truth.samples, truth.sample_rate), sketch)
    inhale_s, exhale_s = truth.mean_duration_s("inhale"), truth.mean_duration_s("exhale")
    pairs = {
        "breaths a minute": (truth.rate_bpm, result.rate_bpm),
        "inhale, s": (inhale_s, result.inhale_s),
        "exhale, s": (exhale_s, result.exhale_s),
        "I:E ratio": (inhale_s / exhale_s, result.ie_ratio),
        "whole breaths": (sum(c.start_s > 0 and c.end_s < 30 for c in truth.cycles), _count(result.breaths)),
        "coughs, words, snores": (0, _count(result.sounds)),
        "wheezes": (len(truth.wheezes), len(result.wheezes)),
        "wheezing": ("yes", _VERDICTS[result.wheezing]),
        "crackling": ("no", _VERDICTS[result.crackling]),
    }
    print_scores(
        {
            "30 s of simulated breathing": {
                name: {"truth": true, "found": found} for name, (true, found) in pairs.items()
            }
        }
    )
    print(f"Status: {result.status}, by {result.method}, with confidence {result.confidence}.", *result.warnings)
    print("Simulated sound shows that the install works, not how accurate it is. Next: eupnea infer FOLDER")
    print(NOTICE)
    if arguments.out:
        claim_folder(arguments.out, "demo", ("demo.wav", "demo.png"))
        with replacing(arguments.out / "demo.wav") as scratch:
            soundfile.write(scratch, truth.samples, truth.sample_rate)
        if image := sketch.draw(result):
            with replacing(arguments.out / "demo.png") as scratch:
                image.save(scratch, optimize=True)
    return 0
