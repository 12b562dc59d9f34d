"""Results that a small change of the sound cannot tip, and that do not contradict themselves."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from eupnea import AlarmRules, Wheeze, analyze
from eupnea.analysis.breaths import within_breaths
from eupnea.analysis.checked import apply_marks
from eupnea.analysis.findings import Findings
from eupnea.analysis.lungs import TooClose, judge, overall
from eupnea.analysis.verdict import WARNINGS, assemble
from eupnea.core.intervals import Interval, touching
from eupnea.methods.estimates import RateEstimate, Standard
from eupnea.methods.phase_events import decode_phases
from eupnea.result import Phase

BREATHS = [Interval(start_s, start_s + 4) for start_s in range(0, 24, 4)]
PHASES = [Phase(s + a, s + b, name) for s in range(1, 28, 4) for a, b, name in ((0, 1, "inhale"), (1, 3, "exhale"))]
TRUSTED = RateEstimate(15, 0.9, True, True, doubts=())
FINDINGS = Findings(30, 30, [TRUSTED], phases=PHASES, told_apart=[True], signal_times_s=[np.arange(30.0)])


def assembled(**changes):
    return assemble(replace(FINDINGS, **changes), "blstm", True, AlarmRules())


@pytest.mark.parametrize(("score", "verdict"), [(0.44, False), (0.46, None), (0.54, None), (0.56, True)])
def test_evidence_near_its_threshold_gives_no_verdict(score, verdict):
    events = [Wheeze(start_s, start_s + 0.2, 400, score) for start_s in (2, 10)]
    judged = judge(events, BREATHS, Standard(verdict=0.5, alone=0.8, margin=0.05))
    assert (judged.verdict, isinstance(judged, TooClose)) == (verdict, verdict is None)
    assert judged.events == (events if score >= 0.5 else [])


def test_a_long_recording_has_a_verdict_unless_the_close_minutes_decide_it():
    assert overall([False] * 95 + [None] * 5, too_close=5) is False
    assert overall([False] * 88 + [True] * 7 + [None] * 5, too_close=5) is None
    assert overall([False] * 85 + [True] * 10 + [None] * 5, too_close=5) is True


def test_the_result_says_why_it_has_no_verdict_until_a_person_gives_one():
    result = assembled(wheezing=[None], crackling=[None], too_close=Counter(wheezing=1))
    assert (result.wheezing, result.warnings) == (None, (WARNINGS["wheezing_too_close"],))
    marks = [Interval(phase.start_s, phase.end_s, phase.phase) for phase in PHASES]
    assert apply_marks(result, marks, [], AlarmRules(), {"crackling": False}).warnings == result.warnings
    assert apply_marks(result, marks, [], AlarmRules(), {"wheezing": False}).warnings == ()


def test_a_trusted_rate_does_not_stand_beside_a_warning_that_it_is_not():
    assert assembled(guards={"loop"}).warnings == (WARNINGS["partly_untrusted"],)
    doubted = replace(TRUSTED, trusted=False, doubts=("doubtful",))
    assert assembled(guards={"loop"}, chunk_rates=[doubted]).warnings == (WARNINGS["loop"],)


def test_a_phase_is_split_where_it_outlasts_its_breath_and_only_there():
    starts_s = [0, 5, 10, 15, 20]
    assert within_breaths([Interval(1, 14, "exhale")], starts_s, 5) == [
        (1, 5, "exhale"),
        (5, 10, "exhale"),
        (10, 14, "exhale"),
    ]
    assert within_breaths([Interval(21, 45, "exhale")], starts_s, 5) == [(21, 30, "exhale")]
    assert within_breaths([Interval(3, 7, "exhale")], starts_s, 5) == [(3, 7, "exhale")]


def test_the_short_phases_of_a_breath_with_long_holds_are_kept():
    probabilities = np.tile([0.0, 0.0, 1.0], (300, 1))
    probabilities[20:34], probabilities[160:176] = (0.97, 0, 0.03), (0, 0.97, 0.03)
    assert decode_phases(probabilities, 20, rate_bpm=4).phases == [(1, 1.7, "inhale"), (8, 8.8, "exhale")]


@pytest.mark.slow
def test_no_phase_of_a_real_quiet_chest_outlasts_its_breath(real_data):
    result = analyze(real_data / "rrujo/RRinervasO/12/2023022210352.flac")
    assert result.phases and max(phase.end_s - phase.start_s for phase in result.phases) <= 1.8 * 60 / 9
    assert all(len(touching(phase, result.breaths)) <= 2 for phase in result.phases)
