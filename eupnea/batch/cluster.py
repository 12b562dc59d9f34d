"""Jobs on a Dask cluster, whose workers must see the files and models at the same paths."""

import logging
import pkgutil
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from eupnea.batch.jobs import DIED, Answer, Job, describe, run_job
from eupnea.errors import EupneaError, require_extra

_AHEAD = 2000  # jobs handed to the scheduler at a time
WORKER_WAIT_S, _POLL_S = 30.0, 1.0
_PROBE = "eupnea:__version__"


def run_on_cluster(
    jobs: Sequence[Job], address: str, work: Callable[[Job], Answer] = run_job, wait_s: float = WORKER_WAIT_S
) -> Iterator[tuple[int, Answer | str]]:
    """As `run_in_pool`. Dask itself hands a lost worker's jobs to the others."""
    require_extra("cluster", "--cluster")
    from distributed import Client, KilledWorker

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise EupneaError(f"{address}: no Dask scheduler answers there ({error})") from error

    def answer(future: Any) -> Answer | str:
        try:
            return future.result()
        except KilledWorker:
            return DIED
        except Exception as error:
            return describe(error)

    with client:
        try:  # it unpickles each job, to see what that needs
            client.run_on_scheduler(pkgutil.resolve_name, _PROBE)
        except ImportError as error:
            raise EupneaError(f"{address}: the scheduler needs eupnea too; install it there ({error})") from error
        waiting = iter(range(len(jobs)))
        numbers: dict[Any, int] = {}
        finished: queue.Queue[Any] = queue.Queue()
        suspects: list[int] = []

        def submit(index: int) -> None:
            future = client.submit(work, jobs[index], pure=False)
            numbers[future] = index
            future.add_done_callback(finished.put)

        def next_answer() -> tuple[int, Answer | str]:
            future = _next_finished(client, finished, address, wait_s)
            return numbers.pop(future), answer(future)

        for index in islice(waiting, _AHEAD):
            submit(index)
        while numbers:
            index, found = next_answer()
            for following in islice(waiting, 1):
                submit(following)
            if found == DIED:
                suspects.append(index)
            else:
                yield index, found
        # Dask blames every job that a dead worker held, so each gets one more try alone.
        for index in suspects:
            submit(index)
            yield next_answer()


def _next_finished(client: Any, finished: "queue.Queue[Any]", address: str, wait_s: float) -> Any:
    """Dask would wait for ever for a worker, and say nothing."""
    deadline = None
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=min(_POLL_S, wait_s))
        try:
            has_workers = bool(client.nthreads())
        except Exception as error:  # Dask's errors share no other base class
            raise EupneaError(f"{address}: the scheduler no longer answers ({error})") from error
        if has_workers:
            deadline = None
        elif deadline is None:
            deadline = time.monotonic() + wait_s
            logging.getLogger("eupnea").warning("%s: has no workers; waiting up to %g s for one.", address, wait_s)
        elif time.monotonic() > deadline:
            raise EupneaError(
                f"{address}: no worker came; start one with dask worker {address}, or raise --cluster-wait-s"
            )
