"""Machines that limit worker processes, or allow none."""

import errno
import logging
import multiprocessing
import os

import pytest

from eupnea import analyze_many
from eupnea.batch import cores, pool
from eupnea.batch.jobs import run_job
from tests.sounds import hiss, write


@pytest.fixture
def durations_s(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("eupnea"), "propagate", True)
    for length_s in (1, 2, 3):
        write(tmp_path / f"{length_s}.wav", hiss(length_s))
    return lambda: [result.duration_s for result in analyze_many(tmp_path, jobs=2, method="classic")]


def test_without_shared_memory_this_process_does_the_work(durations_s, caplog, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(pool, "ProcessPoolExecutor", refuse)
    assert durations_s() == [1, 2, 3] and "cannot start here ([Errno 30] Read-only" in caplog.text


def test_so_does_a_daemon(durations_s, caplog, monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert durations_s() == [1, 2, 3] and "a daemon process" in caplog.text


def test_it_takes_over_where_the_workers_stopped(durations_s, monkeypatch):
    def one_answer(jobs, workers):
        yield 1, run_job(jobs[1])
        raise pool.NoWorkersError("no more processes")

    monkeypatch.setattr(pool, "run_in_pool", one_answer)
    assert durations_s() == [1, 2, 3]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 16),
        ({"cpu.max": "max 100000"}, 16),
        ({"cpu.max": "200000 100000"}, 2),
        ({"own": "0::/jobs/7", "jobs/cpu.max": "400000 100000", "jobs/7/cpu.max": "max 100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
        ({"cpu/cpu.cfs_quota_us": "30000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"own": "3:cpu,cpuacct:/a", "cpu,cpuacct/a/cpu.cfs_quota_us": "3", "cpu,cpuacct/a/cpu.cfs_period_us": "1"}, 3),
    ],
)
def test_a_cpu_quota(tmp_path, monkeypatch, files, expected):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "_OWN_CGROUPS", tmp_path / "own")
    assert cores.usable_cores() == expected
