"""Batches for the default network, from real, simulated and teacher-labelled sound."""

import logging
from collections import Counter
from collections.abc import Callable

import numpy as np

from eupnea.arrays import Array
from eupnea.audio.mono import read_mono
from eupnea.data.partition import Partition
from eupnea.data.recording import LabelledRecording
from eupnea.data.simulate.breathing import simulate_anyone
from eupnea.data.simulate.distractors import DISTRACTORS, simulate_distractor, synthesise_speeches
from eupnea.models.breath import augment, voice
from eupnea.models.breath.features import MEL_FRAME_RATE_HZ
from eupnea.models.breath.tracks import Track, distractor_track, frame_times_s, make_track, simulated_track
from eupnea.models.common.batches import Batch, SeededData, stack
from eupnea.models.common.config import Config

#: Takes the training recordings; gives inhale, exhale and pause probabilities [3, frames] at 50 Hz by name.
PhaseTeacher = Callable[[list[LabelledRecording]], dict[str, Array]]

# Few lengths, because the CPU kernels are compiled anew for each shape.
_LENGTHS_S = (5, 8, 11, 14, 17, 20, 30, 60)
_LENGTH_SHARES = (0.06, 0.13, 0.2, 0.2, 0.17, 0.14, 0.07, 0.03)
_LONGEST_VALIDATION_S = 90


def _example(track: Track, power: Array, turns: Array, phase: Array, breathing: Array) -> Batch:
    """Labels go from the 40 frames a second of `power` to the network's 20."""
    known = np.flatnonzero(np.isfinite(turns))
    counted = turns[known[-1]] - turns[known[0]] if len(known) > 0.5 * len(turns) else 0
    has_rate = counted > 0.7
    turns = (turns[0::2] + turns[1::2]) / 2
    angle = 2 * np.pi * np.nan_to_num(turns)
    return {
        "power": power,
        "cycle": np.stack([np.cos(angle), np.sin(angle)]),
        "cycle_weight": np.isfinite(turns) * track.cycle_weight,
        "cycle_is_anchored": np.array(track.turns_start_at_inhale),
        "phase": (phase[:, 0::2] + phase[:, 1::2]) / 2,
        "phase_weight": np.array(track.phase_weight),
        "breathing": breathing[0::2],
        "breathing_weight": np.array(1.0),
        "rate_bpm": np.array(60 * MEL_FRAME_RATE_HZ * counted / (known[-1] - known[0]) if has_rate else 1.0),
        "rate_weight": np.array(has_rate),
        "rate_spread": np.array(0.012 if track.paced else 0.022),
    }


class BreathData(SeededData):
    def __init__(self, config: Config, partition: Partition, teacher: PhaseTeacher | None = None) -> None:
        super().__init__(config, partition)
        self._teacher = teacher
        self._tracks: list[Track] = []
        self._shares: list[float] = []
        self._speeches: list[Track] = []

    def load(self) -> None:
        recordings = self.partition.train
        taught = self._teacher(recordings) if self._teacher else {}
        hearts: list[Track] = []
        backgrounds: list[Track] = []
        for dataset, weight in self.config.data.sets.items():
            members = [recording for recording in recordings if recording.dataset == dataset]
            tracks = [self._real_track(recording, taught.get(recording.name)) for recording in members]
            per_subject = Counter(recording.subject for recording in members)
            # A person with many recordings must not drown out the rest.
            shares = [
                per_subject[r.subject] ** -0.5 * (2 if r.has_phases or r.device == "heart" else 1) for r in members
            ]
            self._add(tracks, weight, shares)
            for recording, track in zip(members, tracks, strict=True):
                if not recording.breathing:
                    (hearts if recording.device == "heart" else backgrounds).append(track)
                    self._speeches += [track] * 5 * (recording.device == "speech")

        rng = np.random.default_rng(self.config.seed)
        fit, model = self.config.fit, self.config.model
        count = int(np.clip(fit.epochs * fit.steps_per_epoch * fit.batch_size // 200, 8, 800))
        if model.simulated:
            self._add([simulated_track(simulate_anyone(rng, 32)) for _ in range(count)], model.simulated)
        if model.distractors:
            kinds = np.resize(list(DISTRACTORS), count // 2 + 4)
            made = [distractor_track(simulate_distractor(kind, 24, rng)) for kind in kinds]
            speech = [distractor_track(samples) for samples in synthesise_speeches(rng, count // 10 + 1)]
            self._add(made + speech, model.distractors)
            self._speeches += speech
            hearts += [track for kind, track in zip(kinds, made, strict=True) if kind == "heart"][:20]
            backgrounds += made[:40] + speech[:30]
        self._room = augment.Room(backgrounds, hearts)
        self.validation = [self._whole(recording) for recording in self.partition.validation]
        logging.getLogger("eupnea").info(
            "%d tracks, %d of them labelled by the teacher", len(self._tracks), len(taught)
        )

    def _add(self, tracks: list[Track], weight: float, shares: list[float] | None = None) -> None:
        shares = shares or [1.0] * len(tracks)
        self._tracks += tracks
        self._shares += [weight * share / sum(shares) for share in shares]

    @staticmethod
    def _real_track(recording: LabelledRecording, taught: Array | None) -> Track:
        track = make_track(recording, read_mono(recording.path)[0], codecs=bool(recording.phases))
        if taught is not None:
            frame = np.minimum(frame_times_s(len(track.turns)) * 50, taught.shape[1] - 1).astype(int)
            likelihood = track.phase * (taught[:, frame] + 0.02)
            track.phase, track.phase_weight = likelihood / likelihood.max(0), 0.6
        return track

    @staticmethod
    def _whole(recording: LabelledRecording) -> Batch:
        track = make_track(recording, read_mono(recording.path)[0])
        frames = min(len(track.turns) // 2 * 2, _LONGEST_VALIDATION_S * MEL_FRAME_RATE_HZ)
        breathing = np.full(frames, float(track.breathing))
        example = _example(track, track.powers[0][:, :frames], track.turns[:frames], track.phase[:, :frames], breathing)
        example["rate_weight"] = example["rate_weight"] * (recording.rate_bpm is not None)
        return stack([example])

    def draw_batch(self, rng: np.random.Generator) -> Batch:
        length_s = rng.choice(_LENGTHS_S, p=_LENGTH_SHARES)
        size = self.config.fit.batch_size if length_s <= 30 else max(1, self.config.fit.batch_size // 2)
        chosen = rng.choice(len(self._tracks), size, p=np.array(self._shares) / sum(self._shares))
        return stack([self._draw(rng, self._tracks[index], length_s * MEL_FRAME_RATE_HZ) for index in chosen])

    def _draw(self, rng: np.random.Generator, track: Track, frames: int) -> Batch:
        source, turns = augment.replay(rng, track, frames)
        power = track.powers[rng.integers(len(track.powers)) if rng.random() < 0.6 else 0].take(source, 1)
        phase, breathing = track.phase.take(source, 1), np.full(frames, float(track.breathing))
        if rng.random() < 0.12 and frames >= 14 * MEL_FRAME_RATE_HZ:
            self._fall_quiet(rng, power, turns, phase, breathing)
        elif self.in_final_round and track.breathing and rng.random() < 0.22:
            self._raise_voice(rng, track, power, turns, phase, breathing)
        if rng.random() < 0.7:
            power = augment.warp_bands(rng, power)
        power, audible = self._room.add_noise(rng, self._room.add_sounds(rng, power))
        power = augment.cut_bands(rng, augment.ride_gain(rng, power))
        permuted = rng.random() < self.config.model.permutation_share * (1 if track.breathing else 0.5)
        if permuted:
            power = augment.permute_bands(rng, power)
            phase[:2] = phase[:2].max(0)  # inhale and exhale are told apart by their spectra
        example = _example(track, power, turns, phase, breathing)
        example["cycle_is_anchored"] = example["cycle_is_anchored"] & (not permuted)
        example["phase_weight"] = example["phase_weight"] * audible
        if track.breathing and not audible:
            example["breathing_weight"] = np.array(0.1)
        elif permuted:  # speech or a heart is not known by its rhythm alone
            example["breathing_weight"] = np.array(0.3)
        return example

    def _raise_voice(
        self, rng: np.random.Generator, track: Track, power: Array, turns: Array, phase: Array, breathing: Array
    ) -> None:
        coughing = track.turns_start_at_inhale and rng.random() < 0.55
        if coughing:
            voice.add_coughs(rng, power, turns, phase)
        if self._speeches and (not coughing or rng.random() < 0.6):
            span = voice.add_speech(rng, power, self._speeches[rng.integers(len(self._speeches))])
            turns[span], phase[:, span], breathing[span] = np.nan, 1, 0

    def _fall_quiet(self, rng: np.random.Generator, power: Array, turns: Array, phase: Array, breathing: Array) -> None:
        """Before the breathing starts or after it stops, only the noise floor is left."""
        frames = len(turns)
        count = int(rng.uniform(0.25, 0.8) * frames)
        quiet = slice(0, count) if rng.random() < 0.4 else slice(frames - count, frames)
        floor = np.quantile(power[:, ::3], 0.15, axis=1) * rng.choice([1, 1, 0.3, 1e-9])
        power[:, quiet] = self._room.noise(rng, floor, count)
        turns[quiet], breathing[quiet] = np.nan, 0
        phase[:, quiet] = np.array([[0], [0], [1]])
