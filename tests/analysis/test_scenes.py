"""Pauses, voices and single breaths in a result. Simulated sound proves the plumbing; `evaluate --scenes` measures."""

import math
from itertools import pairwise

import numpy as np
import pytest

from eupnea import AlarmRules, Breath, Monitor, NamedSound, Pause, analyze
from eupnea.analysis.alarms import Alarms, Observation
from eupnea.analysis.breaths import variability, whole_breaths
from eupnea.analysis.gaps import describe, outside
from eupnea.audio.mono import read_mono
from eupnea.core.intervals import Interval, covered_s
from eupnea.data.simulate.breathing import simulate
from eupnea.evaluate.metrics import count_matches
from eupnea.methods.sound_events import decode_sounds
from tests.scenes import coughs
from tests.sounds import RATE, breathing, hiss


def test_breaths_are_the_true_cycles():
    truth = simulate(15, 40, irregularity=0.1, seed=3)
    whole = [cycle for cycle in truth.cycles if cycle.start_s > 0.2 and cycle.end_s < 39.7]
    result = analyze(truth.samples, RATE)
    assert count_matches(whole, result.breaths) == len(whole) == len(result.breaths)
    assert {breath.start_s for breath in result.breaths} <= {p.start_s for p in result.phases if p.phase == "inhale"}
    assert result.variability == pytest.approx(variability(whole), abs=0.03)
    assert (result.sounds, result.pauses, result.breathing_s, result.snore_fraction) == ((), (), 40, 0)


def test_a_pause_is_a_pause_and_not_a_slow_rate():
    samples = np.concatenate([breathing(18, 20), np.zeros(25 * RATE), breathing(18, 21.5)]) + hiss(66.5, 0.01)
    result = analyze(samples, RATE)
    assert (result.status, result.rate_bpm) == ("ok", pytest.approx(18, abs=0.6))
    [pause] = result.pauses
    assert (pause.start_s, pause.end_s, result.breathing_s) == pytest.approx((20, 45, 41.5), abs=2.5)
    assert [alert.kind for alert in result.alerts] == ["no_breath"] and "No breath was heard from" in result.warnings[0]
    for drawn in (result.breaths, [window for window in result.timeline if window.rate_bpm]):
        assert drawn and covered_s(Interval(21, 44), drawn) == 0
    assert all(one.end_s == other.start_s for one, other in pairwise(result.timeline))


@pytest.mark.parametrize(("before_s", "after_s"), [(0, 600), (347, 0), (52, 200)])
def test_minutes_of_digital_silence_change_nothing(before_s, after_s):
    result = analyze(np.pad(breathing(15, 21), (before_s * RATE, after_s * RATE)), RATE)
    assert (result.status, result.rate_bpm) == ("ok", pytest.approx(analyze(breathing(15, 21), RATE).rate_bpm, abs=0.1))
    assert result.pauses == () and {alert.kind for alert in result.alerts} == {"signal_lost"}


@pytest.mark.parametrize(("period_s", "share"), [(1, 0.3), (2.5, 0.5), (4, 0.4)])
def test_bursts_of_hiss_are_no_breath(period_s, share):
    gate = np.arange(30 * RATE) / RATE / period_s % 1 < share
    assert analyze(hiss(30, 0.1) * gate + hiss(30)[::-1], RATE).status == "no_breathing"


def test_a_doubtful_recording_raises_no_rate_alarm():
    result = analyze(np.concatenate([breathing(8, 38), breathing(17, 38)]), RATE)
    assert (result.status, result.alerts) == ("uncertain", ()) and "The rate changes" in result.warnings[-1]
    assert len(result.breaths) == pytest.approx(15, abs=1)
    assert [alert.kind for alert in analyze(breathing(8, 38), RATE).alerts] == ["rate_low"]


def test_a_night_is_summed_up():
    result = analyze(
        np.concatenate([np.tile(breathing(15, 60, irregularity=0), 10), hiss(20), breathing(15, 40)]), RATE
    )
    assert (result.breathing_s, result.coughs_per_hour, len(result.pauses)) == (pytest.approx(640, abs=4), 0, 1)
    assert len(result.breaths) == pytest.approx(159, abs=1) and result.variability < 0.06


def test_other_methods_do_not_claim_to_have_listened():
    result = analyze(breathing(), RATE, method="classic")
    assert (result.sounds, result.breaths, result.pauses, result.variability) == (None, None, None, None)


def test_real_coughs_and_talk_are_named_and_left_out(real_data):
    """Of a training subject, so this is plumbing too."""
    names = ("coswara/p14_deep", "sounds/coswara/p14_cough-heavy", "sounds/coswara/p14_counting-normal")
    breath, cough, talk = (read_mono(real_data / f"{name}.flac")[0] for name in names)
    samples = np.concatenate([breath, cough, breath, talk])
    result, talk_s = analyze(samples, RATE), Interval((len(samples) - len(talk)) / RATE, len(samples) / RATE)
    assert result.rate_bpm == pytest.approx(analyze(breath, RATE).rate_bpm, abs=1)
    assert [sound.kind for sound in result.sounds] == ["cough"] * 6 + ["speech"]  # three pairs, as its picture shows
    assert covered_s(talk_s, result.phases) < 1.5 and not result.wheezes
    assert [warning.split()[0] for warning in result.warnings if "left out" in warning] == ["Coughing", "Talking"]
    alone = analyze(cough[: 2 * RATE], RATE)
    assert (alone.status, {sound.kind for sound in alone.sounds}) == ("too_short", {"cough"})
    updates = Monitor(RATE, wheeze="off").push(np.concatenate([breath[: 6 * RATE], cough, talk[: 4 * RATE]]))
    assert sum(update.new_coughs for update in updates) == 6 and updates[-1].sound == "speech"


def test_coughs_are_listed_one_by_one_and_words_as_one():
    scores = np.zeros((200, 4))
    scores[10:16, 0] = scores[17:24, 0] = scores[60:70, 1] = scores[80:90, 1] = 0.9
    scores[40, 0] = scores[100:120, 2] = 0.99  # one frame is no cough, and this model knows no snores
    found = decode_sounds(scores, 20, {"cough": 0.7, "speech": 0.7})
    assert [(s.kind, s.start_s, s.end_s) for s in found] == [
        ("cough", 0.5, 0.8),
        ("cough", 0.85, 1.2),
        ("speech", 3, 4.5),
    ]


def test_a_breath_ends_at_the_next_or_before_a_pause():
    phases = [Interval(start + a, start + b) for start in (0, 4, 8, 30, 34) for a, b in ((0, 1), (1.2, 3))]
    starts = [(start, 4.0) for start in (0, 4, 8, 30, 34)]
    assert whole_breaths(starts, phases, [], 37.5) == [Breath(4, 8), Breath(8, 11), Breath(30, 34)]
    assert whole_breaths(starts, phases, [Interval(31, 33)], 37.5) == [Breath(4, 8), Breath(8, 11)]
    assert outside([Interval(1, 3, "exhale"), Interval(4, 5, "inhale")], [Interval(2, 4.9)]) == [(1, 2, "exhale")]


def test_warnings_name_the_cause_and_its_time():
    assert describe([NamedSound(12.2, 17.6, "speech", 0.9)], [Pause(30, 41.5)], "left out") == [
        "Talking from 12 to 18 s was left out.",
        "No breath was heard from 30 to 42 s, which was left out of the rate.",
    ]


def test_a_voice_stops_the_no_breath_clock_and_does_not_reset_it():
    alarms, raised_s = Alarms(AlarmRules()), None
    for second in range(40):
        alarms.update(Observation(second, None, 0, -math.inf, second, voice_s=np.clip(second - 5, 0, 10)))
        raised_s = raised_s or (second if "no_breath" in alarms.active else None)
    assert raised_s == 25


@pytest.mark.parametrize("rate_bpm", [12, 15, 20, 26])
def test_a_few_breaths_between_fits_of_coughing_are_not_halved(rate_bpm):
    stretches = [0.1 * breathing(rate_bpm, count * 60 / rate_bpm, seed=n) for n, count in enumerate((3, 3.5, 3.2))]
    samples = np.concatenate([part for one in stretches for part in (one, coughs([0.3, 0.8, 1.4], 2.2))])
    assert analyze(samples, RATE).rate_bpm == pytest.approx(rate_bpm, abs=1.5)
