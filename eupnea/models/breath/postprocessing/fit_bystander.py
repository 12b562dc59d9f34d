"""Fits the weights in `bystander.py`: `python -m eupnea.models.breath.postprocessing.fit_bystander DATA [RUN]`.

It is a logistic regression on the run's training and validation sides: a partner in a pause, against someone who turns
over, a loud noise that passes, and plain recordings. Copy what it prints, and repeat the run's command to export again.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from scipy import signal
from sklearn.linear_model import LogisticRegression

from eupnea.core.arrays import SAMPLE_RATE, Array
from eupnea.data.partition import make_partition
from eupnea.data.recording import LabelledRecording
from eupnea.data.scenes.recipe import Recipe, Setting
from eupnea.data.scenes.scene import FRAME_RATE_HZ, Scene, to_frames, to_samples
from eupnea.data.scenes.suite import Suite
from eupnea.data.sets import load_recordings
from eupnea.data.spans import read_span
from eupnea.models.breath.network.features import mel_power
from eupnea.models.breath.network.net import BreathNet
from eupnea.models.breath.postprocessing.bystander import capped_signs, weigh_evidence
from eupnea.models.breath.postprocessing.graph import part_coughs, voice_of, voices_among
from eupnea.models.common.convert import load_weights
from eupnea.models.common.wander import wander
from eupnea.report.terminal import print_scores
from eupnea.result import SOUND_KINDS

#: How much a wrong answer in each scene counts. The first two hold someone else, and a hidden pause is the worse one.
_COSTS = {
    "partner": 3,
    "partner at the end": 3,
    "turned": 1.5,
    "turned and duller": 1,
    "dip": 0.5,
    "passing noise": 0.5,
    "plain": 3,
}
_NOISE_S, _NOISE_DB = (8, 22), (10, 28)
_ROOM: dict[str, Setting] = {"level_db": (-42, -28)}
_PARTNER: Recipe = {"pause": {"length_s": 25, "position": 0.5}, "partner": {"level_db": (-28, -12)}, "room": _ROOM}
_LOOPED_S, _TURNS_AT, _DIP_SHARE, _REPEATS = 50, 0.4, 0.35, 2
#: A loop keeps time better than a person, so its speed wanders by this share, within so many seconds.
_UNEVEN, _UNEVEN_S = 0.08, 5
#: The monitor must decide when a pause is this old.
_ALARM_S = 15
_DULLED_HZ = (600, 1500)


def _turning(length_share: float) -> Recipe:
    return {"turn_over": {"level_db": (-24, -10), "position": _TURNS_AT, "length_share": length_share}, "room": _ROOM}


def _uneven(rng: np.random.Generator, samples: Array) -> Array:
    scene = Scene.without_breath(to_frames(samples))
    position = np.cumsum(np.exp(_UNEVEN * wander(rng, scene.frames, _UNEVEN_S * FRAME_RATE_HZ))).astype(np.intp)
    return to_samples(scene.take(position[position < scene.frames]).sound)


def _with_noise(rng: np.random.Generator, samples: Array, room: Array) -> Array:
    noise = np.resize(room, round(rng.uniform(*_NOISE_S) * SAMPLE_RATE))
    # Differences leave out the rumble.
    noise *= np.diff(samples).std() / np.diff(noise).std() * 10 ** (rng.uniform(*_NOISE_DB) / 20)
    before = round(np.clip(rng.uniform(-1, 2), 0, 1) * (len(samples) - len(noise)))
    return samples + np.pad(noise, (before, len(samples) - len(noise) - before))


def _scenes(recordings: Sequence[LabelledRecording]) -> Iterator[tuple[str, Array]]:
    suite, rng = Suite(recordings), np.random.default_rng(0)
    rated = [recording for recording in recordings if recording.rate_bpm]
    yield from (("plain", read_span(recording, SAMPLE_RATE)) for recording in rated)
    for recording in (recording for recording in rated if recording.device == "phone"):
        for repeat in range(_REPEATS):
            yield "partner", suite.staged("partner", _PARTNER, recording, repeat).samples
            late = suite.staged("late partner", _PARTNER, recording, repeat, _LOOPED_S)
            yield "partner at the end", late.samples[: round((late.events[0].start_s + _ALARM_S) * SAMPLE_RATE)]
            for name, length_share in (("turned", 1), ("turned and duller", 1), ("dip", _DIP_SHARE)):
                samples = suite.staged(name, _turning(length_share), recording, repeat, _LOOPED_S).samples
                if name == "turned and duller":
                    dulling = signal.butter(1, rng.uniform(*_DULLED_HZ), fs=SAMPLE_RATE)
                    after = slice(round(_TURNS_AT * len(samples)), None)
                    samples[after] = signal.lfilter(*dulling, samples[after])
                yield name, _uneven(rng, samples)
            if rooms := suite.clips("room"):
                samples = suite.staged("passing noise", {"room": _ROOM}, recording, repeat, _LOOPED_S).samples
                yield (
                    "passing noise",
                    _with_noise(rng, samples, read_span(rooms[rng.integers(len(rooms))], SAMPLE_RATE)),
                )


@torch.no_grad()
def _signs(net: BreathNet, samples: Array) -> list[float]:
    """Whether there is a quiet stretch, and then the signs."""
    power = torch.from_numpy(mel_power(samples / np.abs(samples).max()))[None]
    power = power[:, :, : power.shape[2] // 2 * 2]
    frames = net(power)
    voice = voice_of(part_coughs(frames.named.sigmoid()), voices_among(SOUND_KINDS))
    evidence = weigh_evidence(power, frames, voice)
    return [float(evidence.quiet.amax()), *capped_signs(evidence).tolist()]


def main(data: str, run: str = "shipped") -> None:
    load_weights(net := BreathNet().eval(), run, "breath")
    partition = make_partition(load_recordings(Path(data)))
    heard = [(name, _signs(net, samples)) for name, samples in _scenes([*partition.train, *partition.validation])]
    scenes, rows = np.array([name for name, _ in heard]), np.array([row for _, row in heard])
    quiet, signs = rows[:, 0] > 0, rows[:, 1:]
    spread, costs = signs[quiet].std(0), [_COSTS[name] for name in scenes[quiet]]
    fit = LogisticRegression().fit(signs[quiet] / spread, np.char.startswith(scenes[quiet], "partner"), costs)
    found = quiet & fit.predict(signs / spread)
    shares = {name: {"n": int((scenes == name).sum()), "someone_else": found[scenes == name].mean()} for name in _COSTS}
    print_scores({"scene": shares})
    print(f"_WEIGHTS, _ENOUGH = {tuple(np.round(fit.coef_[0] / spread, 2).tolist())}, {-fit.intercept_[0]:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
