import argparse
from pathlib import Path

from eupnea.export.bundle import SAMPLE_RATES, export_bundle
from eupnea.export.web import RUNTIME_VERSION
from eupnea.report.terminal import plain, print_scores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs", type=Path, nargs="*", default=[], metavar="RUN", help="your own models (default: the shipped)"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the bundle's folder")
    parser.add_argument("--int8", action="store_true", help="store the weights as 8-bit integers")
    parser.add_argument(
        "--sample-rate", type=int, choices=SAMPLE_RATES, help="of the sound that the graphs take (default: 8000)"
    )
    parser.add_argument("--ort", action="store_true", help="add .ort files and their list of operators")
    parser.add_argument(
        "--runtime",
        type=Path,
        metavar="DIR",
        help=f"for a page that works offline: where you ran npm install onnxruntime-web@{RUNTIME_VERSION}",
    )


def run(arguments: argparse.Namespace) -> int:
    measured = export_bundle(
        arguments.runs, arguments.out, arguments.int8, arguments.ort, arguments.runtime, arguments.sample_rate
    )
    print_scores({"checked on simulated sound": measured})
    print(plain(f"Wrote {arguments.out}. Try its page with: eupnea serve {arguments.out}"))
    return 0
