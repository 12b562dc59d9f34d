"""Other breathers, gates and suppressors: who is followed, and what is said."""

from dataclasses import replace

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from eupnea import Monitor, analyze  # noqa: E402
from eupnea.analysis.alarms import AlarmRules  # noqa: E402
from eupnea.analysis.findings import Findings  # noqa: E402
from eupnea.analysis.live import has_dropped  # noqa: E402
from eupnea.analysis.verdict import WARNINGS, assemble  # noqa: E402
from eupnea.core.trust import CONDITIONS  # noqa: E402
from eupnea.data.simulate.distractors import simulate_distractor  # noqa: E402
from eupnea.methods.estimates import RateEstimate  # noqa: E402
from eupnea.methods.graphs import Models  # noqa: E402
from eupnea.models.breath.features import mel_power  # noqa: E402
from eupnea.models.breath.graph import SHAPES, BreathGraph  # noqa: E402
from eupnea.models.breath.static import find_static  # noqa: E402
from eupnea.result import Phase  # noqa: E402
from tests.conftest import shipped_net  # noqa: E402
from tests.scenes import pausing, turning  # noqa: E402
from tests.sounds import RATE, breathing, gated, hiss  # noqa: E402


@pytest.mark.parametrize("level_db", [-12, -20, -28])
def test_someone_quieter_does_not_fill_a_pause(todays_graph, level_db):
    result = analyze(pausing(level_db), RATE, model=todays_graph)
    [pause], [alert] = result.pauses, [alert for alert in result.alerts if alert.kind == "no_breath"]
    assert (pause.start_s, pause.end_s, alert.start_s) == pytest.approx((25, 52, 25), abs=3)
    assert result.rate_bpm == pytest.approx(14, abs=1)


def test_the_graph_alone_hears_no_breath_in_that_pause(todays_graph):
    outputs = Models([todays_graph])["breath"].run(pausing()[None])
    assert outputs["breathing_probabilities"][0, 29 * 20 : 48 * 20].max() < 0.1
    assert outputs["rate_bpm"][0] == pytest.approx(14, abs=1)


@pytest.mark.parametrize("level_db", [-12, -24])
def test_someone_who_turns_over_has_not_stopped(todays_graph, level_db):
    result = analyze(turning(level_db), RATE, model=todays_graph)
    assert (result.pauses, result.alerts, result.status) == ((), (), "ok") and result.breathing_s > 65


def test_the_monitor_raises_the_alarm_beside_a_partner_and_not_after_turning_over(todays_graph):
    updates = Monitor(RATE, model=todays_graph).push(pausing())
    raised_s = [update.time_s for update in updates if "no_breath" in update.alerts]
    assert 38 <= raised_s[0] <= 47 and 52 <= raised_s[-1] <= 60
    assert not any(update.alerts for update in Monitor(RATE, model=todays_graph).push(turning()))


def test_the_level_has_dropped_only_after_it_has_been_louder():
    assert [has_dropped(turning()[: end_s * RATE][-45 * RATE :], RATE) for end_s in (28, 40, 60)] == [False, True, True]
    assert not has_dropped(turning()[35 * RATE :], RATE)


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_condition_that_the_network_hears_is_stated_and_may_bar_trust(condition):
    graph = BreathGraph(shipped_net()).eval()
    graph.condition_thresholds = torch.full((len(CONDITIONS),), 0.5)
    with torch.no_grad():
        graph.net.conditions.bias[1 + CONDITIONS.index(condition)] = 5
        outputs = dict(zip(list(SHAPES)[1:], graph(torch.from_numpy(breathing(16, 30))[None]), strict=True))
    assert outputs["conditions"].tolist() == [name == condition for name in CONDITIONS]
    assert outputs["trusted"].item() == (condition in ("gated", "inhales_lost"))


def test_switched_static_is_too_even_to_be_a_gated_breath():
    bursts = hiss(30, 0.1) * (np.arange(30 * RATE) / RATE % 2.5 < 1) + hiss(30)[::-1]
    sounds = bursts, gated(breathing(16, 30), 0.6), hiss(30)
    assert [find_static(torch.from_numpy(mel_power(sound))[None]).mean().item() for sound in sounds] == [1, 0, 0]


@pytest.mark.parametrize("kind", ["noise", "swell", "hum"])
@pytest.mark.parametrize("start_s", [0, 34])
def test_breathing_is_heard_before_and_after_a_loud_noise(todays_graph, kind, start_s):
    samples, noise = breathing(15, 50), simulate_distractor(kind, 16, np.random.default_rng(1))
    samples[start_s * RATE :][: len(noise)] += noise * (20 * samples.std() / noise.std())
    result = analyze(samples, RATE, model=todays_graph, wheeze="off")
    assert result.rate_bpm == pytest.approx(15, abs=1) and result.breathing_s > 25


def test_a_condition_is_reported_if_it_lasts_and_takes_the_place_of_a_vaguer_doubt():
    phases = [Phase(s + a, s + b, name) for s in range(1, 28, 4) for a, b, name in ((0, 1, "inhale"), (1, 3, "exhale"))]
    rate = RateEstimate(15, 0.5, True, False, doubts=("doubtful",))
    findings = Findings(30, 30, [rate], phases=phases, told_apart=[True], signal_times_s=[np.arange(30.0)])

    def result(*conditions):
        return assemble(replace(findings, conditions=list(conditions)), "blstm", False, AlarmRules())

    assert result(("suppressed",)).warnings == (WARNINGS["suppressed"],)
    assert result(("suppressed",), *[()] * 9).warnings == (WARNINGS["doubtful"],)
    assert (result(()).ie_ratio, result(("inhales_lost",)).ie_ratio, result(("inhales_lost",)).inhale_s) == (
        0.5,
        None,
        None,
    )
