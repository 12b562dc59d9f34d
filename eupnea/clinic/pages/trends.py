"""A patient's weeks as SVG. Across is in percent, so that one drawing fits a phone, a desktop and paper."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from django.utils import timezone
from django.utils.safestring import SafeString, mark_safe

from eupnea.clinic.assessment.attention import EARLIER, range_of
from eupnea.clinic.assessment.figures import found, trusted
from eupnea.clinic.intake.diary import MEDICINE, SYMPTOMS, WORST_BREATHLESSNESS
from eupnea.clinic.models import PLACES, Recording, User

PERIODS_WEEKS, USUAL_WEEKS = (2, 6, 12, 52), 6
_MOST_POINTS = 400
_TOP, _AXIS, _ROW = 10, 24, 22
_Range = tuple[float, float] | None
_FINDINGS = {
    "wheezing": "Wheezing",
    "crackling": "Crackling",
    "coughs": "Coughs",
    "pauses": "Pauses",
    "alerts": "Alerts",
}


def _svg(parts: Sequence[str], height: int, label: str, style: str = "trend") -> SafeString:
    # Safe, since no text of a user's goes into a drawing: only numbers, dates, ids and the words of this file.
    return mark_safe(f'<svg class="{style}" height="{height}" role="img" aria-label="{label}">{"".join(parts)}</svg>')


@dataclass
class Trends:
    #: Oldest first, like the earlier ones that give the first of them their range.
    shown: list[Recording]
    earlier: list[Recording]
    start: datetime
    end: datetime
    left_out: int
    place: str = ""

    def __post_init__(self) -> None:
        self._places = [self._x(recording.recorded_at) for recording in self.shown]
        self._days = [f"{timezone.localtime(recording.recorded_at):%d %b, %H:%M}" for recording in self.shown]
        self.ranges = {name: self._ranges_of(name) for name in ("rate_bpm", "inhale_s", "exhale_s")}

    def _ranges_of(self, name: str) -> list[_Range]:
        values = [trusted(recording.figures, name) for recording in self.earlier + self.shown]
        return [range_of(values[max(0, n - EARLIER) : n]) for n in range(len(self.earlier), len(values))]

    def _x(self, time: datetime) -> float:
        return round(2 + 96 * (time - self.start) / (self.end - self.start), 2)

    def _dates(self, y: int) -> list[str]:
        times = [self.start + (self.end - self.start) * share for share in (0, 1 / 3, 2 / 3, 1)]
        return [
            f'<text x="{self._x(time)}%" y="{y}" text-anchor="{anchor}">{timezone.localtime(time):%d %b}</text>'
            for time, anchor in zip(times, ("start", "middle", "middle", "end"), strict=True)
        ]

    def _dot(self, number: int, y: float, style: str, text: str, radius: float = 4) -> str:
        radius = radius if len(self.shown) < 90 else radius * 0.6
        circle = f'<circle class="{style}" cx="{self._places[number]}%" cy="{y}" r="{radius}"/>'
        title = f"<title>{self._days[number]}: {text}</title>"
        return f'<a href="/recordings/{self.shown[number].pk}" tabindex="-1">{title}{circle}</a>'

    def _chart(self, name: str, unit: str, height: int, label: str) -> SafeString | None:
        values = {n: value for n, r in enumerate(self.shown) if (value := trusted(r.figures, name)) is not None}
        return self._line(values, self.ranges[name], unit, height, label) if values else None

    def _line(
        self, values: dict[int, float], ranges: Sequence[_Range], unit: str, height: int, label: str, *scale: float
    ) -> SafeString:
        """`values` are by the recording's number. The axis holds them, their ranges and the `scale`."""
        extent = [*values.values(), *(bound for usual in ranges for bound in usual or ()), *scale]
        step = next(s for s in (0.5, 1, 2, 5, 10, 20, 50, 1000) if (max(extent) - min(extent)) / s < height / 45)
        low, high = math.floor(min(extent) / step), math.floor(max(extent) / step) + (not scale)

        def y(value: float) -> float:
            return round(_TOP + (height - _TOP - _AXIS) * (high - value / step) / (high - low), 1)

        borders = [0, *((a + b) / 2 for a, b in pairwise(self._places)), 100]
        parts = [
            f'<rect class="usual" x="{a:.2f}%" width="{b - a:.2f}%" y="{y(usual[1])}" '
            f'height="{y(usual[0]) - y(usual[1]):.1f}"/>'
            for (a, b), usual in zip(pairwise(borders), ranges, strict=True)
            if usual
        ]
        for value in (tick * step for tick in range(low, high + 1)):
            parts += [f'<line class="grid" x2="100%" y1="{y(value)}" y2="{y(value)}"/>']
            parts += [f'<text x="-8" y="{y(value) + 4}" text-anchor="end">{value:g}</text>']
        parts += [
            f'<line x1="{self._places[a]}%" x2="{self._places[b]}%" y1="{y(values[a])}" y2="{y(values[b])}"/>'
            for a, b in pairwise(values)
        ]
        for number, value in values.items():
            usual = ranges[number]
            style = "outside" if usual and not usual[0] <= value <= usual[1] else "inside"
            parts.append(self._dot(number, y(value), style, f"{value:.{0 if scale else 1}f} {unit}"))
        return _svg([*parts, *self._dates(height - 4)], height, label)

    def rate(self) -> SafeString | None:
        return self._chart("rate_bpm", "a minute", 200, "Breathing rate over time")

    def inhale(self) -> SafeString | None:
        return self._chart("inhale_s", "s", 130, "Inhale time over time")

    def exhale(self) -> SafeString | None:
        return self._chart("exhale_s", "s", 130, "Exhale time over time")

    def _rows(self, rows: Mapping[str, Sequence[object]], style: str, word: str, label: str) -> SafeString:
        """Each row has an entry for each recording, which is None where nothing is known."""
        parts, height = [], _ROW * len(rows) + _AXIS
        for row, (title, heard) in enumerate(rows.items()):
            y = _ROW * row + _ROW // 2
            parts += [f'<text class="name" x="-8" y="{y + 4}" text-anchor="end">{title}</text>']
            if all(one is None for one in heard):
                parts += [f'<text x="2%" y="{y + 4}">not assessed</text>']
                continue
            parts += [f'<line class="grid" x2="100%" y1="{y}" y2="{y}"/>']
            parts += [
                self._dot(n, y, style, word, 5) if one else self._dot(n, y, "none", "not heard", 3)
                for n, one in sorted(enumerate(heard), key=lambda pair: bool(pair[1]))  # so that none is covered
                if one is not None
            ]
        return _svg([*parts, *self._dates(height - 4)], height, label)

    def findings(self) -> SafeString:
        rows = {title: [found(r.figures, name) for r in self.shown] for name, title in _FINDINGS.items()}
        return self._rows(rows, "outside", "heard", "Findings over time")

    def breathlessness(self) -> SafeString | None:
        values = {n: r.diary["breathlessness"] for n, r in enumerate(self.shown) if "breathlessness" in r.diary}
        words = f"of {WORST_BREATHLESSNESS}", 130, "Breathlessness over time"
        return self._line(values, [None] * len(self.shown), *words, 0, WORST_BREATHLESSNESS) if values else None

    def said(self) -> SafeString | None:
        """A row for each answer that was ever given. One that was not ticked may just not have been asked."""
        diaries = [recording.diary for recording in self.shown]
        rows = {title: [name in d.get("symptoms", ()) or None for d in diaries] for name, title in SYMPTOMS.items()}
        rows |= {f"{name.title()} med.": [d.get("medicine") == name or None for d in diaries] for name in MEDICINE}
        rows["Comment"] = ["comment" in diary or None for diary in diaries]
        given = {title: row for title, row in rows.items() if any(row)}
        return self._rows(given, "inside", "said", "Symptoms and medicine over time") if given else None

    def untrusted(self) -> int:
        return sum(trusted(recording.figures, "rate_bpm") is None for recording in self.shown)

    def usual_rate(self) -> tuple[float, float] | None:
        return self.ranges["rate_bpm"][-1]


def places_of(patient: User) -> list[str]:
    used = set(patient.recordings.order_by().values_list("place", flat=True).distinct())
    return [place for place in PLACES if place in used]


def trends_of(patient: User, weeks: int, place: str | None = None) -> Trends | None:
    """The weeks up to the latest analysed recording at one place, by default that of the latest of all."""
    if place is None:
        place = patient.recordings.exclude(figures={}).values_list("place", flat=True).first() or ""
    analysed = patient.recordings.filter(place=place).exclude(figures={})
    unused = ("file_name", "sha256", "uploaded_by", "uploaded_at", "due_at", "claim", "fingerprint", "seen_concerns")
    latest = list(analysed.defer(*unused).prefetch_related("seen_by")[: _MOST_POINTS + EARLIER])
    if not latest:
        return None
    end = latest[0].recorded_at
    start = end - timedelta(weeks=weeks)
    shown = [recording for recording in latest[:_MOST_POINTS] if recording.recorded_at >= start]
    left_out = patient.recordings.filter(place=place, recorded_at__range=(start, end)).count() - len(shown)
    if len(shown) == _MOST_POINTS:
        start = min(shown[-1].recorded_at, end - timedelta(days=1))
    return Trends(shown[::-1], latest[len(shown) :][:EARLIER][::-1], start, end, left_out, place)


def sparkline(recordings: Sequence[Recording]) -> SafeString:
    """The trusted rates of a few recordings, newest first. Small changes are drawn small."""
    rates_bpm = [rate for r in reversed(recordings) if (rate := trusted(r.figures, "rate_bpm")) is not None]
    if len(rates_bpm) < 2:
        return mark_safe("")
    middle, reach = (max(rates_bpm) + min(rates_bpm)) / 2, max(8, max(rates_bpm) - min(rates_bpm))
    places = (
        f"{110 * n / (len(rates_bpm) - 1):.0f},{14 - 24 * (rate - middle) / reach:.1f}"
        for n, rate in enumerate(rates_bpm)
    )
    return _svg([f'<polyline points="{" ".join(places)}"/>'], 28, "Recent rates", "sparkline")
