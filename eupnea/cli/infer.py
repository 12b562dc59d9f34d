import argparse
import sys
from pathlib import Path

from eupnea.batch.output import OutputFolder
from eupnea.batch.run import analyze_many, gather_recordings
from eupnea.cli.options import add_alarm_arguments, add_method_arguments, positive_count, read_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", type=Path, nargs="+", metavar="PATH", help="recordings, or folders to walk")
    parser.add_argument("--json", action="store_true", help="print JSON Lines, one for each recording")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write a report and label tracks here; a rerun does only what is new"
    )
    parser.add_argument("--jobs", type=positive_count, metavar="N", help="files at a time (default: one for each core)")
    parser.add_argument("--cluster", metavar="ADDRESS", help="run on the Dask scheduler at this address")
    add_method_arguments(parser)
    add_alarm_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    options, paths = read_options(arguments), gather_recordings(arguments.paths)
    out = OutputFolder(arguments.out, arguments.paths) if arguments.out else None
    results = analyze_many(paths, options, out, arguments.jobs, arguments.cluster)
    if len(paths) > 1:
        from eupnea.report.terminal import with_progress

        # JSON on the same terminal shows the progress by itself, and would tear the bar.
        results = results if arguments.json and sys.stdout.isatty() else with_progress(results, len(paths))
    kept, failed = [], False
    for result in results:
        failed |= result.status == "error"
        if arguments.json:
            print(result.to_json(), flush=True)
        else:
            kept.append(result)
    if not arguments.json:
        from eupnea.report.terminal import print_results

        print_results(kept)
    if out:
        print(f"Report: {out.folder / 'report.html'}", file=sys.stderr)
    return int(failed)
