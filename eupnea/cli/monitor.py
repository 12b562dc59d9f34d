import argparse
import json
import sys
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from rich.live import Live
from rich.text import Text

from eupnea.audio.decode import Source
from eupnea.audio.live import PCM_FORMATS, open_microphone, open_pipe, play_file
from eupnea.cli.options import add_alarm_arguments, add_method_arguments, positive_count, read_options
from eupnea.errors import AudioError, EupneaError
from eupnea.monitor import Monitor, Update
from eupnea.report.terminal import NOTICE, STATUS_STYLES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="?",
        metavar="SOURCE",
        help="a file, or - for raw PCM on standard input (default: the microphone)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON Lines; the default when not on a terminal")
    parser.add_argument("--device", help="the microphone's name or number")
    parser.add_argument("--sample-rate", type=positive_count, metavar="HZ", help="of raw PCM")
    parser.add_argument("--channels", type=positive_count, default=1, help="of raw PCM (default: 1)")
    parser.add_argument("--format", choices=PCM_FORMATS, default="s16le", help="of raw PCM (default: s16le)")
    add_method_arguments(parser)
    add_alarm_arguments(parser)


def _open(arguments: argparse.Namespace, real_time: bool) -> Source:
    if arguments.source is None:
        return open_microphone(arguments.device)
    if arguments.source != "-":
        return play_file(Path(arguments.source), real_time)
    if not arguments.sample_rate:
        raise EupneaError("raw PCM does not state its sample rate; add --sample-rate HZ")
    return open_pipe(sys.stdin.fileno(), arguments.sample_rate, arguments.channels, arguments.format)


def describe(update: Update) -> Text:
    rate = f"{update.rate_bpm:5.1f}" if update.rate_bpm else "    -"
    return Text.assemble(
        f"{update.time_s:7.1f} s  ",
        (f"{rate} a minute  {update.status:<13}", STATUS_STYLES.get(update.status, "dim")),
        f"{update.phase or '':<8}",
        ("wheeze  " if update.wheeze else "        ", "magenta"),
        (" ".join(update.alerts).upper(), "bold white on red"),
    )


def _display(updates: Iterable[Update]) -> None:
    print(f"{NOTICE} Never rely on its alarms. Ctrl-C stops.")
    with Live(auto_refresh=False) as live:
        raised: tuple[str, ...] = ()
        for update in updates:
            if set(update.alerts) - set(raised):
                live.console.print(describe(update))
                live.console.bell()
            raised = update.alerts
            live.update(describe(update), refresh=True)


def run(arguments: argparse.Namespace) -> int:
    as_json, options = arguments.json or not sys.stdout.isatty(), read_options(arguments)
    try:
        source = _open(arguments, real_time=not as_json)
    except AudioError as error:
        print(f"eupnea: {error}", file=sys.stderr)
        return 1
    monitor = Monitor(
        source.sample_rate,
        method=options.method,
        phases=options.phases,
        wheeze=options.wheeze,
        model=options.models,
        alarms=options.alarms,
    )
    for warning in monitor.warnings:
        print(warning, file=sys.stderr)
    updates = (update for block in source.blocks for update in monitor.push(block))
    if as_json:
        for update in updates:
            print(json.dumps(asdict(update)), flush=True)
    else:
        _display(updates)
    return 0
