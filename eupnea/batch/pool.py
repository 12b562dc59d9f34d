"""Jobs in worker processes."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress

from eupnea.batch.jobs import DIED, Answer, Job, describe, run_job
from eupnea.errors import EupneaError

_CANNOT_START = (
    "the worker processes cannot start. Each imports the calling script, so put its work under "
    "if __name__ == '__main__':"
)


class NoWorkersError(EupneaError):
    """The system lets this process start no others."""


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


class _Worker:
    """A pool of its own: when a shared pool loses a process, it fails every job in it."""

    def __init__(self) -> None:
        if multiprocessing.current_process().daemon:  # as Celery's workers are
            raise NoWorkersError("a daemon process may have no children")
        try:
            self.pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker)
            #: Tells a process that could not start from one that a file killed.
            self.started = self.pool.submit(int)
        except (OSError, NotImplementedError, ImportError) as error:  # no semaphores (AWS Lambda), or no more processes
            raise NoWorkersError(str(error)) from error


def run_in_pool(
    jobs: Sequence[Job], workers: int, work: Callable[[Job], Answer] = run_job
) -> Generator[tuple[int, Answer | str], None, None]:
    """Each job's number and its answer, or the cause of its failure, as they finish. May raise NoWorkersError."""
    waiting = deque(range(len(jobs)))
    running: dict[Future[Answer], tuple[int, _Worker]] = {}
    crew: set[_Worker] = set()
    others = set(multiprocessing.active_children())
    false_starts = 0

    def employ(worker: _Worker | None) -> None:
        nonlocal false_starts
        while waiting:
            if worker:
                with suppress(BrokenProcessPool):
                    running[worker.pool.submit(work, jobs[waiting[0]])] = waiting[0], worker
                    waiting.popleft()
                    return
                false_starts = false_starts + 1 if worker.started.exception() else 0
                if false_starts > workers:
                    raise EupneaError(_CANNOT_START)
                worker.pool.shutdown()
                crew.remove(worker)
            crew.add(worker := _Worker())

    try:
        for _ in range(min(workers, len(jobs))):
            employ(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, worker = running.pop(future)
                error, never_ran = future.exception(), worker.started.exception()
                if never_ran:
                    waiting.appendleft(index)
                employ(worker)
                if error is None:
                    yield index, future.result()
                elif not never_ran:
                    yield index, DIED if isinstance(error, BrokenProcessPool) else describe(error)
    finally:
        if running:
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
        # A pool that is still closing when Python exits makes it print a traceback.
        for worker in crew:
            worker.pool.shutdown()
