"""A folder of labelled recordings to scores, plots and predictions that say what they are of."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eupnea.data.provenance import describe_model
from eupnea.data.recording import LabelledRecording
from eupnea.data.sets import load_recordings
from eupnea.errors import EupneaError
from eupnea.evaluate.run import evaluate
from eupnea.evaluate.selection import select, warn_of_training
from eupnea.infer import Analyzer, Options
from eupnea.methods.graphs import Graph, Models
from eupnea.report.predictions import write_predictions
from eupnea.report.terminal import with_progress
from eupnea.storage import claim_folder, write_json


@dataclass(frozen=True)
class Conditions:
    snr_db: float | None = None
    speeds: tuple[float, ...] = (1.0,)
    #: `rate` or `wheeze`.
    compare: str | None = None
    scenes: bool = False


def _score(
    recordings: list[LabelledRecording], options: Options, conditions: Conditions, out: Path | None
) -> dict[str, Any]:
    if conditions.scenes:
        from eupnea.evaluate.scenes import play_scenes, score_scenes

        if conditions.compare or conditions.snr_db is not None or conditions.speeds != (1.0,):
            raise EupneaError("--scenes sets its own conditions; leave out --compare, --snr and --speed")
        played = play_scenes(recordings, options, with_progress)
        if out:
            from eupnea.report.worst_scenes import draw_worst_scenes

            draw_worst_scenes(played[0], played[1], out / "scenes.png")
        return score_scenes(*played)
    if not conditions.compare:
        evaluation = evaluate(recordings, options, conditions.snr_db, conditions.speeds, with_progress)
        if out:
            from eupnea.report.plots import plot_rates, plot_wheezes

            write_predictions(out / "predictions.csv", evaluation.outcomes)
            if evaluation.scores["rate"]:
                plot_rates(evaluation.outcomes, out / "rates.png")
            if evaluation.scores["wheeze"]:
                plot_wheezes({evaluation.scores["methods"]["wheeze"]: evaluation.outcomes}, out / "wheezes.png")
        return evaluation.scores
    from eupnea.evaluate.compare import compare_rates, compare_wheezes
    from eupnea.report.plots import plot_rate_methods, plot_wheezes

    if conditions.snr_db is not None or conditions.speeds != (1.0,):
        raise EupneaError("--compare sets its own conditions; leave out --snr and --speed")
    if conditions.compare == "rate":
        tables = compare_rates(recordings, options.models, with_progress)
        if out:
            plot_rate_methods(tables, out / "methods.png")
        return {"version": 1, **tables}
    tables, evaluations = compare_wheezes(recordings, options, with_progress)
    if out:
        costs = {name: row["cpu_ms_per_s"] for name, row in tables["wheeze, cost"].items()}
        plot_wheezes(
            {name: evaluation.outcomes for name, evaluation in evaluations.items()}, out / "wheezes.png", costs
        )
    return {"version": 1, **tables}


def _graphs(options: Options, conditions: Conditions) -> list[Graph]:
    if conditions.compare == "rate":
        return [Models()["breath"], *(graph for run in options.models for graph in Models([run]).given.values())]
    analyzer = Analyzer(options)
    return [analyzer.models[kind] for kind in analyzer.methods.graph_kinds]


def measure(
    data: Path,
    options: Options,
    conditions: Conditions,
    split: str | None = None,
    partition: Path | None = None,
    labels: Path | None = None,
    out: Path | None = None,
) -> dict[str, Any]:
    graphs = _graphs(options, conditions)
    chosen = select(load_recordings(data, labels), split, partition, options.models)
    if not any(recording.shows_breaths or not recording.breathing for recording in chosen.recordings):
        raise EupneaError(f"{data}: no recording of this split has a rate or a label track")
    warnings = warn_of_training(graphs, chosen.recordings)
    for warning in warnings:
        logging.getLogger("eupnea").warning("%s", warning)
    if out:
        pictures = "rates.png", "methods.png", "wheezes.png", "scenes.png"
        claim_folder(out, "evaluation", ("scores.json", "predictions.csv", *pictures))
    models = [describe_model(graph) for graph in graphs] or [f"the method {options.method}"]
    scores = _score(chosen.recordings, options, conditions, out) | {
        "split": chosen.split,
        "models": models,
        "warnings": [*chosen.leaks, *warnings],
    }
    if out:
        write_json(out / "scores.json", scores)
    return scores
