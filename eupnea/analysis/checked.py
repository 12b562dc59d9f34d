"""A result with a person's marks in place of the model's.

The marks become Findings, and go through `assemble` as the model's did. But a result does not hold all that the model
went by, such as faint events and where the sound was flat. So whatever no changed mark bears on stays as it was.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from eupnea.analysis.alarms import WHEEZE_GAP_S, AlarmRules
from eupnea.analysis.chunks import CORE_S, WHOLE_S
from eupnea.analysis.counting import CERTAIN, counted_breaths, rate_of, starts_in, windows_of
from eupnea.analysis.edits import Edits, meets
from eupnea.analysis.findings import NOTHING, Findings, TimedEstimate
from eupnea.analysis.gaps import DOING, describe, voices_of
from eupnea.analysis.lungs import cycles_of, judge, overall
from eupnea.analysis.replay import find_alerts
from eupnea.analysis.verdict import WARNINGS, assemble
from eupnea.arrays import Array
from eupnea.intervals import Interval, Span, Timed, covered_s, merge, subtract, touching
from eupnea.methods.estimates import RateEstimate, Standard
from eupnea.result import SOUND_KINDS, Alert, Result, Window
from eupnea.trust import BARRING, CONDITIONS, DIFFERENT_RATES, DOUBTS

COUNTED = "The rate was counted from a clinician's marks."
#: The kind of mark that bears on each verdict.
VERDICTS = {"wheezing": "wheeze", "crackling": "crackle"}
PHASES = ("inhale", "exhale")
_RATE_ALERTS = ("rate_low", "rate_high")
#: A count speaks for the whole recording if it covers this share of the sound.
_MOST = 0.5
# Laxer than any model's, so that deleting one false mark among true ones does not undo a verdict.
_STANDARD = Standard(verdict=0.4, alone=0.0)
_USUAL_BPM = 12
#: Nobody can rule out what a sound does not hold.
_NARROW = "Narrow sound"
_OF_BREATHING = ("status", "rate_bpm", "confidence", "timeline", "phases", "breaths", "variability", "breathing_s")
_OF_PHASES = ("inhale_s", "exhale_s", "ie_ratio")
_OF_SOUNDS = ("sounds", "coughs_per_hour", "snore_fraction")


def _length_s(spans: Sequence[Timed]) -> float:
    return sum(span.end_s - span.start_s for span in spans)


def _spliced(old: Sequence[Span], new: Sequence[Span], changed: Sequence[Timed]) -> list[Span]:
    """The new events where marks changed, and the old ones elsewhere."""
    events = [*(e for e in old if not meets(e, changed)), *(e for e in new if meets(e, changed))]
    return sorted(events, key=lambda event: event.start_s)


def _alerts(result: Result, *kinds: str) -> list[Alert]:
    return [alert for alert in result.alerts if alert.kind in kinds]


class _Check:
    def __init__(self, result: Result, edits: Edits, said: Mapping[str, bool], rules: AlarmRules) -> None:
        self.old, self.edits, self.said, self.rules = result, edits, said, rules
        self.all = Interval(0, result.duration_s or 0)
        self.whole = not subtract(self.all, merge([Interval(a - 0.01, b + 0.01) for a, b, _ in edits.checked]))
        self.rephased, self.revoiced = edits.changed(*PHASES), edits.changed(*DOING)
        # Where the model heard no breathing it marked none, so nothing is known of the time that nobody checked.
        unknown = subtract(self.all, edits.checked) if result.status == "no_breathing" else []
        self.silent = [
            part
            for span in merge([*_alerts(result, "signal_lost"), *unknown])
            for part in subtract(span, edits.phases if meets(span, self.rephased) else ())
        ]
        self.conditions = [name for name in CONDITIONS if WARNINGS[name] in result.warnings]
        # Marks that a second breather or a suppressor misled look right enough, so confirming them proves nothing.
        confirmable = result.status != "ok" and not set(self.conditions) & set(BARRING)
        #: The breaths of each stretch whose rate is counted: where phases changed, or the model had none to trust.
        self.counts = {}
        for stretch in edits.checked:
            breaths = counted_breaths(stretch, edits.phases, voices_of(edits.sounds))
            if touching(stretch, self.rephased) or (confirmable and rate_of(breaths).trusted):
                self.counts[stretch] = breaths
        self.recounted = list(self.counts)
        self.count = rate_of([breath for breaths in self.counts.values() for breath in breaths])
        lost_s = _length_s(_alerts(result, "signal_lost"))
        self.by_count = bool(self.counts) and _length_s(self.recounted) >= _MOST * (self.all.end_s - lost_s)

    def rate(self) -> RateEstimate:
        old, count = self.old, self.count
        if self.by_count and count.heard:
            return count
        if not self.edits.phases and self.rephased:
            return NOTHING
        if old.rate_bpm is None or (self.whole and self.counts):
            # With marks of under two breaths, a rate of one for the whole sound is judged too short.
            rate_bpm = count.rate_bpm or 60 / self.all.end_s
            return RateEstimate(rate_bpm, 0.0, bool(self.edits.phases), trusted=False, doubts=("doubtful",))
        doubts = [doubt for doubt in DOUBTS if WARNINGS[doubt] in old.warnings]
        # Over a night the rate is expected to change; in a minute, a count that differs speaks against the model.
        differs = count.trusted and abs((count.rate_bpm or 0) / old.rate_bpm - 1) > DIFFERENT_RATES
        if differs and self.all.end_s <= WHOLE_S and "contradicted" not in doubts:
            return RateEstimate(old.rate_bpm, old.confidence or 0, True, False, doubts=(*doubts, "contradicted"))
        return RateEstimate(old.rate_bpm, old.confidence or 0, True, old.status == "ok", doubts=(*doubts,))

    def counted_windows(self) -> list[TimedEstimate]:
        return [window for stretch, breaths in self.counts.items() for window in windows_of(stretch, breaths)]

    def windows(self) -> list[TimedEstimate]:
        windows = self.counted_windows()
        for window in self.old.timeline or [Window(0, self.all.end_s, None, None)]:
            estimate = RateEstimate(window.rate_bpm, window.confidence or 0, window.rate_bpm is not None, False)
            windows += [TimedEstimate(a, b, estimate) for a, b, _ in subtract(window, self.recounted)]
        return sorted(windows, key=lambda window: window.start_s)

    def starts(self, period_s: float) -> list[tuple[float, float]] | None:
        if self.old.breaths is None and not (self.whole and self.rephased):
            return None
        counted = [start for stretch in self.recounted for start in starts_in(stretch, self.edits.phases)]
        # The model may put a breath's start just outside a stretch, and the marks just inside.
        taken = merge([*self.recounted, *(Interval(s - 0.3 * length_s, s + 0.3 * length_s) for s, length_s in counted)])
        kept: dict[float, float] = {}
        for breath in self.old.breaths or ():
            own_s = max(period_s, breath.end_s - breath.start_s)
            kept |= {s: own_s for s in (breath.start_s, breath.end_s) if not meets(Interval(s, s), taken)}
        return sorted([*kept.items(), *counted])

    def signal_s(self) -> Array:
        spans = subtract(self.all, self.silent)
        return np.concatenate([np.zeros(0), *(np.append(np.arange(np.floor(a) + 1, b), b) for a, b, _ in spans)])

    def recurs(self, events: Sequence[Any], findings: Findings, period_s: float) -> bool | None:
        """The rule on returns, a minute at a time."""
        hidden = merge([*self.edits.sounds, *subtract(self.all, merge(findings.phases, 2 * period_s))])
        cycles = cycles_of([start_s for start_s, _ in findings.starts or ()], period_s, self.all.end_s, hidden)
        certain = [replace(event, score=CERTAIN) for event in events]
        count = 1 if self.all.end_s <= WHOLE_S else round(self.all.end_s / CORE_S)
        minutes = [Interval(a, b) for a, b in pairwise(np.linspace(0, self.all.end_s, count + 1).tolist())]
        return overall([judge(touching(m, certain), touching(m, cycles), _STANDARD).verdict for m in minutes])

    def verdict(self, name: str, events: Sequence[Any], recurs: Callable[[], bool | None]) -> bool | None:
        kind, old = VERDICTS[name], getattr(self.old, name)
        if name in self.said:
            return self.said[name]
        if self.edits.added(kind) and not old:  # marks that were confirmed under another model
            return recurs()
        if old and self.edits.changed(kind):
            return bool(events) and recurs() is not False
        narrow = any(warning.startswith(_NARROW) for warning in self.old.warnings)
        if old is None and self.whole and self.edits.changed(kind, *PHASES) and not narrow:
            return recurs()
        return old

    def mended(self) -> list[str]:
        """The conditions that a person's own phases put right. A gate or a suppressor has still cut the sound."""
        inhales = sum(phase.phase == "inhale" for phase in self.edits.phases)
        alternating = self.edits.added("inhale") and 3 * inhales >= len(self.edits.phases)
        return ["two_breathers", *["inhales_lost"] * alternating] if self.by_count else []

    def findings(self) -> Findings:
        old, edits, rate = self.old, self.edits, self.rate()
        period_s = 60 / (rate.rate_bpm or _USUAL_BPM)
        vouched = self.whole and bool(self.rephased)
        findings = Findings(
            duration_s=self.all.end_s,
            sound_s=self.all.end_s - _length_s([s for s in self.silent if s.start_s == 0 or s.end_s == self.all.end_s]),
            chunk_rates=[rate],
            windows=self.windows(),
            phases=edits.phases,
            wheezes=edits.wheezes,
            crackles=edits.crackles if edits.crackles or old.crackles is not None or vouched else None,
            told_apart=[vouched or old.ie_ratio is not None or not old.phases],
            signal_times_s=[self.signal_s()],
            starts=self.starts(period_s),
            conditions=[tuple(name for name in self.conditions if name not in self.mended())],
        )
        if edits.sounds or old.sounds is not None or vouched:
            findings.sounds = {kind: [sound for sound in edits.sounds if sound.kind == kind] for kind in SOUND_KINDS}
        findings.wheezing = [
            self.verdict("wheezing", edits.wheezes, lambda: self.recurs(edits.wheezes, findings, period_s))
        ]
        findings.crackling = [
            self.verdict("crackling", edits.crackles, lambda: self.recurs(edits.crackles, findings, period_s))
        ]
        alarming = _alerts(old, "wheeze")
        findings.recurring_wheezes = [w for w in edits.wheezes if findings.wheezing[0] or meets(w, alarming)]
        return findings

    def rate_alerts(self, new: Result) -> list[Alert]:
        """The model's outside the counted stretches. A count raises its own, even if the rest is in doubt."""
        windows = [Window(a, b, None, None) for a, b, _ in subtract(self.all, self.recounted)]
        for window in self.counted_windows():
            rate_bpm = window.estimate.rate_bpm if window.estimate.trusted else None
            windows.append(Window(window.start_s, window.end_s, rate_bpm, CERTAIN))
        windows.sort(key=lambda window: window.start_s)
        counted = find_alerts(windows, new.phases, [], voices_of(self.edits.sounds), self.signal_s(), self.rules)
        others, alerts = subtract(self.all, self.recounted), []
        for kind in _RATE_ALERTS:
            old = [part for alert in _alerts(self.old, kind) for part in subtract(alert, self.recounted)]
            own = [part for alert in counted if alert.kind == kind for part in subtract(alert, others)]
            kept = merge([*(old if new.status == "ok" else ()), *own])
            alerts += [Alert(a, b, kind) for a, b, _ in kept if b - a > 0.01]  # type: ignore[arg-type]
        return alerts

    def alerts(self, new: Result, wheezing: bool | None) -> list[Alert]:
        old, changed = self.old, merge([*self.rephased, *self.revoiced])
        lost = _alerts(old, "signal_lost")
        still_lost = [alert for alert in _alerts(new, "signal_lost") if covered_s(alert, lost)]
        bouts = merge([Interval(a - WHEEZE_GAP_S, b + WHEEZE_GAP_S) for a, b, _ in self.edits.changed("wheeze")])
        taken_back = wheezing is False and (old.wheezing or "wheezing" in self.said)
        alerts = [
            *_spliced(_alerts(old, "no_breath"), _alerts(new, "no_breath"), changed),
            *_spliced(lost, still_lost, self.rephased),
            *(() if taken_back else _spliced(_alerts(old, "wheeze"), _alerts(new, "wheeze"), bouts)),
            *(self.rate_alerts(new) if self.counts else _alerts(old, *_RATE_ALERTS)),
        ]
        return sorted(alerts, key=lambda alert: alert.start_s) if set(alerts) != set(old.alerts) else list(old.alerts)

    def warnings(self, new: Result, fresh: Result) -> list[str]:
        """Those on the file and the microphone stay. `assemble`'s own are renewed with what they speak of."""
        old = self.old
        stale = {w for outcome in ("left out", "heard") for w in describe(old.sounds or (), old.pauses or (), outcome)}
        warnings = describe(fresh.sounds or (), fresh.pauses or (), "left out" if fresh.phases else "heard")
        if self.by_count or fresh.status != old.status:
            named_anew = self.whole and self.rephased
            lasting = ("unjudged",) if named_anew or not old.phases else ("unjudged", "not_told_apart")
            stale |= {text for name, text in WARNINGS.items() if name not in lasting}
            warnings[:0] = [text for text in new.warnings if text in stale and text in WARNINGS.values()]
        counted = [COUNTED] if self.by_count and self.count.trusted else []
        return [*counted, *(text for text in old.warnings if text not in stale), *warnings]

    def result(self) -> Result:
        old, edits, findings = self.old, self.edits, self.findings()
        listened = old.wheeze_fraction is not None or bool(edits.wheezes) or findings.wheezing != [None]
        new = assemble(findings, old.method, listened, self.rules)
        names = [
            *(_OF_BREATHING if self.counts or self.revoiced else ()),
            *(_OF_PHASES if self.rephased else ()),
            *(_OF_SOUNDS if edits.changed(*SOUND_KINDS) or self.rephased else ()),
            *(("wheezes", "wheeze_fraction") if edits.changed("wheeze", *PHASES) else ()),
            *(("crackles",) if edits.changed("crackle", *PHASES) else ()),
        ]
        taken: dict[str, Any] = {name: getattr(new, name) for name in names}
        if new.status == "no_breathing":  # `assemble` lists no lung sound without breathing, but a person may
            share = round(_length_s(edits.wheezes) / self.all.end_s, 4)
            taken |= {"wheezes": tuple(edits.wheezes), "wheeze_fraction": share} if edits.wheezes else {}
            taken |= {"crackles": tuple(edits.crackles)} if edits.crackles else {}
        for name, kind in VERDICTS.items():
            outright = name in self.said
            if outright or edits.changed(kind, *PHASES):
                taken[name] = getattr(findings, name)[0] if outright else getattr(new, name)
        if new.pauses is not None and (self.rephased or self.revoiced):
            pauses = _spliced(old.pauses or (), new.pauses, merge([*self.rephased, *self.revoiced]))
            taken["pauses"] = tuple(pauses) if new.phases else ()
        fresh = replace(old, **taken)
        warnings = self.warnings(new, fresh) if self.counts or self.revoiced else old.warnings
        return replace(fresh, alerts=tuple(self.alerts(new, fresh.wheezing)), warnings=tuple(warnings))


def apply_marks(
    result: Result,
    marks: Sequence[Interval],
    checked: Sequence[Interval],
    rules: AlarmRules,
    said: Mapping[str, bool] | None = None,
    drawn: Collection[str] | None = None,
) -> Result:
    """`marks` are all that now stand, labelled by kind. A person vouches for those in the `checked` stretches.

    `said` holds the verdicts that they gave outright, by the keys of `VERDICTS`. `drawn` holds the kinds of which they
    drew a mark themselves: by default, those with a mark that the result lacks. Such a wheeze need not return.
    """
    if not result.duration_s or not (checked or said):
        return result
    edits = Edits(result, marks, checked)
    heard = {name: True for name, kind in VERDICTS.items() if (edits.added(kind) if drawn is None else kind in drawn)}
    return _Check(result, edits, {**heard, **(said or {})}, rules).result()
