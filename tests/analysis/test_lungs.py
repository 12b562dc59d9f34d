"""Verdicts on wheezes and crackles."""

import numpy as np
import pytest

from eupnea import Wheeze, analyze
from eupnea.analysis.lungs import cycles_of, judge, overall, weigh
from eupnea.core.intervals import Interval
from eupnea.data.simulate.breathing import simulate
from eupnea.data.simulate.chest import crackling
from eupnea.methods.estimates import Standard
from eupnea.methods.graphs import Models
from eupnea.methods.lung_network import decode_lung_sounds
from tests.sounds import RATE, breathing, hiss

STANDARD = Standard(verdict=0.5, alone=0.8)
BREATHS = [Interval(start_s, start_s + 4) for start_s in range(0, 24, 4)]


def wheezes(*starts_s, score=0.6):
    return [Wheeze(start_s, start_s + 0.2, 400, score) for start_s in starts_s]


def test_a_faint_wheeze_counts_if_it_returns_in_other_breaths():
    returning = judge(wheezes(2, 10.1), BREATHS, STANDARD)
    assert (returning.verdict, len(returning.events)) == (True, 2)
    for chance in (wheezes(2), wheezes(1.6, 2, 2.4)):
        assert vars(judge(chance, BREATHS, STANDARD)) == {"verdict": False, "events": []}


def test_it_must_return_at_the_same_point():
    breaths = [Interval(start_s, start_s + 4) for start_s in range(0, 48, 4)]
    assert judge(wheezes(2, 6, 10, 14), breaths, STANDARD).verdict is True
    assert judge(wheezes(0.2, 5.2, 10.2, 15.2), breaths, STANDARD).verdict is False


def test_one_clear_wheeze_is_listed_without_the_verdict():
    assert vars(judge(wheezes(2, score=0.9), BREATHS, STANDARD)) == {"verdict": False, "events": wheezes(2, score=0.9)}


@pytest.mark.parametrize(
    "spans_s", [[(2, 2.4)], [(3.3, 4.7)], [(1, 11)], [(3.4, 3.9), (4.1, 4.6)]], ids=["short", "across", "long", "split"]
)
def test_one_sound_is_no_return_however_sure_or_long(spans_s):
    assert weigh([Wheeze(*span_s, 400, 1.0) for span_s in spans_s], BREATHS) == 0


def test_a_sure_wheeze_does_not_make_up_for_a_faint_return():
    assert weigh(wheezes(2, score=1.0) + wheezes(6, score=0.3), BREATHS) == pytest.approx(0.3)


def test_too_little_heard_gives_no_verdict():
    assert judge(wheezes(2), cycles_of([1, 5], 4, 20, [Interval(5, 20)]), STANDARD).verdict is None
    assert (overall([None]), overall([True, None, False]), overall([True] + [False] * 99)) == (None, True, False)
    result = analyze(hiss(20), RATE)
    assert (result.wheezing, result.crackling, result.crackles) == (None, None, None)


@pytest.mark.parametrize("wheeze_hz", [None, 400])
def test_one_breath_gives_no_verdict(wheeze_hz):
    result = analyze(breathing(16, 30, wheeze_hz=wheeze_hz)[: 4 * RATE], RATE)
    assert (result.status, result.wheezing, result.crackling) == ("too_short", None, None)
    assert bool(result.wheezes) == bool(wheeze_hz)


def test_what_is_below_100_hz_is_no_wheeze():
    outputs = {
        "wheeze_probabilities": np.array([[0.9, 0.9, 0, 0.9, 0.9]]),
        "pitch_hz": np.array([[94.0, 94, 0, 200, 200]]),
    }
    settings = {
        "frame_rate_hz": 10,
        "frame_offset_s": 0,
        "thresholds": {"wheeze": 0.5, "wheeze_edge": 0.4, "wheeze_frames": 2},
    }
    assert [wheeze.pitch_hz for wheeze in decode_lung_sounds(outputs, settings).wheezes] == [200]


def chest(crackles=False, seed=1, **options):
    truth, rng = (
        simulate(18, 30, microphone="stethoscope", heart_bpm=70, seed=seed, **options),
        np.random.default_rng(0),
    )
    for start_s, end_s, label in truth.phases:
        span = slice(round((start_s + end_s) / 2 * RATE), round(end_s * RATE))
        if crackles and label == "inhale" and end_s - start_s > 0.5:
            truth.samples[span] += 0.4 * crackling(rng, span.stop - span.start, RATE)
    return truth.samples


@pytest.mark.parametrize(
    ("options", "verdicts"),
    [({}, (False, False)), ({"wheeze_hz": 350}, (True, False)), ({"crackles": True}, (False, True))],
)
def test_verdicts_in_the_result_and_in_the_graph(options, verdicts):
    result = analyze(chest(**options), RATE)
    assert (result.wheezing, result.crackling) == verdicts == (bool(result.wheezes), bool(result.crackles))
    assert ("wheeze" in [alert.kind for alert in result.alerts]) == result.wheezing
    assert 2 * sum(crackle.phase == "inhale" for crackle in result.crackles) >= len(result.crackles)
    outputs = Models()["wheeze"].run(chest(**options)[None])
    assert (outputs["wheezing"][0], outputs["crackling"][0]) == verdicts


def test_heartbeats_seldom_give_the_verdict():
    assert sum(analyze(chest(seed=seed), RATE).wheezing for seed in range(10)) <= 1


def test_a_pause_hides_no_wheeze_and_a_tone_in_it_is_none():
    wheezy = breathing(15, 20, wheeze_hz=400)
    tone = np.sin(2 * np.pi * 400 * np.arange(25 * RATE) / RATE) * (np.arange(25 * RATE) / RATE % 8 > 7)
    result = analyze(np.concatenate([wheezy, 0.05 * tone + hiss(25)]), RATE)
    assert result.wheezing and max(wheeze.end_s for wheeze in result.wheezes) < 21
    late = analyze(np.concatenate([hiss(25), wheezy]), RATE).wheezes
    assert [w.start_s - 25 for w in late] == pytest.approx([w.start_s for w in analyze(wheezy, RATE).wheezes], abs=0.2)
