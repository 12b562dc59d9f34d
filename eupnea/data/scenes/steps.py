"""The steps that training and the evaluation's scenes share. Each works through a mixer, so on samples or on bands."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from eupnea.core.arrays import Array
from eupnea.data.scenes.mixer import Mixer
from eupnea.data.scenes.recipe import power_ratio
from eupnea.data.scenes.scene import FRAME_RATE_HZ, PAUSE, Scene

#: What a shut gate leaves of a phase's label. It is not ruled out, as the edges of a sound are never sure.
_GATED_LIKELIHOOD = 0.3
#: A gate follows the level over this time.
_GATE_FOLLOWS_S = 0.1
_TURNING_S = 0.5


@dataclass
class Stage:
    """A scene in the making. Steps change it in place, and note what they did."""

    mixer: Mixer
    scene: Scene
    #: Gives a `room`, a `machine` or another `breather`, about so many frames long; None if there is none to give.
    props: Callable[[str, int], Scene | None]
    #: Levels are set against this power, at first that of the main sound.
    power: float
    #: The frames in which the breath is held, and those in which it is quieter for having turned away.
    held: slice | None = None
    turned: slice | None = None
    #: The level of someone else's breathing, and of the loudest room or hiss.
    partner_db: float | None = None
    noise_db: float = -np.inf
    #: For each frame, whether a gate was shut.
    shut: Array | None = field(default=None, repr=False)
    #: For each frame, whether it is a hold or a rest that was put into a breath.
    resting: Array | None = field(default=None, repr=False)
    #: The rate in the quieter frames, over the rate in the others.
    pace_ratio: float = 1.0
    #: The level of a machine that puffs.
    machine_db: float | None = None


def pause(stage: Stage, length_s: float, position: float) -> None:
    """The breath stops. `position` is a share of the breathing; below 0 is its start, and above 1 its end."""
    at, frames = int(np.clip(position, 0, 1) * stage.scene.frames), round(length_s * FRAME_RATE_HZ)
    stage.scene, stage.held = stage.mixer.hold_breath(stage.scene, at, frames), slice(at, at + frames)


def turn_over(stage: Stage, level_db: float, position: float, length_share: float) -> None:
    """The same breathing goes on, but quieter. It stays so to the end, or for this share of the scene."""
    frames = stage.scene.frames
    stage.turned = slice(max(0, int(position * frames)), min(frames, int((position + length_share) * frames)))
    gain_db = np.zeros(frames)
    gain_db[stage.turned] = level_db
    gain_db = ndimage.uniform_filter1d(gain_db, round(_TURNING_S * FRAME_RATE_HZ))
    stage.scene = replace(stage.scene, sound=stage.mixer.amplify(stage.scene.sound, power_ratio(gain_db)))


def partner(stage: Stage, level_db: float) -> None:
    """Someone else breathes throughout."""
    if other := stage.props("breather", stage.scene.frames):
        stage.scene, stage.partner_db = stage.mixer.in_room(stage.scene, other, stage.power, level_db), level_db


def echo(stage: Stage, decay_s: float, direct_share: float) -> None:
    stage.scene = stage.mixer.echo(stage.scene, decay_s, direct_share)


def _add_noise(stage: Stage, noise: Scene, level_db: float) -> None:
    stage.scene = stage.mixer.in_room(stage.scene, noise, stage.power, level_db)
    stage.noise_db = max(stage.noise_db, level_db)


def room(stage: Stage, level_db: float, *, kind: str = "room") -> None:
    if place := stage.props(kind, stage.scene.frames):
        _add_noise(stage, place, level_db)


def machine(stage: Stage, level_db: float) -> None:
    """A machine puffs throughout, as evenly as a clock."""
    if puffs := stage.props("machine", stage.scene.frames):
        _add_noise(stage, puffs, level_db)
        stage.machine_db = level_db


def hiss(stage: Stage, level_db: float, slope_db_per_octave: float) -> None:
    """The microphone's own noise, which is white at a slope of 0."""
    _add_noise(stage, Scene.without_breath(stage.mixer.hiss(stage.scene.frames, slope_db_per_octave)), level_db)


def shut_gate(stage: Stage, shut: Array, depth_db: float) -> None:
    """Turns down these frames, in which a pause is then as good a label as any."""
    scene = stage.scene
    phase = np.where(shut, np.maximum(PAUSE, _GATED_LIKELIHOOD * scene.phase), scene.phase)
    sound = stage.mixer.amplify(scene.sound, power_ratio(-depth_db * shut))
    stage.scene = replace(scene, sound=sound, phase=phase)
    stage.shut = shut if stage.shut is None else stage.shut | shut


def gate(stage: Stage, shut_share: float, depth_db: float, hold_s: float) -> None:
    """A noise gate passes only the loudest of the time, and stays open for `hold_s` after it."""
    level = ndimage.uniform_filter1d(stage.mixer.levels(stage.scene.sound), round(_GATE_FOLLOWS_S * FRAME_RATE_HZ))
    # Its threshold is set by the breath, so that a cough or a pause does not move it.
    breathing = (stage.scene.breathing > 0) & ~(stage.scene.named == 1).any(0)
    loud = level > np.quantile(level[breathing] if breathing.any() else level, shut_share)
    held = np.convolve(loud, np.ones(1 + round(hold_s * FRAME_RATE_HZ)))[: len(loud)]
    shut_gate(stage, held == 0, depth_db)
