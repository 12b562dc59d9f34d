"""The scene mixer for mel band powers."""

from functools import cache

import numpy as np
from scipy import signal

from eupnea.arrays import SAMPLE_RATE, Array
from eupnea.data.scenes.mixer import Mixer
from eupnea.models.breath.features import BANDS, MEL_FRAME_RATE_HZ, mel_power
from eupnea.models.common.wander import wander

#: About `LEVEL_BAND_HZ`.
_LEVEL_BANDS = slice(4, 38)


@cache
def _white() -> tuple[Array, Array, Array]:
    """White noise: its mean [bands], its grain about that [bands, frames], and how two sounds in a band beat."""
    rng = np.random.default_rng(0)
    power = mel_power(rng.standard_normal(150 * SAMPLE_RATE))
    grain = power / power.mean(1, keepdims=True)
    beating = rng.standard_normal(power.shape) * np.sqrt(2) * grain.std(1, keepdims=True)
    return power.mean(1), grain, beating.astype(np.float32)


class BandMixer(Mixer):
    def _stretch(self, values: Array, frames: int) -> Array:
        start = self.rng.integers(values.shape[1] - frames)
        return values[:, start : start + frames]

    def power(self, sound: Array) -> float:
        return float(sound[_LEVEL_BANDS].mean())

    def amplify(self, sound: Array, power_ratio: float) -> Array:
        return sound * np.float32(power_ratio)

    def add(self, one: Array, other: Array) -> Array:
        total = one + other
        beating = np.sqrt(one) * np.sqrt(other) * self._stretch(_white()[2], one.shape[1])
        return np.maximum(total + 0.7 * beating, 0.1 * total)

    def reverberate(self, sound: Array, decay_s: float, direct_share: float) -> Array:
        kept = 10 ** (-6 / (decay_s * MEL_FRAME_RATE_HZ))
        tail = signal.lfilter([1 - kept], [1, -kept], sound).astype(np.float32)
        return np.float32(direct_share) * sound + np.float32(1 - direct_share) * tail * self._stretch(
            _white()[1], sound.shape[1]
        )

    def noise(self, mean: Array, frames: int) -> Array:
        """Steady noise [bands, frames] with the power `mean` in each band."""
        return self._stretch(_white()[1], frames) * mean.astype(np.float32)[:, None]

    def draw_hiss(self, typical: Array) -> Array:
        """The power [bands] of a recorder's steady noise, for a sound with this typical power."""
        rng, white = self.rng, _white()[0]
        kind = rng.random()
        if kind < 0.25:  # white, against the power of the whole recording
            return white * typical.sum() / white.sum() * 10 ** (-rng.uniform(-14, 10) / 10)
        if kind < 0.65:  # any slope, against the band that stands out most
            mean = white * (np.arange(BANDS) + 2.0) ** -rng.uniform(0, 4)
            return mean * (typical / mean)[2:].max() * 10 ** (-rng.uniform(0, 35) / 10)
        return typical * np.exp(wander(rng, BANDS, 8)) * 10 ** (-rng.uniform(-3, 15) / 10)
