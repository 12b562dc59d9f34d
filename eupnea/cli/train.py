import argparse
import sys
from pathlib import Path

from eupnea.errors import require_extra
from eupnea.models.builtin import builtin_configs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    built_in = ", ".join(builtin_configs())
    parser.add_argument("config", metavar="CONFIG", help=f"a YAML file, or a built-in config: {built_in}")
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="KEY=VALUE", help="such as fit.epochs=5 or trainer.devices=2"
    )
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="a data set, or a folder of them")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="RUN", help="the run folder; the same command resumes it"
    )
    parser.add_argument(
        "--labels", type=Path, metavar="DIR", help="label tracks, if they are not beside the recordings"
    )


def run(arguments: argparse.Namespace) -> int:
    require_extra("train", "training")
    from eupnea.models.config_files import load_config

    config = load_config(arguments.config, arguments.overrides)  # before the slow imports, so that a typo fails at once
    from eupnea.report.terminal import print_scores
    from eupnea.train import train

    metrics = train(config, arguments.data, arguments.out, arguments.labels)
    if metrics:
        sides = [side for side in ("validation", "test") if side in metrics]
        print_scores({f"{side}: {task}": table for side in sides for task, table in metrics[side].items()})
        print(f"Use it with: eupnea infer PATH --model {arguments.out}", file=sys.stderr)
    return 0
