"""Batches for the lung-sound network: labelled events, whole recordings without any, and its own false alarms."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from eupnea.arrays import Array
from eupnea.audio.mono import read_mono
from eupnea.data.partition import Partition
from eupnea.data.recording import LabelledRecording
from eupnea.data.simulate.breathing import simulate, simulate_anyone
from eupnea.data.simulate.distractors import DISTRACTORS, simulate_distractor, synthesise_speeches
from eupnea.models.common.batches import Batch, SeededData, stack
from eupnea.models.common.config import Config
from eupnea.models.wheeze.augment import draw_example
from eupnea.models.wheeze.takes import Stretch, Take, free_stretches, labelled_stretches, make_take

#: Takes the training recordings; gives each one's probabilities [events, sought].
LungTeacher = Callable[[list[LabelledRecording]], dict[str, Array]]

#: How a set's weight is shared among its kinds of stretch.
_GROUP_SHARES = {"wheeze": 0.27, "crackle": 0.25, "normal": 0.28, "free": 0.2}
#: A sure false alarm is drawn this many times as often again. More would chase the labels' own misses.
_MINED = 5


def _simulated_wheezes(rng: np.random.Generator) -> list[Stretch]:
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
    return labelled_stretches(recording, person.samples)


class WheezeData(SeededData):
    def __init__(self, config: Config, partition: Partition, teacher: LungTeacher | None = None) -> None:
        super().__init__(config, partition)
        self._teacher = teacher
        self._stretches: list[Stretch] = []
        self._shares: list[float] = []
        #: What is mixed in, by kind.
        self._others: dict[str, list[Take]] = {"calm": [], "heart": [], "other": []}
        #: For each stretch, how sure the network's last false alarm in it was.
        self._false_alarms: Array | None = None

    def load(self) -> None:
        taught = self._teacher(self.partition.train) if self._teacher else {}
        for dataset, weight in self.config.data.sets.items():
            groups: dict[str, list[tuple[Stretch, str]]] = {}
            for recording in self.partition.train:
                for group, stretch in self._read(recording, taught) if recording.dataset == dataset else ():
                    groups.setdefault(group, []).append((stretch, recording.subject))
            for group, members in groups.items():
                per_subject = Counter(subject for _, subject in members)
                share = _GROUP_SHARES[group] / sum(_GROUP_SHARES[name] for name in groups)
                self._add([s for s, _ in members], weight * share, [per_subject[s] ** -0.5 for _, s in members])
        self._add_simulations()
        self.validation = [self._whole(r) for r in self.partition.validation if r.wheeze_events]

    def _read(self, recording: LabelledRecording, taught: dict[str, Array]) -> list[tuple[str, Stretch]]:
        if not (recording.wheeze_events or recording.wheeze_free or recording.kind):
            return []
        samples = read_mono(recording.path)[0]
        events = labelled_stretches(recording, samples, taught.get(recording.name)) if recording.wheeze_events else []
        take = events[0].take if events else make_take(samples, recording.breathing and not recording.kind)
        if not take.known.any():
            kind = "calm" if take.breathing else "heart" if recording.device == "heart" else "other"
            self._others[kind].append(take)
        groups = ["wheeze" if e.target[0] > 0.5 else "crackle" if e.target[1] > 0.5 else "normal" for e in events]
        return [*zip(groups, events, strict=True), *(("free", stretch) for stretch in free_stretches(take))]

    def _add_simulations(self) -> None:
        rng = np.random.default_rng(self.config.seed)
        count = int(np.clip(self.config.fit.epochs * self.config.fit.steps_per_epoch // 50, 2, 150))
        kinds = [*np.resize(list(DISTRACTORS), count), *["speech"] * count]
        made = [simulate_distractor(kind, 12, rng) for kind in kinds[:count]] + synthesise_speeches(rng, count // 4)
        others = [make_take(samples, False) for samples in made]
        self._others["heart"] += [take for kind, take in zip(kinds, others, strict=False) if kind == "heart"]
        total = sum(self._shares) or 1.0
        self._add([stretch for take in others for stretch in free_stretches(take)], 0.03 * total)
        people = [simulate_anyone(rng, 12) for _ in range(count)]
        self._add(
            [s for p in people if not p.wheezes for s in free_stretches(make_take(p.samples, True))], 0.025 * total
        )
        self._add([stretch for _ in range(count) for stretch in _simulated_wheezes(rng)], 0.025 * total)

    def _add(self, stretches: list[Stretch], weight: float, shares: list[float] | None = None) -> None:
        shares = shares or [1.0] * len(stretches)
        total = sum(shares)
        self._stretches += stretches
        self._shares += [weight * share / total for share in shares]

    @staticmethod
    def _whole(recording: LabelledRecording) -> Batch:
        events = labelled_stretches(recording, read_mono(recording.path)[0])
        frame = np.arange(events[0].take.known.shape[1])
        inside = np.array([(frame >= event.first) & (frame < event.last) for event in events])
        return stack(
            [{"samples": events[0].take.samples, "inside": inside, "target": np.array([e.target for e in events])}]
        )

    def mine(self, listen: Callable[[Array], Array]) -> None:
        """`listen` gives the network's probabilities [sought, frames] for samples."""
        heard: dict[Take, Array] = {}
        self._false_alarms = np.zeros(len(self._stretches))
        for index, stretch in enumerate(self._stretches):
            # Only what is free as a whole: beside a labelled wheeze, a false alarm is often a missed label.
            free = (stretch.take.known == 0).all(1) & (stretch.target == 0)
            if free.any() and not (stretch.target > 0.5).any():
                if stretch.take not in heard:
                    heard[stretch.take] = listen(stretch.take.samples)
                self._false_alarms[index] = heard[stretch.take][free, stretch.first : stretch.last].max(initial=0)

    def state_dict(self) -> dict[str, Any]:
        return {"false_alarms": None if self._false_alarms is None else self._false_alarms.tolist()}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._false_alarms = state_dict["false_alarms"] and np.array(state_dict["false_alarms"])

    def draw_batch(self, rng: np.random.Generator) -> Batch:
        shares = np.array(self._shares)
        # A run that is resumed for more epochs simulates more, and so has other stretches until it mines again.
        if self._false_alarms is not None and len(self._false_alarms) == len(shares):
            shares *= 1 + _MINED * self._false_alarms**2
        chosen = rng.choice(len(shares), self.config.fit.batch_size, p=shares / shares.sum())
        share = self.config.model.simulated_share
        return stack([draw_example(rng, self._stretches[index], self._others, share) for index in chosen])
