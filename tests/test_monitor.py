"""The live monitor and the alarms."""

import json
import math
import subprocess
import sys
import tracemalloc
import types
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eupnea import AlarmRules, Monitor, analyze
from eupnea.analysis.alarms import Alarms, Observation
from eupnea.analysis.glance import named_by_rhythm
from eupnea.core.intervals import Interval
from eupnea.core.trust import TRUSTED_BREATHS
from eupnea.data.simulate.breathing import simulate
from eupnea.evaluate.metrics import rasterise
from eupnea.methods.graphs import Graph
from eupnea.result import Phase, Result
from tests.conftest import call
from tests.sounds import RATE, breathing, hiss, write


def follow(*sounds, **options):
    return Monitor(RATE, **{"wheeze": "off"} | options).push(np.concatenate(sounds))


@pytest.mark.parametrize("new_bpm", [10, 26])
def test_the_first_rate_and_a_change_come_in_time(new_bpm):
    updates = follow(breathing(15, 30), breathing(new_bpm, 30))
    first = next(update for update in updates if update.status == "ok")
    assert first.time_s <= 15 and first.rate_bpm == pytest.approx(15, abs=1)
    assert all(u.rate_bpm == pytest.approx(new_bpm, abs=1.5) for u in updates if u.time_s >= 50)
    assert not any(update.alerts for update in updates if update.time_s <= 30)
    assert updates[-1].alerts == ("rate_low" if new_bpm < 12 else "rate_high",)


@pytest.mark.parametrize("rate_bpm", [12.5, 14, 17])
def test_the_first_rate_comes_as_soon_as_there_are_breaths_enough(rate_bpm):
    first = next(update for update in follow(breathing(rate_bpm, 18)) if update.status == "ok")
    assert first.time_s == pytest.approx(60 * TRUSTED_BREATHS / rate_bpm + 0.5, abs=0.6)


def test_a_steady_rate_is_not_shown_long_after_the_breath_has_stopped():
    truth = simulate(20, 33, seed=1)
    stopped = next(update for update in follow(truth.samples, hiss(14))[60:] if update.rate_bpm is None)
    assert stopped.time_s - truth.phases[-1].end_s == pytest.approx(6.5, abs=1.5)


def test_a_glance_takes_its_names_from_the_rhythm_only_if_they_then_alternate():
    phases = tuple(
        Phase(s + a, s + b, n) for s in range(0, 16, 4) for a, b, n in ((0, 1, "inhale"), (1.5, 3, "exhale"))
    )
    reading = Result(status="ok", method="", duration_s=16, rate_bpm=15, ie_ratio=0.67, phases=phases)
    swapped = [Interval(0, 1, "exhale"), Interval(1.5, 2.9, "inhale")]
    assert [phase.label for phase in named_by_rhythm(swapped, reading, 4)] == ["inhale", "exhale"]
    assert named_by_rhythm(swapped, replace(reading, status="uncertain"), 4) == swapped
    hurried = [Interval(0, 0.6, "inhale"), Interval(0.7, 1.3, "exhale")]
    assert named_by_rhythm(hurried, reading, 1.5) == hurried


def test_the_current_phase_and_wheeze():
    truth = simulate(15, 30, wheeze_hz=420, seed=1)
    updates = follow(truth.samples, wheeze="net")
    phases = rasterise(truth.phases, 30, 0.1, "pause")
    assert np.mean([u.phase == phases[round(10 * u.time_s) - 3] for u in updates[20:]]) > 0.8
    assert 0.15 < np.mean([update.wheeze for update in updates[20:]]) < 0.6
    assert updates[-1].alerts == ("wheeze",)


@pytest.mark.parametrize(("after", "kind"), [(hiss(25), "no_breath"), (np.zeros(25 * RATE), "signal_lost")])
def test_a_lost_signal_is_not_a_stopped_breath(after, kind):
    updates = follow(breathing(15, 20), after)
    assert {alert for update in updates for alert in update.alerts} == {kind}
    assert (updates[-1].alerts, updates[-1].rate_bpm) == ((kind,), None)
    assert [alert.kind for alert in analyze(np.concatenate([breathing(15, 20), after]), RATE).alerts] == [kind]


@pytest.mark.parametrize("before_s", [16, 20, 24])
@pytest.mark.parametrize(("pause_s", "raised"), [(12, False), (18, True)])
def test_no_alarm_rests_on_an_old_reading(before_s, pause_s, raised):
    truth = simulate(15, before_s, seed=1)
    lead = hiss(before_s / 4 % 4)  # so that the readings fall at different points of the pause
    last_breath_s = len(lead) / RATE + truth.phases[-1].end_s
    updates = follow(lead, truth.samples, hiss(pause_s), breathing(15, 12))
    raised_s = [update.time_s - last_breath_s for update in updates if "no_breath" in update.alerts]
    assert raised_s[:1] == ([pytest.approx(15, abs=1)] if raised else []) and not updates[-1].alerts


def test_each_second_is_heard_few_times(monkeypatch):
    monitor, heard_s, run = Monitor(RATE), {"breath": 0, "wheeze": 0}, Graph.run
    samples = breathing(15, 72)
    monitor.push(samples[: 24 * RATE])

    def counted(graph, values):
        heard_s[graph.kind] += values.size / graph.settings["sample_rate"]
        return run(graph, values)

    monkeypatch.setattr(Graph, "run", counted)
    assert {update.status for update in monitor.push(samples[24 * RATE :])} == {"ok"}
    assert heard_s == {"breath": pytest.approx(6 * 16 + 90 * 2.95), "wheeze": pytest.approx(6 * 16)}


@settings(max_examples=5)
@given(cuts=st.lists(st.integers(0, 6 * RATE), min_size=1, max_size=30))
def test_any_chunking_gives_the_same_updates(cuts):
    samples, monitor = breathing(40, 6), Monitor(RATE, wheeze="off")
    assert [u for chunk in np.split(samples, sorted(cuts)) for u in monitor.push(chunk)] == follow(samples)


@pytest.mark.slow
def test_memory_is_constant():
    samples, monitor, held = breathing(15, 48), Monitor(RATE, wheeze="off"), []
    tracemalloc.start()
    for _ in range(2):
        monitor.push(samples)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < samples.nbytes / 10


def raised(rates_bpm):
    alarms, states = Alarms(AlarmRules()), []
    for second, rate_bpm in enumerate(rates_bpm):
        alarms.update(Observation(second, rate_bpm, second, -math.inf, second))
        states.append("rate_high" in alarms.active)
    return states


def test_hysteresis():
    assert not any(raised([19.8, 20.3] * 20 + [30] * 4 + [15] * 5))
    assert raised([25] * 10 + [19.8, 20.3] * 10 + [15] * 10) == [False] * 5 + [True] * 30 + [False] * 5


def test_a_doubtful_rate_raises_no_alarm():
    assert not any(raised([30, 30, None] * 20))


def test_raw_pcm_on_standard_input(tmp_path):
    pcm = (breathing(20, 15) * 32768).astype("<i2")
    command = [sys.executable, "-m", "eupnea", "monitor", "-", "--sample-rate", str(RATE)]
    out = subprocess.run(command, input=pcm.tobytes(), capture_output=True, check=True).stdout.decode()
    assert json.loads(out.splitlines()[-1])["rate_bpm"] == pytest.approx(20, abs=0.7)
    assert out == call("monitor", write(tmp_path / "a.wav", pcm)).out


def test_a_microphone(monkeypatch):
    class InputStream:
        samplerate = RATE

        def __init__(self, callback, **options):
            self.callback = callback

        def __enter__(self):
            self.callback(breathing(20, 15)[:, None])
            self.callback(types.SimpleNamespace(copy=lambda: None))  # ends the stream

        def __exit__(self, *error):
            pass

    monkeypatch.setitem(sys.modules, "sounddevice", types.SimpleNamespace(InputStream=InputStream))
    monkeypatch.setattr("eupnea.audio.live.require_extra", lambda *arguments: None)
    assert json.loads(call("monitor").out.splitlines()[-1])["rate_bpm"] == pytest.approx(20, abs=0.7)
