"""The process in which a file is opened and analysed, so that a crash or a hang costs only that file."""

import json
import multiprocessing
import os
import signal
import threading
import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from eupnea.infer import Analyzer, Options
from eupnea.report.preview import Preview
from eupnea.report.view import describe_models
from eupnea.result import Result

PREVIEW_INDEX = "index.json"
TIME_LIMIT_S = 1800
#: A minute of sound takes well under a second, so a process that shows nothing for this long has hung.
_STALLED_S = 120
#: A result, and the fingerprint and description of the models that gave it.
Outcome = tuple[Result, str, str]


@dataclass(frozen=True)
class Task:
    audio: Path
    file_name: str
    #: Where to write the viewer's sound, as a zip file.
    preview: Path
    options: Options


def analyse(task: Task, progress: Callable[[], object]) -> Outcome:
    analyzer = Analyzer(task.options)
    with zipfile.ZipFile(task.preview, "w") as archive:

        def keep(number: int, sound: bytes) -> None:
            archive.writestr(f"{number}.flac", sound)
            progress()

        preview = Preview(keep)
        result = analyzer.analyze_file(task.audio, preview, task.file_name)
        archive.writestr(PREVIEW_INDEX, json.dumps(preview.index()))
    return result, fingerprint_of(task.options), describe_models(analyzer)


def fingerprint_of(options: Options) -> str:
    """Without the alarm rules, which differ from patient to patient."""
    return Analyzer(replace(options, alarms=Options().alarms)).fingerprint()


def _serve(pipe: Connection, work: Callable[..., Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    parent: Any = multiprocessing.parent_process()
    threading.Thread(target=lambda: parent.join() or os._exit(1), daemon=True).start()
    try:
        while True:
            task = pipe.recv()
            try:
                pipe.send(work(task, lambda: pipe.send(None)))
            except Exception as error:
                pipe.send(error if isinstance(error, OSError) else Failed(f"the analysis failed ({error!r})"))
    except (EOFError, OSError):  # the parent has gone
        return


class Failed(Exception):
    """The message is the cause, for the recording's result."""


class Died(Failed):
    pass


class Analyst:
    """Keeps its process, with the models loaded, from one file to the next."""

    def __init__(self, time_limit_s: float, work: Callable[..., Any] = analyse) -> None:
        self._time_limit_s, self._work = time_limit_s, work
        self._process: Any = None

    def start(self) -> None:
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs, self._work), daemon=True)
            process.start()
            theirs.close()
            self._process = process

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.join()
            self._pipe.close()
        self._process = None

    def run(self, task: Task, waiting: Callable[[], object]) -> Outcome:
        """Calls `waiting` at least once a second. An OSError is the disk's fault, and Failed the file's."""
        self.start()
        try:
            answer = self._await(task, waiting)
        except (EOFError, ConnectionError) as error:
            self.stop()
            raise Died("the process that was analysing it died, as from a crash or a lack of memory") from error
        except BaseException:
            self.stop()
            raise
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _await(self, task: Task, waiting: Callable[[], object]) -> Any:
        self._pipe.send(task)
        started_s = heard_s = time.monotonic()
        while True:
            if self._pipe.poll(min(1, self._time_limit_s)):
                if (answer := self._pipe.recv()) is not None:
                    return answer
                heard_s = time.monotonic()
            if time.monotonic() - started_s > self._time_limit_s:
                raise Failed(f"the analysis passed its time limit of {self._time_limit_s:g} s, and was stopped")
            if time.monotonic() - heard_s > _STALLED_S:
                raise Failed(f"the analysis made no progress for {_STALLED_S} s, and was stopped")
            waiting()
