"""Files and folders to results in a stable order, doing only what an earlier call has not."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from eupnea.audio.files import find_audio
from eupnea.batch.jobs import Answer, Job
from eupnea.batch.output import OutputFolder, Stamp
from eupnea.batch.pool import run_here, run_in_pool, usable_cores
from eupnea.errors import EupneaError
from eupnea.infer import Analyzer, Options
from eupnea.result import Result

_log = logging.getLogger("eupnea")


def gather_recordings(roots: Sequence[Path]) -> list[Path]:
    """A file that is named is tried whatever its extension. One reached twice is done once."""
    found: dict[Path, Path] = {}
    others = 0
    for root in roots:
        if not root.exists():
            raise EupneaError(f"{root}: no such file or folder")
        paths, skipped = find_audio(root) if root.is_dir() else ([root], 0)
        others += skipped
        for path in paths:
            found.setdefault(path.parent.resolve() / path.name, path)
    if others:
        _log.info("Skipped %d file%s that %s not audio.", others, *(("s", "are") if others > 1 else ("", "is")))
    if not found:
        raise EupneaError(f"{', '.join(map(str, roots))}: no recordings found")
    return sorted(found.values())


def _stamp(path: Path, fingerprint: str) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns, fingerprint]


def _dispatch(jobs: list[Job], workers: int | None, cluster: str | None) -> Any:
    if cluster and jobs:
        from eupnea.batch.cluster import run_on_cluster

        return run_on_cluster(jobs, cluster)
    return run_in_pool(jobs, workers or usable_cores()) if len(jobs) > 1 else run_here(jobs)


def analyze_many(
    paths: Sequence[Path],
    options: Options,
    out: OutputFolder | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> Iterator[Result]:
    """A result for each path, in order. `out` gets each as soon as it is known, whatever the order."""
    options = replace(options, models=tuple(model.absolute() for model in options.models))
    analyzer = Analyzer(options)
    for warning in analyzer.methods.warnings:
        _log.warning("%s", warning)
    fingerprint = analyzer.fingerprint()
    stamps = [_stamp(path, fingerprint) for path in paths]
    earlier = [out.earlier_result(path, stamp) if out else None for path, stamp in zip(paths, stamps, strict=True)]
    ready = {index: result for index, result in enumerate(earlier) if result}
    pending = [index for index in range(len(paths)) if index not in ready]
    if ready:
        _log.info("%d unchanged since the last run, %d to do.", len(ready), len(pending))
    jobs = [Job(paths[index].absolute(), options, fingerprint, draw=out is not None) for index in pending]
    recording = out.recording([paths[index] for index in pending]) if out else nullcontext()
    with recording, closing(_dispatch(jobs, workers, cluster)) as answers:
        for wanted in range(len(paths)):
            while wanted not in ready:
                number, answer = next(answers)
                index = pending[number]
                file = str(paths[index])
                answer = Answer(analyzer.failure(file, answer)) if isinstance(answer, str) else answer
                ready[index] = replace(answer.result, file=file)
                if out:
                    out.add(paths[index], stamps[index], replace(answer, result=ready[index]))
            yield ready.pop(wanted)
