"""Jobs on this machine's cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from eupnea.batch.jobs import DIED, Answer, Job, describe, run_job


def usable_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(1, min(cores, round(int(quota) / int(period))))
    except (OSError, ValueError):
        return cores


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def run_here(jobs: Sequence[Job]) -> Iterator[tuple[int, Answer | str]]:
    for index, job in enumerate(jobs):
        try:
            yield index, run_job(job)
        except Exception as error:  # one odd file must not end the batch
            yield index, describe(error)


def run_in_pool(
    jobs: Sequence[Job], workers: int, work: Callable[[Job], Answer] = run_job
) -> Iterator[tuple[int, Answer | str]]:
    """Each job's number and its answer, or the cause of its failure, as they finish.

    Each worker is a pool of its own: when a shared pool loses a process, it fails every job in it.
    """
    waiting = iter(enumerate(jobs))
    running: dict[Future[Answer], tuple[int, ProcessPoolExecutor]] = {}
    others = set(multiprocessing.active_children())

    def new_worker() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker)

    def employ(worker: ProcessPoolExecutor) -> None:
        index, job = next(waiting, (0, None))
        if job is None:
            worker.shutdown(wait=False)
            return
        try:
            running[worker.submit(work, job)] = index, worker
        except BrokenProcessPool:
            worker = new_worker()
            running[worker.submit(work, job)] = index, worker

    try:
        for _ in range(min(workers, len(jobs))):
            employ(new_worker())
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, worker = running.pop(future)
                error = future.exception()
                employ(worker)
                yield (
                    index,
                    future.result()
                    if error is None
                    else DIED
                    if isinstance(error, BrokenProcessPool)
                    else describe(error),
                )
    finally:
        if running:
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
