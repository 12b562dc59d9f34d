"""A person's marks in place of the model's. The results are assembled from known findings, with no network."""

from dataclasses import replace

import numpy as np
import pytest

from eupnea import AlarmRules, Crackle, Phase, Wheeze, analyze
from eupnea.analysis.checked import COUNTED, apply_marks
from eupnea.analysis.findings import NOTHING, Findings, TimedEstimate
from eupnea.analysis.unheard import within_band
from eupnea.analysis.verdict import WARNINGS, assemble
from eupnea.core.intervals import Interval
from eupnea.methods.estimates import RateEstimate
from eupnea.report.view import TRACK_KINDS, marks_of

RULES = AlarmRules()


def breaths(rate_bpm, start_s, end_s):
    period_s = 60 / rate_bpm
    return [
        Interval(round(s + a * period_s, 3), round(s + b * period_s, 3), name)
        for s in np.arange(start_s, end_s - period_s + 1e-6, period_s).tolist()
        for a, b, name in ((0.125, 0.4, "inhale"), (0.45, 0.9, "exhale"))
    ]


def modelled(marks, duration_s=60.0, rate_bpm=15.0, trusted=True, **more):
    doubts = () if trusted else ("doubtful",)
    rate = RateEstimate(rate_bpm, 0.9 if trusted else 0.4, True, trusted, doubts=doubts) if marks else NOTHING
    findings = Findings(
        duration_s=duration_s,
        sound_s=duration_s,
        chunk_rates=[rate],
        windows=[TimedEstimate(s, s + 30, rate) for s in range(0, int(duration_s), 30)],
        phases=[Phase(*mark) for mark in marks],
        told_apart=[True],
        signal_times_s=[np.arange(1, duration_s + 1)],
        sounds={"cough": [], "snore": []},
        starts=[(mark.start_s, 4.0) for mark in marks if mark.label == "inhale"],
        **{"crackles": [], "wheezing": [False], "crackling": [False]} | more,
    )
    return assemble(findings, "blstm", True, RULES)


def own_marks(result):
    return [Interval(*mark[:3]) for mark in marks_of(result) if mark.kind in TRACK_KINDS]


def check(result, marks, start_s=0, end_s=None, rules=RULES, **said):
    return apply_marks(result, marks, [Interval(start_s, end_s or result.duration_s)], rules, said)


def kinds(result):
    return [alert.kind for alert in result.alerts]


def test_confirming_changes_nothing_though_the_marks_would_count_to_another_rate():
    events = {"wheezes": [Wheeze(2, 3, 400, 0.8)], "crackles": [Crackle(5, 6, 0.7)]}
    result = modelled(breaths(15, 0, 24) + breaths(15, 44, 60), rate_bpm=16.4, **events)
    assert (result.status, result.wheezing, kinds(result)) == ("ok", False, ["no_breath"])
    assert check(result, own_marks(result)) == check(result, own_marks(result), 10, 30) == result


def test_a_doubtful_rate_is_counted_and_says_so():
    result = modelled(breaths(15, 0, 60), rate_bpm=31, trusted=False, wheezing=[True])
    checked = check(result, own_marks(result))
    assert (checked.status, checked.rate_bpm, checked.warnings, checked.wheezing) == ("ok", 15, (COUNTED,), True)
    assert {window.rate_bpm for window in checked.timeline} == {15}
    assert check(result, own_marks(result), 0, 20).status == "uncertain"


@pytest.mark.parametrize(("rate_bpm", "alerts"), [(110, ["rate_high"]), (6, ["rate_low"]), (18, [])])
@pytest.mark.parametrize("model", [breaths(15, 0, 60), []], ids=["heard", "not heard"])
def test_a_counted_rate_raises_the_alerts(model, rate_bpm, alerts):
    checked = check(modelled(model), breaths(rate_bpm, 0, 60))
    assert (checked.status, kinds(checked), checked.warnings) == ("ok", alerts, (COUNTED,))
    assert checked.rate_bpm == pytest.approx(rate_bpm, abs=0.02)
    assert checked.inhale_s == pytest.approx(0.275 * 60 / rate_bpm, abs=0.01)
    assert (checked.wheezing, checked.crackling, checked.pauses) == (False, False, ())


def test_a_count_takes_back_a_rate_alert_and_obeys_the_given_range():
    fast = modelled(breaths(30, 0, 60), rate_bpm=30)
    assert (kinds(fast), kinds(check(fast, breaths(15, 0, 60)))) == (["rate_high"], [])
    assert not check(fast, breaths(35, 0, 60), rules=AlarmRules(rate_low_bpm=25, rate_high_bpm=40)).alerts


def test_a_false_pause_in_a_night_is_taken_back_and_the_true_one_stays():
    heard = breaths(15, 0, 600) + breaths(15, 628, 2000) + breaths(15, 2024, 3600)
    night = modelled(heard, 3600, rate_bpm=15.3)
    assert (len(night.pauses), kinds(night)) == (2, ["no_breath"] * 2)
    checked = check(night, sorted(heard + breaths(15, 600, 628)), 590, 650)
    assert (checked.pauses, checked.alerts) == (night.pauses[1:], night.alerts[1:])
    assert (checked.status, checked.rate_bpm, len(checked.breaths)) == ("ok", 15.3, len(night.breaths) + 7)
    assert checked.breathing_s == pytest.approx(night.breathing_s + 29, abs=1)
    [warning] = checked.warnings
    assert "1999" in warning and "599" not in warning


def test_deleted_breaths_make_a_pause_that_is_left_out_of_the_rate():
    checked = check(modelled(breaths(15, 0, 60)), breaths(15, 0, 20) + breaths(15, 40, 60))
    assert (checked.rate_bpm, kinds(checked)) == (15, ["no_breath"])
    assert [(pause.start_s, pause.end_s) for pause in checked.pauses] == [(19.6, 40.5)]


def test_a_part_that_contradicts_the_model_costs_it_its_trust():
    checked = check(modelled(breaths(15, 0, 60)), breaths(40, 0, 20) + breaths(15, 20, 60), 0, 20)
    assert (checked.status, checked.warnings) == ("uncertain", (WARNINGS["contradicted"],))
    assert [(alert.kind, alert.end_s) for alert in checked.alerts] == [("rate_high", 20)]


def test_a_rate_is_not_trusted_once_most_of_its_breaths_are_deleted():
    assert check(modelled(breaths(15, 0, 60)), breaths(15, 48, 60), 0, 48).status == "uncertain"


def test_marks_are_kept_where_no_breathing_is_heard():
    unheard, marks = modelled([]), [Interval(1, 1.5, "crackle"), Interval(1, 2, "cough")]
    checked = check(unheard, marks, 0, 2)
    assert (checked.status, own_marks(checked), checked.crackling) == ("no_breathing", marks, True)


def test_time_that_nobody_heard_or_checked_is_no_pause():
    checked = check(modelled([]), breaths(15, 0, 20), 0, 20)
    assert (checked.status, checked.rate_bpm, checked.pauses, checked.alerts) == ("uncertain", 15, (), ())


def test_no_marks_rule_out_what_a_narrow_sound_cannot_hold():
    assert check(within_band(modelled(breaths(15, 0, 60)), 500), breaths(18, 0, 60)).wheezing is None


def test_a_second_breather_needs_more_than_a_confirmation():
    result = modelled(breaths(24, 0, 60), rate_bpm=24, trusted=False, conditions=[("two_breathers", "gated")])
    assert check(result, own_marks(result)) == result
    assert check(result, breaths(15, 0, 60)).warnings == (COUNTED, WARNINGS["gated"])


def test_breaths_that_were_left_out_are_named_until_a_person_has_counted():
    result = modelled([*breaths(15, 0, 20), *breaths(15, 44, 60)], guards={"someone_else"})
    assert WARNINGS["someone_else"] in check(result, own_marks(result)).warnings
    assert check(result, breaths(15, 0, 60)).warnings == (COUNTED,)


def test_lost_inhales_give_no_inhale_time_until_they_are_marked():
    result = modelled([breaths(15, 0, 60)[0], *breaths(15, 0, 60)[1::2]], conditions=[("inhales_lost",)])
    edited, whole = check(result, own_marks(result)[:-1]), check(result, breaths(15, 0, 60))
    assert (edited.rate_bpm, edited.inhale_s, edited.warnings) == (15, None, (COUNTED, WARNINGS["inhales_lost"]))
    assert (whole.inhale_s, whole.warnings) == (1.1, (COUNTED,))


def test_too_few_marks_give_no_rate():
    result = modelled(breaths(15, 0, 60))
    one, none = check(result, breaths(15, 0, 4)), check(result, [Interval(5, 6, "wheeze")])
    assert (one.status, one.rate_bpm, len(one.phases)) == ("too_short", None, 2)
    assert (none.status, none.rate_bpm, none.pauses, none.crackling) == ("no_breathing", None, (), None)
    assert (none.wheezing, len(none.wheezes)) == (True, 1)


def test_a_wheeze_that_a_person_hears_need_not_return():
    result = modelled(breaths(15, 0, 60), rate_bpm=15.4)
    marked = check(result, [*own_marks(result), Interval(2, 3, "wheeze"), Interval(30, 30.3, "cough")])
    assert (marked.wheezing, marked.wheezes[0].phase, marked.crackling) == (True, "exhale", False)
    assert (marked.rate_bpm, marked.breaths, len(marked.sounds)) == (15.4, result.breaths, 1)
    assert apply_marks(result, own_marks(result), [], RULES, {"wheezing": True}) == replace(result, wheezing=True)


def test_a_verdict_outlasts_one_deleted_mark_but_not_all():
    wheezes = [Wheeze(s + 2, s + 3, 400, 0.6) for s in range(0, 60, 4)]
    result = modelled(breaths(15, 0, 60), wheezes=wheezes, recurring_wheezes=wheezes, wheezing=[True])
    phases, marks = breaths(15, 0, 60), [Interval(w.start_s, w.end_s, "wheeze") for w in wheezes]
    outcomes = [check(result, phases + kept) for kept in (marks[1:], marks[:1], [])]
    outcomes.append(check(result, phases + marks, wheezing=False))
    assert [(r.wheezing, kinds(r)) for r in outcomes] == [(True, ["wheeze"]), *[(False, [])] * 3]


def test_confirming_real_recordings_changes_no_verdict_and_no_trusted_rate(real_data):
    for path in sorted((real_data / "icbhi").rglob("*.flac"))[::25]:
        result = analyze(path)
        checked = check(result, own_marks(result))
        assert (checked.wheezing, checked.crackling) == (result.wheezing, result.crackling), path
        assert checked == result or (result.status != "ok" and COUNTED in checked.warnings), path
