"""Folders, workers, reruns and reports."""

import csv
import json
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import pytest

from eupnea import EupneaError, analyze, analyze_many
from eupnea.batch.cluster import run_on_cluster
from eupnea.batch.jobs import DIED, Job, run_job
from eupnea.batch.pool import run_in_pool
from eupnea.data.sets import load_recordings
from eupnea.infer import Analyzer, Options
from tests.conftest import call
from tests.sounds import breathing, write

RATES_BPM = {"a/x.wav": 12, "b/x.flac": 18, "b/x.wav": 24}


@pytest.fixture
def ward(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rate_bpm in RATES_BPM.items():
        write(tmp_path / "ward" / name, breathing(rate_bpm, 20))
    return tmp_path / "ward"


def rates(text):
    return [round(json.loads(line)["rate_bpm"] or 0) for line in text.splitlines()]


def test_order_is_stable_and_other_files_are_passed_over(ward):
    for name in ("a/._x.wav", ".hidden.wav", "notes.txt", "b/photo.png", "a/z.wav"):
        (ward / name).write_text("no sound")
    one, two = (call("infer", "ward", "--json", "--jobs", jobs) for jobs in (1, 2))
    assert one == two and one.status == 1
    assert rates(one.out) == [12, 0, 18, 24] and "Skipped 2 files" in one.err
    assert f"{json.loads(one.out.splitlines()[0])['rate_bpm']:.1f}" in call("infer", "ward/a/x.wav").out


def test_any_extension_and_a_placeholder_are_listed(ward):
    (ward / "a/x.wav").rename(ward / "a/blob")
    (ward / "a/.night.m4a.icloud").write_bytes(b"bplist00")
    blob, night = analyze_many(ward / "a")
    assert round(blob.rate_bpm) == 12 and night.error.startswith("night.m4a: it is in iCloud")


@pytest.mark.parametrize("jobs", [1, 2])
def test_analyze_many_keeps_the_order_given(ward, jobs):
    threads = threading.active_count()
    results = list(analyze_many(["ward/b/x.wav", "missing.wav", ward / "a", "ward/b/x.wav"], jobs=jobs, wheeze="off"))
    assert [round(result.rate_bpm or 0) for result in results] == [24, 0, 12, 24]
    assert results[0] == analyze("ward/b/x.wav", wheeze="off")
    assert threading.active_count() <= threads  # a pool that is still closing races with Python's exit


def test_a_wrong_call_of_analyze_many_raises_at_once(ward):
    for recordings, options in ((None, {}), ([1], {}), (ward, {"jobs": 0}), (ward, {"method": "none"})):
        with pytest.raises(EupneaError):
            analyze_many(recordings, **options)


def test_a_script_without_a_main_guard_is_told_so(ward):
    (ward / "script.py").write_text("import eupnea\nlist(eupnea.analyze_many('ward', jobs=2, method='classic'))")
    done = subprocess.run([sys.executable, "ward/script.py"], capture_output=True, text=True, timeout=60)
    # Python's own helper process may report afterwards on the workers that were stopped.
    ours = [line for line in done.stderr.splitlines() if "resource_tracker" not in line]
    assert "EupneaError: the worker processes cannot start" in ours[-1]


def test_standard_input(ward):
    def piped(content, *options):
        command = [sys.executable, "-m", "eupnea", "infer", "-", "--json", *options]
        return json.loads(subprocess.run(command, input=content, capture_output=True).stdout)

    wav = (ward / "a/x.wav").read_bytes()
    expected = analyze("ward/a/x.wav").to_dict() | {"file": "-"}
    assert piped(wav[:40] + bytes(4) + wav[44:])["rate_bpm"] == expected["rate_bpm"]
    assert piped(wav[44:], "--sample-rate", "8000") == expected
    assert "add --sample-rate" in piped(wav[44:])["error"]


def test_a_rerun_does_only_what_changed(ward, tmp_path):
    def rerun(*options):
        return call("infer", "ward", "--out", "out", *options).err

    assert "unchanged" not in rerun()
    assert len(list(tmp_path.glob("out/pictures/*"))) == len(list(tmp_path.glob("out/labels/*/*"))) == 3
    assert "3 unchanged since the last run, 0 to do" in rerun()
    write(ward / "a/x.wav", breathing(30, 20))
    (ward / "b/x.flac").unlink()
    assert "1 unchanged since the last run, 1 to do" in rerun()
    assert rates((tmp_path / "out/results.jsonl").read_text()) == [30, 24]
    assert "unchanged" not in rerun("--wheeze", "off")


def test_a_corrected_track_is_kept_and_read_back(ward, tmp_path):
    call("infer", "ward", "--out", "out")
    (tmp_path / "out/labels/a/x.wav.txt").write_text("1\t2\tinhale\n7\t8\tinhale\n13\t14\tinhale\n")
    assert "has been edited" in call("infer", "ward", "--out", "out", "--wheeze", "off").err
    recordings = load_recordings(ward, tmp_path / "out/labels")
    assert [r.rate_bpm for r in recordings] == [10, None, None]  # the others are the model's own output


def test_a_users_own_results_are_not_overwritten(ward):
    (ward / "results.csv").write_text("mine")
    status, _, err = call("infer", "ward", "--out", "ward")
    assert (status, (ward / "results.csv").read_text()) == (2, "mine") and "results.csv" in err


def test_a_formula_stays_text(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path / "=1+1.wav", breathing()).parent)
    call("infer", "=1+1.wav", "--out", "out")
    [row] = csv.DictReader((tmp_path / "out/results.csv").read_text("utf-8-sig").splitlines())
    assert (row["file"], round(float(row["rate_bpm"]))) == ("'=1+1.wav", 15)


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupt_loses_nothing(tmp_path, how):
    first = write(tmp_path / "in/00.wav", breathing(15, 60))
    for number in range(1, 30):
        os.link(first, first.with_stem(f"{number:02}"))
    arguments = ["infer", tmp_path / "in", "--json", "--out", tmp_path / "out"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell starts a background job with SIGINT ignored, which a child would inherit.
    listening = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([sys.executable, "-m", "eupnea", *arguments], preexec_fn=listening, **pipes) as process:
        printed = [process.stdout.readline() for _ in range(3)]
        process.send_signal(how)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    kept = (tmp_path / "out/results.jsonl").read_text().splitlines(True)
    assert set(printed) <= set(kept) and len(kept) < 30
    assert "unchanged since" in call(*arguments).err
    assert rates((tmp_path / "out/results.jsonl").read_text()) == [15] * 30


def jobs_in(ward):
    return [Job(ward / name, Options(), Analyzer(Options()).fingerprint(), False) for name in RATES_BPM]


def die_on_flac(job):
    if job.path.suffix == ".flac":
        os._exit(1)
    return run_job(job)


def die_once(job):
    if job.path.suffix == ".flac" and not job.path.with_suffix(".died").exists():
        job.path.with_suffix(".died").touch()
        time.sleep(0.2)
        os._exit(1)
    return run_job(job)


def summary(answers):
    return [a if isinstance(a, str) else round(a.result.rate_bpm) for _, a in sorted(answers)]


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_a_dead_worker_costs_only_its_file(ward, workers):
    assert summary(run_in_pool(jobs_in(ward), workers, die_on_flac)) == [12, DIED, 24]


def test_a_cluster_survives_a_lost_worker(ward):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert summary(run_on_cluster(jobs_in(ward), cluster.scheduler_address, die_once)) == [12, 18, 24]
        assert (ward / "b/x.died").exists()
        remote = call("infer", "ward", "--json", "--cluster", cluster.scheduler_address)
        for number in (1, 2):
            write(ward.parent / f"night/{number}.wav", breathing(15, 8))
        [night] = call("infer", "night", "--json", "--join", "--cluster", cluster.scheduler_address).out.splitlines()
    assert remote.out == call("infer", "ward", "--json").out
    assert json.loads(night)["parts"] == [{"file": "night/1.wav", "start_s": 0}, {"file": "night/2.wav", "start_s": 8}]


def test_a_cluster_without_workers_or_eupnea_says_so(ward, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        arguments = "infer", "ward", "--cluster", cluster.scheduler_address, "--cluster-wait-s", 0.2
        status, _, err = call(*arguments)
        assert status == 2 and "has no workers" in err and "no worker came" in err
        monkeypatch.setattr("eupnea.batch.cluster._PROBE", "not_installed:__version__")
        assert "the scheduler needs eupnea" in call(*arguments).err
