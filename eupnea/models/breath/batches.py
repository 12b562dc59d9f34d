"""Batches of scenes for the default network, from real, simulated and teacher-labelled sound."""

import logging
from collections import Counter
from collections.abc import Callable

import numpy as np

from eupnea.arrays import Array
from eupnea.audio.mono import read_mono
from eupnea.data.partition import Partition
from eupnea.data.recording import LabelledRecording
from eupnea.data.scenes.scene import FRAME_RATE_HZ, Scene
from eupnea.data.simulate.breathing import simulate_anyone
from eupnea.data.simulate.distractors import DISTRACTORS, simulate_distractor, simulate_snore, synthesise_speeches
from eupnea.models.breath import augment
from eupnea.models.breath.scenes import Props, SceneDraw
from eupnea.models.breath.tracks import Track, clip_track, frame_times_s, make_track, simulated_track
from eupnea.models.common.batches import Batch, SeededData, stack
from eupnea.models.common.config import Config

#: Takes the training recordings; gives inhale, exhale and pause probabilities [3, frames] at 50 Hz by name.
PhaseTeacher = Callable[[list[LabelledRecording]], dict[str, Array]]

#: Seconds, and how often. Few lengths, because the CPU kernels are compiled anew for each shape.
_LENGTHS = {1.5: 0.015, 4: 0.045, 8: 0.12, 12: 0.2, 16: 0.21, 22: 0.19, 32: 0.12, 45: 0.07, 64: 0.03}
#: `fit.batch_size` holds for scenes of this length. Batches of others hold about as much sound.
_USUAL_S = 20
_LONGEST_VALIDATION_S = 90
#: How the weight of the `sounds` set is shared, when one of its clips is the whole scene.
_CLIP_SHARES = {"room": 0.32, "cough": 0.2, "speech": 0.17, "snore": 0.13, "cry": 0.06, "other": 0.12}


def _example(track: Track, scene: Scene) -> Batch:
    """Labels go from the scene's 40 frames a second to the network's 20."""

    def halved(values: Array) -> Array:
        return (values[..., 0::2] + values[..., 1::2]) / 2

    rate_bpm, turns, breathing = scene.rate_bpm(), halved(scene.turns), scene.breathing[0::2]
    angle, counted = 2 * np.pi * np.nan_to_num(turns), np.isfinite(turns)
    return {
        "power": scene.sound,
        # Where nobody breathes the cycle rests at zero, so that the rate head has nothing to correlate.
        "cycle": np.stack([np.cos(angle), np.sin(angle)]) * counted,
        "cycle_weight": counted * track.cycle_weight + 0.3 * (1 - breathing) * ~counted * scene.certainty[0::2],
        "cycle_is_anchored": np.array(track.turns_start_at_inhale),
        "phase": halved(scene.phase),
        "phase_weight": np.where(breathing > 0, track.phase_weight, 0.4),
        "breathing": breathing,
        "breathing_weight": scene.certainty[0::2],
        "named": halved(scene.named),
        "rate_bpm": np.array(rate_bpm or 1.0),
        "rate_weight": np.array(rate_bpm is not None),
        "rate_spread": np.array(0.012 if track.paced else 0.022),
    }


def _shares(members: list[LabelledRecording]) -> list[float]:
    """A person with many recordings must not drown out the rest, nor one kind of clip the others."""
    per_subject, per_kind = Counter(r.subject for r in members), Counter(r.kind for r in members)

    def share(recording: LabelledRecording) -> float:
        if recording.kind:
            return _CLIP_SHARES[recording.kind] / per_kind[recording.kind] * (3 if recording.people_of else 1)
        wheezes = not recording.cycles and any(event.label == "wheeze" for event in recording.wheeze_events)
        # A wheeze must not be named a cry or a snore.
        rare = 3 if wheezes else 2 if recording.phases or recording.device == "heart" else 1
        unlabelled = recording.breathing and not recording.shows_breaths
        return per_subject[recording.subject] ** -0.5 * (0.4 if unlabelled else rare)

    return [share(recording) for recording in members]


class BreathData(SeededData):
    def __init__(self, config: Config, partition: Partition, teacher: PhaseTeacher | None = None) -> None:
        super().__init__(config, partition)
        self._teacher = teacher
        self._tracks: list[Track] = []
        self._shares: list[float] = []
        self._props = Props()

    def load(self) -> None:
        recordings = self.partition.train
        taught = self._teacher(recordings) if self._teacher else {}
        for dataset, weight in self.config.data.sets.items():
            members = [recording for recording in recordings if recording.dataset == dataset]
            tracks = [self._real_track(recording, taught.get(recording.name)) for recording in members]
            self._add(tracks, weight, _shares(members))
            for recording, track in zip(members, tracks, strict=True):
                if recording.kind or not recording.breathing:
                    kind = track.kind or ("heart" if recording.device == "heart" else "room")
                    # A long clip holds more to learn from, and the breathers' own voices are the most lifelike.
                    times = int(np.clip(track.scene.frames / (4 * FRAME_RATE_HZ), 1, 8))
                    self._props.add(kind, track, times * (3 if recording.people_of else 1))
        self._add_simulations()
        self._probabilities = np.array(self._shares) / sum(self._shares)
        self.validation = [self._whole(recording) for recording in self.partition.validation if not recording.kind]
        logging.getLogger("eupnea").info(
            "%d tracks, %d of them labelled by the teacher", len(self._tracks), len(taught)
        )

    def _add_simulations(self) -> None:
        rng = np.random.default_rng(self.config.seed)
        fit, model = self.config.fit, self.config.model
        count = int(np.clip(fit.epochs * fit.steps_per_epoch * fit.batch_size // 200, 8, 800))
        if model.simulated:
            self._add([simulated_track(simulate_anyone(rng, 32)) for _ in range(count)], model.simulated)
            for _ in range(min(count, len(self._props.tracks.get("snore", ())))):
                self._props.add("snore", clip_track(simulate_snore(rng), "snore"))
        if model.distractors:
            kinds = np.resize([*DISTRACTORS, "hiss", "beeps", "beeps"], count * 3 // 4 + 6)
            made = [clip_track(simulate_distractor(kind, 24, rng)) for kind in kinds]
            speech = [clip_track(samples, "speech") for samples in synthesise_speeches(rng, count // 10 + 1)]
            self._add(made + speech, model.distractors)
            for kind, track in zip(kinds[:200], made, strict=False):
                place = {"heart": "heart", "noise": "room", "swell": "room", "hum": "room", "hiss": None}
                if place.get(kind, "other"):
                    self._props.add(place.get(kind) or "other", track)
            for track in speech:
                self._props.add("speech", track)

    def _add(self, tracks: list[Track], weight: float, shares: list[float] | None = None) -> None:
        shares = shares or [1.0] * len(tracks)
        total = sum(shares)
        self._tracks += tracks
        self._shares += [weight * share / total for share in shares]

    @staticmethod
    def _real_track(recording: LabelledRecording, taught: Array | None) -> Track:
        samples = read_mono(recording.path)[0]
        if recording.kind or recording.device == "speech":
            return clip_track(samples, recording.kind or "speech")
        track = make_track(recording, samples, codecs=bool(recording.phases))
        if taught is not None:
            frame = np.minimum(frame_times_s(track.scene.frames) * 50, taught.shape[1] - 1).astype(int)
            likelihood = track.scene.phase * (taught[:, frame] + 0.02)
            track.scene.phase, track.phase_weight = likelihood / likelihood.max(0), 0.6
        return track

    @staticmethod
    def _whole(recording: LabelledRecording) -> Batch:
        track = make_track(recording, read_mono(recording.path)[0])
        frames = min(track.scene.frames // 2 * 2, _LONGEST_VALIDATION_S * FRAME_RATE_HZ)
        example = _example(track, track.scene.cut(0, frames))
        example["rate_weight"] = example["rate_weight"] * (recording.rate_bpm is not None)
        return stack([example])

    def draw_batch(self, rng: np.random.Generator) -> Batch:
        length_s = rng.choice(list(_LENGTHS), p=list(_LENGTHS.values()))
        size = max(1, round(self.config.fit.batch_size * min(2, (_USUAL_S / length_s) ** 0.7)))
        chosen = rng.choice(len(self._tracks), size, p=self._probabilities)
        return stack([self._draw(rng, self._tracks[index], round(length_s * FRAME_RATE_HZ)) for index in chosen])

    def _draw(self, rng: np.random.Generator, track: Track, frames: int) -> Batch:
        draw = SceneDraw(rng, track, self._props)
        scene = draw.draw(frames)
        # A voice is known by its spectrum, so only scenes without one are permuted.
        share = self.config.model.permutation_share * (1 if track.breathing else 0.5)
        permuted = not draw.voiced and rng.random() < share
        if permuted:
            scene.sound = augment.permute_bands(rng, scene.sound)
            scene.phase[:2] = scene.phase[:2].max(0)  # and so are inhale and exhale
            scene.named[:] = np.nan
        example = _example(track, scene)
        example["cycle_is_anchored"] = example["cycle_is_anchored"] & (not permuted)
        example["phase_weight"] = example["phase_weight"] * draw.audible
        if track.breathing and not draw.audible:
            example["breathing_weight"] = 0.1 * example["breathing_weight"]
        elif permuted:  # a heart or a room is not known by its rhythm alone
            example["breathing_weight"] = 0.3 * example["breathing_weight"]
        return example
