"""Other rates, rooms and microphones, made from mel band powers: cheap enough for two cores."""

import numpy as np

from eupnea.arrays import SAMPLE_RATE, Array
from eupnea.models.breath.features import BANDS, MEL_FRAME_RATE_HZ, mel_power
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


def replay(rng: np.random.Generator, track: Track, frames: int) -> tuple[Array, Array]:
    """A random stretch of the track at another speed: source frames [frames], and turns [frames]."""
    position = np.cumsum(_draw_speeds(rng, track, frames))
    last = len(track.turns) - 1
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
    return source, track.turns[source] + loops * track.loop_turns


def warp_bands(rng: np.random.Generator, power: Array) -> Array:
    """Another chest or mouth: the spectrum moves up or down, and stretches."""
    source = _BAND * np.exp(rng.normal(0, 0.15)) + rng.normal(0, 1.2)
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


class Room:
    """Adds noise, knocks and other sounds."""

    def __init__(self, backgrounds: list[Track], hearts: list[Track]) -> None:
        rng = np.random.default_rng(0)
        self._white = mel_power(rng.standard_normal(150 * SAMPLE_RATE))
        self._white_mean = self._white.mean(1)
        # Two sounds in one band beat against each other, the more so the narrower the band.
        spread = np.sqrt(2) * self._white.std(1) / self._white_mean
        self._beating = (rng.standard_normal(self._white.shape) * spread[:, None]).astype(np.float32)
        self._backgrounds, self._hearts = backgrounds, hearts

    def noise(self, rng: np.random.Generator, mean: Array, frames: int) -> Array:
        """Steady noise [bands, frames] with the power `mean` in each band."""
        start = rng.integers(self._white.shape[1] - frames)
        return self._white[:, start : start + frames] * (mean / self._white_mean).astype(np.float32)[:, None]

    def add_noise(self, rng: np.random.Generator, power: Array) -> tuple[Array, bool]:
        """Also says whether the sound still stands clear of the noise."""
        typical = np.sqrt(power[:, ::3]).mean(1) ** 2 + 1e-20
        kind = rng.random()
        if kind < 0.45:
            return power, True
        if kind < 0.6:  # white, against the power of the whole recording
            mean = self._white_mean * 10 ** (-rng.uniform(-14, 10) / 10)
        elif kind < 0.8:  # any slope, against the band that stands out most
            mean = self._white_mean * (_BAND + 2.0) ** -rng.uniform(0, 4)
            mean *= (typical / mean)[2:].max() * 10 ** (-rng.uniform(0, 35) / 10)
        else:  # shaped like the sound itself
            mean = typical * np.exp(wander(rng, BANDS, 8)) * 10 ** (-rng.uniform(-3, 15) / 10)
        frames = power.shape[1]
        noise = self.noise(rng, mean, frames)
        start = rng.integers(self._white.shape[1] - frames)
        beating = np.sqrt(power * mean.astype(np.float32)[:, None]) * self._beating[:, start : start + frames]
        total = power + noise
        return np.maximum(total + beating, 0.1 * total), bool(np.sort((typical / mean)[2:])[-4] > 1.5)

    def add_sounds(self, rng: np.random.Generator, power: Array) -> Array:
        frames = power.shape[1]
        typical = np.sqrt(power[:, ::3]).mean(1) ** 2 + 1e-20
        for tracks, share, bands, levels_db in (
            (self._hearts, 0.2, slice(1, 6), (-10, 10)),
            (self._backgrounds, 0.25, slice(3, 24), (-20, 0)),
        ):
            if tracks and rng.random() < share:
                track = tracks[rng.integers(len(tracks))]
                other = track.powers[0][:, replay(rng, track, frames)[0]]
                ratio = np.median(typical[bands] / (other[bands].mean(1) + 1e-12))
                other = other * np.float32(ratio * 10 ** (rng.uniform(*levels_db) / 10))
                if tracks is self._backgrounds and rng.random() < 0.4:  # a loud word or cough
                    other = other * (30 * (np.abs(np.arange(frames) - rng.integers(frames)) < rng.uniform(5, 50)))
                power = power + other.astype(np.float32)
        if rng.random() < 0.25:  # rubbing and knocks
            power = power.copy()
            for start in rng.integers(0, frames, rng.integers(1, 2 + frames // 100)):
                level = typical * np.exp(rng.uniform(0, 6) + wander(rng, BANDS, 12))
                power[:, start : start + rng.integers(1, 7)] += level[:, None].astype(np.float32)
        return power
