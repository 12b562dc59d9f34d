import argparse
import sys
from pathlib import Path

from eupnea.cli.options import positive_count
from eupnea.models.builtin import builtin_configs
from eupnea.report.board import print_board
from eupnea.report.terminal import print_scores
from eupnea.study import train_model


def add_config_arguments(parser: argparse.ArgumentParser, overrides: str, out_name: str, out: str) -> None:
    built_in = ", ".join(builtin_configs())
    parser.add_argument("config", metavar="CONFIG", help=f"a YAML file, or a built-in config: {built_in}")
    parser.add_argument("overrides", nargs="*", default=[], metavar="KEY=VALUE", help=overrides)
    parser.add_argument(
        "--data",
        type=Path,
        action="append",
        required=True,
        metavar="DIR",
        help="a data set, or a folder of them; can be repeated",
    )
    parser.add_argument("--out", type=Path, required=True, metavar=out_name, help=out)
    parser.add_argument(
        "--labels", type=Path, metavar="DIR", help="label tracks, if they are not beside the recordings"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    overrides = "such as fit.epochs=5, model.recipe.gate=off or trainer.devices=2"
    add_config_arguments(parser, overrides, "RUN", "the run folder; the same command resumes it")
    parser.add_argument(
        "--folds", type=positive_count, metavar="K", help="cross-validate by subject, and pool the folds"
    )


def run(arguments: argparse.Namespace) -> int:
    out, folds = arguments.out, arguments.folds
    metrics = train_model(
        arguments.config, arguments.data, out, overrides=arguments.overrides, folds=folds, labels=arguments.labels
    )
    if metrics:
        for side in (side for side in ("validation", "test") if side in metrics):
            about = "These subjects chose the checkpoint and thresholds." if side == "validation" else ""
            tables = {f"{side}: {task}": table for task, table in metrics[side].items()}
            print_scores(tables, f"Split: {side}{f', pooled over {folds} folds' if folds else ''}. By {out}. {about}")
        print(*metrics["split"], *metrics.get("warnings", ()), sep="\n")
        if compared := metrics.get("before_and_after"):
            for board in (compared["held_out"], compared["simulated"]):
                print()
                print_board(board)
            print(f"\n{compared['summary']}")
        print(f"Use it with: eupnea infer PATH --model {out / 'fold0' if folds else out}", file=sys.stderr)
    return 0
