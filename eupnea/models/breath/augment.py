"""Other rates, people and microphones, made from mel band powers: cheap enough for two cores."""

from dataclasses import replace

import numpy as np

from eupnea.arrays import Array
from eupnea.data.scenes.scene import Scene
from eupnea.models.breath.features import BANDS, MEL_FRAME_RATE_HZ
from eupnea.models.breath.tracks import Track
from eupnea.models.common.wander import wander

_BAND = np.arange(BANDS)
_SLOWEST_BPM, _FASTEST_BPM = 4.0, 115.0


def _draw_speeds(rng: np.random.Generator, track: Track, frames: int) -> Array:
    """Source frames for each new frame. Without this a model snaps to the rates it was shown."""
    speed = np.exp(rng.uniform(np.log(0.55), np.log(2.0)) * rng.choice([0.4, 1.0]))
    if track.paced and rng.random() < 0.15:
        speed = rng.uniform(2, 3.2)
    period = 3.0 * MEL_FRAME_RATE_HZ
    if track.loop_turns:
        rate_bpm = 60 * MEL_FRAME_RATE_HZ * track.loop_turns / (track.loop[1] - track.loop[0])
        speed = np.clip(speed, _SLOWEST_BPM / rate_bpm, _FASTEST_BPM / rate_bpm)
        period = 60 * MEL_FRAME_RATE_HZ / (rate_bpm * speed)
    unevenness = rng.choice([0, 0, 0.06, 0.15, 0.3]) if track.cycle_weight else 0
    return speed * np.exp(unevenness * wander(rng, frames, period * rng.uniform(0.6, 2.5)))


def replay(rng: np.random.Generator, track: Track, frames: int) -> Scene:
    """A random stretch of the track, at another speed."""
    position = np.cumsum(_draw_speeds(rng, track, frames))
    last = track.scene.frames - 1
    start, end = track.loop
    loops: Array | int = 0
    if position[-1] < last:
        position += rng.uniform(0, last - position[-1])
    elif track.breathing:
        loops, position = np.divmod(position + rng.uniform(0, end - start), end - start)
        position += start
    else:  # back and forth, since a seam would be a rhythm
        position = np.abs((position + rng.uniform(0, 2 * last)) % (2 * last) - last)
    # The nearest frame keeps the grain of the noise, which interpolation would smooth.
    source = np.minimum(position + 0.5, last).astype(np.intp)
    sound = track.coded[rng.integers(len(track.coded))] if track.coded and rng.random() < 0.4 else track.scene.sound
    scene = replace(track.scene, sound=sound).take(source)
    scene.turns += loops * track.loop_turns
    return scene


def vary_breaths(rng: np.random.Generator, scene: Scene) -> Array:
    """Another balance of inhale and exhale, in loudness and in timbre, and breaths of uneven depth."""
    known = np.isfinite(scene.turns)
    if known.sum() < 2:
        return scene.sound
    turns = np.interp(np.arange(scene.frames), np.flatnonzero(known), scene.turns[known])
    turns -= turns.min()
    balance = rng.normal(0, 0.6) + 0.35 * wander(rng, BANDS, 14)
    depths = rng.normal(0, rng.choice([0.1, 0.6]), int(turns.max()) + 2)
    depth = np.interp(turns, np.arange(len(depths)), depths)
    gain = np.exp((balance[:, None] * np.sin(2 * np.pi * turns) + depth).astype(np.float32))
    floor = noise_floor(scene.sound)[:, None]
    return np.minimum(scene.sound, 2 * floor) + gain * np.maximum(scene.sound - 2 * floor, 0)


def gate_inhales(rng: np.random.Generator, scene: Scene) -> None:
    """In place: many phones take the inhale for noise, and leave one sound for each breath."""
    exhaling = (scene.phase[1] > 0.5) & (scene.phase[2] < 0.5)
    if 0.1 < exhaling.mean() < 0.7:
        passed = np.convolve(exhaling, np.hanning(9) / 2, "same").clip(0, 1) ** 3
        floor = noise_floor(scene.sound)[:, None] * rng.choice([1, 1e-3])
        scene.sound = (np.minimum(scene.sound, floor) + scene.sound * (passed + 10 ** -rng.uniform(3, 6))).astype(
            np.float32
        )
        scene.phase[2, ~exhaling] = 1


def noise_floor(power: Array) -> Array:
    """[bands, frames] to [bands]."""
    sampled = power[:, :: 1 + power.shape[1] // 100]
    rank = int(0.15 * sampled.shape[1])
    return np.partition(sampled, rank, 1)[:, rank]


def warp_bands(rng: np.random.Generator, power: Array, amount: float = 1.0) -> Array:
    """Another chest or mouth: the spectrum moves up or down, and stretches."""
    source = _BAND * np.exp(rng.normal(0, 0.15 * amount)) + rng.normal(0, 1.2 * amount)
    return power[np.abs(BANDS - 1 - np.abs(BANDS - 1 - np.abs(np.rint(source)))).astype(np.intp)]


def permute_bands(rng: np.random.Generator, power: Array) -> Array:
    """Frequency permutation (Harvill et al.): only the rhythm is left to learn from."""
    return power[rng.permutation(BANDS)]


def cut_bands(rng: np.random.Generator, power: Array) -> Array:
    """Another sample rate or filter. Every class gets it, so bandwidth says nothing about breathing."""
    decades = np.zeros(BANDS)
    if rng.random() < 0.35:
        decades -= np.maximum(0, _BAND - rng.uniform(14, BANDS)) * rng.choice([0.5, 2, 6])
    if rng.random() < 0.2:
        decades -= np.maximum(0, rng.uniform(0, 7) - _BAND) * rng.choice([0.5, 3])
    if rng.random() < 0.25:
        decades[rng.integers(BANDS) :][: rng.integers(1, 6)] = -14
    return power * (10 ** np.maximum(decades, -14)).astype(np.float32)[:, None]


def ride_gain(rng: np.random.Generator, power: Array) -> Array:
    """A drifting level, a phone's gain control, and its noise gate."""
    frames = power.shape[1]
    log_gain = rng.choice([0, 0.4, 1.2]) * wander(rng, frames, rng.uniform(2, 10) * MEL_FRAME_RATE_HZ)
    level = power[3:].sum(0) + 1e-12
    if rng.random() < 0.15:
        memory = np.exp(-np.arange(80) / rng.uniform(4, 30))
        followed = np.convolve(np.pad(level, (79, 0), "edge"), memory / memory.sum(), "valid")
        log_gain -= rng.uniform(0.3, 0.8) * np.log(followed / followed.mean() + 1e-3)
    if rng.random() < 0.12:
        smooth = np.convolve(np.log(level), np.ones(5) / 5, "same")
        shut = np.clip(3 * (np.quantile(smooth, rng.uniform(0.1, 0.4)) - smooth), 0, 1)
        log_gain -= rng.choice([2, 5, 25]) * shut
    return power * np.exp(log_gain).astype(np.float32)


def colour(rng: np.random.Generator, power: Array) -> Array:
    """Another microphone's response."""
    log_gain = wander(rng, BANDS, 10) + rng.choice([0, 0.15, 0.4]) * wander(rng, BANDS, 2)
    return power * np.exp(log_gain).astype(np.float32)[:, None]


def add_knocks(rng: np.random.Generator, power: Array) -> None:
    """In place: rubbing and knocks."""
    frames = power.shape[1]
    typical = typical_power(power)
    for start in rng.integers(0, frames, rng.integers(1, 2 + frames // 100)):
        level = typical * np.exp(rng.uniform(0, 6) + wander(rng, BANDS, 12))
        power[:, start : start + rng.integers(1, 7)] += level[:, None].astype(np.float32)


def typical_power(power: Array) -> Array:
    """[bands, frames] to [bands]: a mean in which a loud moment counts for little."""
    return np.sqrt(power[:, ::3]).mean(1) ** 2 + 1e-20
