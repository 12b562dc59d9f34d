"""Batches for the wheeze network: one labelled event in each example, with the sound around it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eupnea.arrays import SAMPLE_RATE, Array
from eupnea.audio.mono import read_mono
from eupnea.data.partition import Partition
from eupnea.data.recording import LabelledRecording
from eupnea.data.simulate.breathing import simulate, simulate_anyone, wheeze_tone
from eupnea.data.simulate.distractors import DISTRACTORS, simulate_distractor, synthesise_speeches
from eupnea.intervals import Interval
from eupnea.models.common.batches import Batch, SeededData, stack
from eupnea.models.common.config import Config
from eupnea.models.common.wander import wander
from eupnea.models.wheeze.features import WHEEZE_BINS, WHEEZE_HOP, wheeze_power

#: Takes the training recordings; gives each one's probabilities of a wheeze, event by event.
WheezeTeacher = Callable[[list[LabelledRecording]], dict[str, Array]]

#: The network sees `SCORED` of the frames of an example; the others only steady the medians.
CONTEXT_FRAMES, SCORED = 288, slice(88, 200)
_FRAME_RATE_HZ = SAMPLE_RATE / WHEEZE_HOP
_SOURCE_BINS = range(0, 112)  # more than the network takes, so that pitch can shift
_TEACHER_SHARE = 0.3


@dataclass(frozen=True)
class _Event:
    power: Array  # [bins, frames] of the whole recording
    known: Array  # [frames]: 1 for a wheeze, 0 for none, NaN for unknown
    first: int
    last: int
    target: float
    breathing: bool = True


def _frames(interval: Interval, count: int) -> tuple[int, int]:
    first = int(np.clip(interval.start_s * _FRAME_RATE_HZ - 0.5, 0, count - 1))
    return first, int(np.clip(interval.end_s * _FRAME_RATE_HZ - 0.5, first + 1, count))


def _source_power(samples: Array) -> Array:
    return wheeze_power(samples / (samples.std() + 1e-20), _SOURCE_BINS)


def _labelled_events(recording: LabelledRecording, samples: Array, taught: Array | None = None) -> list[_Event]:
    power = _source_power(samples)
    count = power.shape[1]
    known = np.full(count, np.nan, np.float32)
    for interval in recording.wheeze_events:
        if interval.label == "normal":
            known[slice(*_frames(interval, count))] = 0
    for interval in recording.wheeze_times or ():
        known[slice(*_frames(interval, count))] = 1
    targets = np.array([interval.label == "wheeze" for interval in recording.wheeze_events], float)
    if taught is not None:
        targets += _TEACHER_SHARE * (taught - targets)
    return [
        _Event(power, known, *_frames(interval, count), target)
        for interval, target in zip(recording.wheeze_events, targets, strict=True)
    ]


def _wheeze_free_events(samples: Array, breathing: bool) -> list[_Event]:
    power = _source_power(samples)
    count = power.shape[1]
    known = np.zeros(count, np.float32)
    return [_Event(power, known, first, min(first + 90, count), 0.0, breathing) for first in range(0, count, 90)]


def _simulated_wheezes(rng: np.random.Generator) -> list[_Event]:
    """Every real wheeze here is from a stethoscope; these show how one sounds at the mouth."""
    person = simulate(
        rng.uniform(10, 35),
        12,
        microphone="phone" if rng.random() < 0.7 else "stethoscope",
        wheeze_hz=np.exp(rng.uniform(np.log(150), np.log(1100))),
        snr_db=rng.uniform(10, 40),
        seed=int(rng.integers(1 << 31)),
    )
    inhales = [phase._replace(label="normal") for phase in person.phases if phase.label == "inhale"]
    events = (*person.wheezes, *inhales[:1])
    recording = LabelledRecording(Path(), "simulated", "", "", wheeze_events=events, wheeze_times=person.wheezes)
    return _labelled_events(recording, person.samples)


def _to_output_frames(values: Array) -> Array:
    return values[0 : len(values) - 1 : 2]


class WheezeData(SeededData):
    def __init__(self, config: Config, partition: Partition, teacher: WheezeTeacher | None = None) -> None:
        super().__init__(config, partition)
        self._teacher = teacher
        self._events: list[_Event] = []
        self._shares: list[float] = []

    def load(self) -> None:
        taught = self._teacher(self.partition.train) if self._teacher else {}
        for dataset, weight in self.config.data.sets.items():
            groups: dict[bool, list[tuple[_Event, str]]] = {True: [], False: []}
            for recording in self.partition.train:
                if recording.dataset != dataset:
                    continue
                if recording.wheeze_events:
                    events = _labelled_events(recording, read_mono(recording.path)[0], taught.get(recording.name))
                elif recording.wheeze_free:
                    events = _wheeze_free_events(read_mono(recording.path)[0], recording.breathing)
                else:
                    continue
                for event in events:
                    groups[event.target > 0.5].append((event, recording.subject))
            for wheezing, members in groups.items():
                per_subject = Counter(subject for _, subject in members)
                share = 0.45 if wheezing else 0.55 if groups[True] else 1.0
                self._add([e for e, _ in members], weight * share, [per_subject[s] ** -0.5 for _, s in members])

        rng = np.random.default_rng(self.config.seed)
        count = int(np.clip(self.config.fit.epochs * self.config.fit.steps_per_epoch // 100, 2, 100))
        others = [simulate_distractor(kind, 12, rng) for kind in np.resize(list(DISTRACTORS), count)]
        others += synthesise_speeches(rng, count // 2)
        total = sum(self._shares) or 1.0
        self._add([event for samples in others for event in _wheeze_free_events(samples, False)], 0.04 * total)
        people = [simulate_anyone(rng, 12) for _ in range(count)]
        self._add([e for p in people if not p.wheezes for e in _wheeze_free_events(p.samples, True)], 0.03 * total)
        self._add([event for _ in range(count) for event in _simulated_wheezes(rng)], 0.025 * total)
        self._calm = [event.power for event in self._events if event.breathing and not np.any(event.known != 0)]
        self._tones = [self._draw_tone(rng) for _ in range(6 * count)]
        self._probabilities = np.array(self._shares) / sum(self._shares)
        self.validation = [self._whole(r) for r in self.partition.validation if r.wheeze_events]

    def _add(self, events: list[_Event], weight: float, shares: list[float] | None = None) -> None:
        shares = shares or [1.0] * len(events)
        total = sum(shares)
        self._events += events
        self._shares += [weight * share / total for share in shares]

    @staticmethod
    def _draw_tone(rng: np.random.Generator) -> Array:
        count = int(SAMPLE_RATE * np.exp(rng.uniform(np.log(0.25), np.log(2))))
        pitch_hz = np.exp(rng.uniform(np.log(130), np.log(1100)))
        tone = wheeze_tone(rng, count, SAMPLE_RATE, pitch_hz, rng.uniform(0.02, 0.2))
        return wheeze_power(tone * np.exp(0.4 * wander(rng, count, 1500)))

    @staticmethod
    def _whole(recording: LabelledRecording) -> Batch:
        events = _labelled_events(recording, read_mono(recording.path)[0])
        frame = np.arange(len(events[0].known))
        inside = [_to_output_frames((frame >= event.first - 1) & (frame < event.last)) for event in events]
        power = events[0].power[WHEEZE_BINS.start : WHEEZE_BINS.stop]
        return stack([{"power": power, "inside": np.array(inside), "target": np.array([e.target for e in events])}])

    def draw_batch(self, rng: np.random.Generator) -> Batch:
        chosen = rng.choice(len(self._events), self.config.fit.batch_size, p=self._probabilities)
        return stack([self._draw(rng, self._events[index]) for index in chosen])

    def _draw(self, rng: np.random.Generator, event: _Event) -> Batch:
        scored, length = SCORED.stop - SCORED.start, event.last - event.first
        speed = max(np.exp(rng.normal(0, 0.15)), min(1.5, length / scored))
        start = event.first - rng.random() * (scored * speed - length) - SCORED.start * speed
        position = np.rint(start + speed * np.arange(CONTEXT_FRAMES)).astype(np.intp)
        source = self._reflect(position, len(event.known))
        bins = np.rint(np.array(WHEEZE_BINS) * np.exp(rng.uniform(-0.2, 0.25) * (rng.random() < 0.8))).astype(np.intp)
        power = event.power[bins].take(source, 1)
        inside = ((position >= event.first - 1) & (position < event.last))[SCORED]
        known, target = event.known[source][SCORED], event.target
        typical = np.sqrt(power[:, ::4]).mean(1, keepdims=True) ** 2
        if self._calm and rng.random() < 0.3:
            other = self._calm[rng.integers(len(self._calm))][bins]
            other = other.take(self._reflect(rng.integers(9999) + np.arange(CONTEXT_FRAMES), other.shape[1]), 1)
            ratio = np.median(typical[:40, 0] / (other[:40, ::4].mean(1) + 1e-12))
            power += other * np.float32(ratio * 10 ** rng.uniform(-1.3, 0))
        if rng.random() < 0.25:
            floor = np.median(typical[:40]) * 10 ** rng.uniform(-3, -0.3)
            power += np.float32(floor) * rng.standard_exponential(power.shape, np.float32)
        if target < 0.2 and event.breathing and rng.random() < self.config.model.simulated_share:
            target = self._add_wheeze(rng, power[:, SCORED], inside, known) or target
        response = wander(rng, len(bins), 25) * rng.choice([0.3, 1.5])
        if rng.random() < 0.15:
            response -= np.maximum(0, np.arange(len(bins)) - rng.uniform(50, 70)) * 3
        return {
            "power": power * np.exp(np.maximum(response, -30)).astype(np.float32)[:, None],
            "inside": _to_output_frames(inside),
            "known": _to_output_frames(known),
            "target": np.array(target),
        }

    @staticmethod
    def _reflect(position: Array, count: int) -> Array:
        return np.abs((position + count - 1) % max(1, 2 * count - 2) - (count - 1))

    def _add_wheeze(self, rng: np.random.Generator, power: Array, inside: Array, known: Array) -> float:
        """In place, where it fits; returns the event's new target."""
        tone = self._tones[rng.integers(len(self._tones))]
        frames = np.flatnonzero(inside)
        if len(frames) < 8:
            return 0.0
        tone = tone[:, : len(frames)]
        start = frames[0] + rng.integers(len(frames) - tone.shape[1] + 1)
        span = slice(start, start + tone.shape[1])
        pitch = int(tone.sum(1).argmax())
        masking = power[max(0, pitch - 4) : pitch + 5, span].mean()
        power[:, span] += tone * np.float32(masking / np.median(tone.max(0)) * 10 ** rng.uniform(0.9, 2.6))
        known[max(0, start - 2) : span.stop + 1] = np.nan
        known[span] = 1
        return 1.0
