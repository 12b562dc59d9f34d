"""A stretch to a training example: another pitch and stethoscope, other sounds, and made-up wheezes and crackles."""

import numpy as np
from scipy import fft

from eupnea.arrays import Array
from eupnea.data.simulate.breathing import wheeze_tone
from eupnea.data.simulate.chest import crackling, friction, rubbing
from eupnea.models.common.batches import Batch
from eupnea.models.common.wander import wander
from eupnea.models.wheeze.features import TRAINING_RATE
from eupnea.models.wheeze.takes import FRAME_S, Stretch, Take

#: The network scores these frames of an example; the others only steady the medians.
FRAMES, SCORED = 96, slice(24, 72)
_FRAME = round(FRAME_S * TRAINING_RATE)
_SIZE = FRAMES * _FRAME
_HZ = np.fft.rfftfreq(_SIZE, 1 / TRAINING_RATE).astype(np.float32)
_OCTAVES = np.log2(np.maximum(_HZ, 31.25) / 31.25)
_OCTAVE_STEPS = (_OCTAVES * 16).astype(np.intp)
#: Where a lung is heard.
_BAND = (_HZ > 100) & (_HZ < 800)


def _reflect(position: Array, count: int) -> Array:
    return np.abs((position + count - 1) % max(1, 2 * count - 2) - (count - 1))


def _play(samples: Array, start: float, speed: float) -> Array:
    """The spectrum of an example's length of sound, which a cut or a padding then plays faster or slower."""
    count = round(_SIZE * speed)
    first = int(start)
    before = max(0, -first)
    padded = np.pad(samples, (before, max(0, first + count - len(samples))), "reflect")
    piece = padded[first + before :][:count]
    spectrum = fft.rfft(piece)[: len(_HZ)]
    return np.pad(spectrum, (0, len(_HZ) - len(spectrum)))


def _draw_speed(rng: np.random.Generator) -> float:
    """From lengths that the FFT is quick at."""
    return float(rng.choice([3 / 4, 5 / 6, 15 / 16, 1, 1, 1, 25 / 24, 9 / 8, 5 / 4, 4 / 3]))


def _power(spectrum: Array, band: Array = _BAND) -> float:
    return float(np.vdot(spectrum[band], spectrum[band]).real) + 1e-20


def _response(rng: np.random.Generator) -> Array:
    """Another stethoscope, or its bell or diaphragm setting."""
    log_gain = (rng.choice([0.2, 0.8]) * wander(rng, 97, 14))[_OCTAVE_STEPS] + rng.normal(0, 0.3) * _OCTAVES
    if rng.random() < 0.25:
        log_gain -= np.maximum(0, _OCTAVES - rng.uniform(4, 5.3)) * rng.choice([2, 5, 12])
    if rng.random() < 0.25:
        log_gain -= np.maximum(0, rng.uniform(1, 2.8) - _OCTAVES) * rng.uniform(1, 4)
    return np.exp(log_gain).astype(np.float32)


def _mix_in(rng: np.random.Generator, spectrum: Array, others: dict[str, list[Take]]) -> Array:
    power, low = _power(spectrum), (_HZ > 40) & (_HZ < 200)
    for kind, share, levels_db in (("calm", 0.25, (-13, 0)), ("heart", 0.2, (-8, 10)), ("other", 0.25, (-20, 0))):
        if others.get(kind) and rng.random() < share:
            take = others[kind][rng.integers(len(others[kind]))]
            other = _play(take.samples, rng.uniform(0, len(take.samples)), _draw_speed(rng))
            if kind == "other":  # heard through the chest, or the tube
                other = other * np.exp(-rng.uniform(0, 1.2) * np.maximum(0, _OCTAVES - 2.5)).astype(np.float32)
            ratio = _power(spectrum, low) / _power(other, low) if kind == "heart" else power / _power(other)
            spectrum = spectrum + other * np.float32(min(1e4, np.sqrt(ratio * 10 ** (rng.uniform(*levels_db) / 10))))
    if rng.random() < 0.25:
        noise = rng.standard_normal(2 * len(_HZ), np.float32).view(np.complex64)
        spectrum = spectrum + noise * np.float32(np.sqrt(power / _power(noise) * 10 ** rng.uniform(-4, -1)))
    return spectrum


def _draw_friction(rng: np.random.Generator, spectrum: Array) -> Array:
    """Its spectrum. The chest moves as it breathes, so friction often comes just when the breath is loud."""
    loudness = np.abs(fft.irfft(spectrum * _BAND, _SIZE)).reshape(FRAMES, -1).mean(1)
    envelope = (
        (loudness / (loudness.max() + 1e-20)) ** 2 if rng.random() < 0.5 else np.maximum(0, wander(rng, FRAMES, 8))
    )
    clicks = fft.rfft((friction(rng, _SIZE) * envelope.repeat(_FRAME)).astype(np.float32))
    clicks *= np.exp(-rng.uniform(0, 1) * np.maximum(0, _OCTAVES - 3.5)).astype(np.float32)
    band = (_HZ > 250) & (_HZ < 800)
    return clicks * np.float32(np.sqrt(_power(spectrum, band) / _power(clicks, band) * 10 ** rng.uniform(-1.5, 0.3)))


def _draw_hum(rng: np.random.Generator, spectrum: Array) -> Array:
    """Its spectrum. Mains hum beats a hundred times a second, which a quick spectrogram shows as clicks."""
    step = round(rng.choice([50, 50, 60, rng.uniform(30, 130)]) * rng.uniform(0.99, 1.01) / _HZ[1])
    order = np.arange(1, (len(_HZ) - 1) // step + 1)
    level = order ** -rng.uniform(0, 2.5) * np.exp(rng.normal(0, rng.choice([0.1, 0.8]), len(order)))
    level[1::2] *= rng.choice([0.05, 1])
    level[rng.choice([4, 8, len(order), len(order)]) :] = 0
    # In step with each other, the harmonics are a buzz; out of step, a drone.
    turns = order * rng.random() + rng.choice([0, 1]) * rng.random(len(order))
    hum = np.zeros(len(_HZ), np.complex64)
    hum[order * step] = level * np.exp(2j * np.pi * turns)
    return hum * np.float32(np.sqrt(_power(spectrum) / _power(hum) * 10 ** rng.uniform(-2, 0.8)))


def _add_made_up(rng: np.random.Generator, samples: Array, frames: Array, row: int) -> slice:
    """In place: a wheeze (row 0) or crackles within these frames, well above the sound at their own pitch."""
    length = min(len(frames), int(rng.integers(4, 22)))
    first = int(frames[0] + rng.integers(len(frames) - length + 1))
    span, count = slice(first * _FRAME, (first + length) * _FRAME), length * _FRAME
    if row == 0:
        sound = wheeze_tone(
            rng, count, TRAINING_RATE, np.exp(rng.uniform(np.log(150), np.log(1100))), rng.uniform(0.02, 0.2)
        )
        sound *= np.exp(0.4 * wander(rng, count, 750))
    else:
        sound = crackling(rng, count, TRAINING_RATE)
    made, masking = (np.abs(fft.rfft(values * np.hanning(count))) ** 2 for values in (sound, samples[span]))
    centre = int(made.argmax())
    near = slice(int(0.8 * centre), int(1.25 * centre) + 1)
    level_db = rng.uniform(0, 17) if row == 0 else rng.uniform(-2, 10)
    samples[span] += sound * np.sqrt(masking[near].sum() / made[near].sum() * 10 ** (level_db / 10))
    return slice(first, first + length)


def draw_example(
    rng: np.random.Generator, stretch: Stretch, others: dict[str, list[Take]], made_up_share: float
) -> Batch:
    take, speed, scored = stretch.take, _draw_speed(rng), SCORED.stop - SCORED.start
    if stretch.last - stretch.first > scored * speed and np.nanmax(stretch.target) > 0.5:
        speed = 4 / 3  # or the part with the wheeze might be left out
    start = stretch.first - rng.random() * (scored * speed - (stretch.last - stretch.first)) - SCORED.start * speed
    position = np.floor(start + speed * (np.arange(FRAMES) + 0.75)).astype(np.intp)
    spectrum = _mix_in(rng, _play(take.samples, start * _FRAME, speed), others)
    if take.breathing and rng.random() < 0.2:
        spectrum = spectrum + _draw_friction(rng, spectrum)
    if rng.random() < 0.2:
        spectrum = spectrum + _draw_hum(rng, spectrum)
    samples = fft.irfft(spectrum * _response(rng), _SIZE)
    inside = (position >= stretch.first) & (position < stretch.last)
    inside[: SCORED.start] = inside[SCORED.stop :] = False
    known, target = take.known[:, _reflect(position, take.known.shape[1])], stretch.target.copy()
    for row, share in enumerate((made_up_share, 0.5 * made_up_share)):
        if target[row] < 0.2 and take.breathing and inside.sum() >= 4 and rng.random() < share:
            span = _add_made_up(rng, samples, np.flatnonzero(inside), row)
            known[row, span.start - 2 : span.stop + 1] = np.nan
            known[row, span], target[row] = 1 if row == 0 else np.nan, 1
    if rng.random() < 0.15:
        count = int(TRAINING_RATE * rng.uniform(0.04, 0.9))
        first = rng.integers(_SIZE - count)
        samples[first : first + count] += (
            rubbing(rng, count, TRAINING_RATE) * samples.std() * 10 ** rng.uniform(-0.5, 0.7)
        )
    return {
        "samples": samples / (samples.std() + 1e-20),
        "inside": inside[SCORED],
        "known": known[:, SCORED],
        "target": target,
    }
