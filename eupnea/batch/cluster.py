"""Jobs on a Dask cluster, whose workers must see the files and models at the same paths."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from eupnea.batch.jobs import DIED, Answer, Job, describe, run_job
from eupnea.errors import EupneaError, require_extra

_AHEAD = 2000  # jobs handed to the scheduler at a time


def run_on_cluster(
    jobs: Sequence[Job], address: str, work: Callable[[Job], Answer] = run_job
) -> Iterator[tuple[int, Answer | str]]:
    """As `run_in_pool`. Dask itself hands a lost worker's jobs to the others."""
    require_extra("cluster", "--cluster")
    from distributed import Client, KilledWorker, as_completed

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
        waiting = iter(enumerate(jobs))
        numbers: dict[Any, int] = {}
        finishing = as_completed(loop=client.loop)
        suspects = []

        def submit(count: int) -> None:
            for index, job in islice(waiting, count):
                future = client.submit(work, job, pure=False)
                numbers[future] = index
                finishing.add(future)

        submit(_AHEAD)
        for future in finishing:
            index, found = numbers.pop(future), answer(future)
            submit(1)
            if found == DIED:
                suspects.append(index)
            else:
                yield index, found
        # Dask blames every job that a dead worker held, so each gets one more try alone.
        for index in suspects:
            yield index, answer(client.submit(work, jobs[index], pure=False))
