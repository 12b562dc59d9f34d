"""Sound with the truth about each of its frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eupnea.core.arrays import SAMPLE_RATE, Array
from eupnea.result import SOUND_KINDS

FRAME_RATE_HZ = 40
FRAME = SAMPLE_RATE // FRAME_RATE_HZ
#: The rows of `Scene.named`.
NAMES = (*SOUND_KINDS, "cough onset")
#: How likely a frame's label is under inhale, exhale and pause.
INHALE, EXHALE, PAUSE, ANY_PHASE = (np.array(row, np.float32)[:, None] for row in (*np.eye(3), np.ones(3)))


@dataclass
class Scene:
    #: [rows, frames]: the samples of each frame, or its band powers.
    sound: Array
    #: [frames]: breaths since the start; NaN where unknown.
    turns: Array
    #: [3, frames]: the label's likelihood under inhale, exhale and pause. All ones says nothing.
    phase: Array
    #: [frames]: 1 while breaths follow one another, else 0.
    breathing: Array
    #: [frames]: how far `breathing` is known, from 0 to 1.
    certainty: Array
    #: [names, frames]: 1 where that sound is, 0 where it is not, NaN where unknown.
    named: Array

    @classmethod
    def without_breath(cls, sound: Array) -> "Scene":
        frames = sound.shape[1]
        return cls(
            sound=sound,
            turns=np.full(frames, np.nan),
            phase=PAUSE.repeat(frames, 1),
            breathing=np.zeros(frames, np.float32),
            certainty=np.ones(frames, np.float32),
            named=np.zeros((len(NAMES), frames), np.float32),
        )

    @property
    def frames(self) -> int:
        return len(self.turns)

    def take(self, frames: Array) -> "Scene":
        """A copy that holds these frames. Past the end it starts again."""
        return Scene(*(values.take(frames, -1, mode="wrap") for values in vars(self).values()))

    def cut(self, first: int, last: int) -> "Scene":
        return self.take(np.arange(first, last))

    def rate_bpm(self) -> float | None:
        """Over the time in which the breaths can be counted; None if that is too little."""
        steps = np.diff(self.turns)
        steps = steps[np.isfinite(steps)]
        enough = len(steps) > 0.5 * self.breathing.sum() and steps.sum() > 0.7
        return float(60 * FRAME_RATE_HZ * steps.mean()) if enough else None


def join(scenes: Sequence[Scene]) -> Scene:
    return Scene(*(np.concatenate(values, -1) for values in zip(*(vars(s).values() for s in scenes), strict=True)))


def to_frames(samples: Array) -> Array:
    """[samples] at 8 kHz to [samples of a frame, frames]."""
    return np.pad(samples, (0, -len(samples) % FRAME or FRAME * (not len(samples)))).reshape(-1, FRAME).T


def to_samples(sound: Array) -> Array:
    return np.ascontiguousarray(sound.T, np.float32).ravel()
