import argparse
import json
import sys
from pathlib import Path
from typing import Any

from eupnea.cli.options import add_method_arguments, positive_number, read_options
from eupnea.data.partition import SIDES, Partition
from eupnea.data.recording import LabelledRecording
from eupnea.data.sets import load_recordings
from eupnea.errors import EupneaError
from eupnea.evaluate.run import evaluate, select_split
from eupnea.report.terminal import print_scores, with_progress
from eupnea.storage import claim_folder, write_json

_CAVEATS = (
    "Close: within 2 breaths a minute or 10 %. Errors are over the answered; no answer is not close. True rates "
    "above 90 are left out.\nFigures on a part of ICBHI are not comparable with published ones."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, metavar="DATA", help="a data set, or a folder of them")
    parser.add_argument("--split", choices=(*SIDES, "all"), help="default: test, or all if the data has no splits")
    parser.add_argument("--partition", type=Path, metavar="FILE", help="take the split from a run's partition.json")
    parser.add_argument(
        "--labels", type=Path, metavar="DIR", help="label tracks, if they are not beside the recordings"
    )
    parser.add_argument("--snr", type=float, metavar="DB", help="add white noise at this signal-to-noise ratio")
    parser.add_argument(
        "--speed", type=positive_number, nargs="+", default=[1.0], metavar="X", help="play at these speeds"
    )
    parser.add_argument("--compare", choices=("rate", "wheeze"), help="all methods of that kind side by side")
    parser.add_argument("--scenes", action="store_true", help="in rooms, between coughs and talk, and with pauses")
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write scores.json and the plots here")
    add_method_arguments(parser)


def _recordings(arguments: argparse.Namespace) -> list[LabelledRecording]:
    recordings = load_recordings(arguments.data, arguments.labels)
    if arguments.partition:
        partition = Partition.load(arguments.partition, recordings)
        sides = SIDES if arguments.split == "all" else [arguments.split or "test"]
        recordings = [recording for side in sides for recording in getattr(partition, side)]
    else:
        recordings = select_split(recordings, arguments.split)
    if not any(r.rate_bpm or r.phases or r.wheeze_events or not r.breathing for r in recordings):
        raise EupneaError(f"{arguments.data}: no recording of this split has a rate or a label track")
    return recordings


def _score(arguments: argparse.Namespace, recordings: list[LabelledRecording]) -> dict[str, Any]:
    options, out = read_options(arguments), arguments.out
    if arguments.scenes:
        from eupnea.evaluate.scenes import play_scenes, score_scenes

        if arguments.compare or arguments.snr is not None or arguments.speed != [1.0]:
            raise EupneaError("--scenes sets its own conditions; leave out --compare, --snr and --speed")
        played = play_scenes(recordings, options, with_progress)
        if out:
            from eupnea.report.worst_scenes import draw_worst_scenes

            draw_worst_scenes(played[0], played[1], out / "scenes.png")
        return score_scenes(*played)
    if not arguments.compare:
        evaluation = evaluate(recordings, options, arguments.snr, arguments.speed, with_progress)
        if out:
            from eupnea.report.plots import plot_rates, plot_wheezes

            if evaluation.scores["rate"]:
                plot_rates(evaluation.outcomes, out / "rates.png")
            if evaluation.scores["wheeze"]:
                plot_wheezes({evaluation.scores["methods"]["wheeze"]: evaluation.outcomes}, out / "wheezes.png")
        return evaluation.scores
    from eupnea.evaluate.compare import compare_rates, compare_wheezes
    from eupnea.report.plots import plot_wheezes

    if arguments.snr is not None or arguments.speed != [1.0]:
        raise EupneaError("--compare sets its own conditions; leave out --snr and --speed")
    if arguments.compare == "rate":
        return {"version": 1, **compare_rates(recordings, options.models, with_progress)}
    tables, evaluations = compare_wheezes(recordings, options, with_progress)
    if out:
        costs = {name: row["cpu_ms_per_s"] for name, row in tables["wheeze, cost"].items()}
        plot_wheezes(
            {name: evaluation.outcomes for name, evaluation in evaluations.items()}, out / "wheezes.png", costs
        )
    return {"version": 1, **tables}


def run(arguments: argparse.Namespace) -> int:
    recordings = _recordings(arguments)
    if arguments.out:
        claim_folder(arguments.out, "evaluation", ("scores.json", "rates.png", "wheezes.png", "scenes.png"))
    scores = _score(arguments, recordings)
    if arguments.out:
        write_json(arguments.out / "scores.json", scores)
    if arguments.json:
        print(json.dumps(scores, allow_nan=False))
    else:
        print_scores(scores)
        print(_CAVEATS + ("" if arguments.out else " For plots, add --out DIR."))
    for error in scores.get("errors", ()):
        print(error, file=sys.stderr)
    return int(bool(scores.get("errors")))
