"""Jobs on this machine: in this process, or in workers."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from eupnea.batch.jobs import Answer, Job, describe, run_job


def usable_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(1, min(cores, round(int(quota) / int(period))))
    except (OSError, ValueError):
        return cores


def run_here(jobs: Sequence[Job]) -> Iterator[tuple[int, Answer | str]]:
    for index, job in enumerate(jobs):
        try:
            yield index, run_job(job)
        except Exception as error:  # one odd file must not end the batch
            yield index, describe(error)


def run_locally(jobs: Sequence[Job], workers: int) -> Iterator[tuple[int, Answer | str]]:
    """Even one job at a time goes to a worker, so that a crash costs only its file. A lone file needs none."""
    if len(jobs) < 2:
        return run_here(jobs)
    from eupnea.batch.pool import run_in_pool  # slow to import

    return run_in_pool(jobs, workers)
