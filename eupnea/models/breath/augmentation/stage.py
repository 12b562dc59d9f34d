"""A training scene in the making, and what sorts of scene there are for a step to suit."""

import numpy as np

from eupnea.core.arrays import Array
from eupnea.data.scenes.recipe import Recipe
from eupnea.data.scenes.scene import FRAME_RATE_HZ, Scene
from eupnea.data.scenes.steps import Stage
from eupnea.models.breath.augmentation import bands
from eupnea.models.breath.augmentation.band_mixer import BandMixer
from eupnea.models.breath.augmentation.playing import VOICES, Player
from eupnea.models.breath.augmentation.tracks import Track

#: How much of a stethoscope's dullness other sounds get, as an exponent.
_DULLED = (0.3, 0.9)
#: A band with less than this share of the loudest one's power is beyond the recorder's bandwidth.
_EMPTY_SHARE = 1e-7
#: The lowest bands are rumble. A breath is heard if it stands out in a few of the others.
_RUMBLE_BANDS, _CLEAR_BANDS = 2, 4


class TrackStage(Stage):
    mixer: BandMixer

    def __init__(
        self, rng: np.random.Generator, recipe: Recipe, props: dict[str, list[Track]], track: Track, frames: int
    ) -> None:
        mixer = BandMixer(rng)
        self.rng, self.track, self.frames, self.player = rng, track, frames, Player(mixer, recipe, props)
        scene, self.drawn = self.player.play(track, frames)
        super().__init__(mixer, scene, self._prop, 0.0)
        self.measure()
        self.voiced, self.permuted = track.kind in (*VOICES, "snore"), False
        #: The steady noise that has been added, by band.
        self.steady: Array = np.zeros_like(self.typical)

    def measure(self) -> None:
        """Takes the scene as it is now for the main sound."""
        sound = self.scene.sound
        self.power, self.floor = self.mixer.power(sound) + 1e-20, bands.noise_floor(sound)
        self.typical = bands.typical_power(sound)
        share = np.maximum.accumulate(self.typical[::-1])[::-1] / self.typical.max()
        dulled = share ** self.rng.uniform(*_DULLED) if self.track.muffled else np.ones_like(share)
        self._response = np.where(share < _EMPTY_SHARE, share, dulled).astype(np.float32)[:, None]

    def as_recorded(self, other: Scene) -> Scene:
        """What is added must not be known by a bandwidth that the track's recorder lacks."""
        other.sound = other.sound * self._response
        return other

    def _prop(self, kind: str, frames: int) -> Scene | None:
        track = self.player.choose(kind)
        if track is None or track is self.track:
            return None
        return self.as_recorded(self.player.play(track, frames, is_prop=True)[0])

    @property
    def clearness(self) -> float:
        """The main sound's power over the steady noise, in the bands where that is best."""
        return float(np.sort((self.typical / (self.steady + 1e-30))[_RUMBLE_BANDS:])[-_CLEAR_BANDS])

    @property
    def length_s(self) -> float:
        return self.frames / FRAME_RATE_HZ

    @property
    def in_air(self) -> bool:
        return not self.track.muffled

    @property
    def is_open(self) -> bool:
        """More can be added: it has not been through a suppressor, which comes after the room."""
        return not self.track.processed.keys() & {"call", "neural_suppressor"}

    @property
    def breathes(self) -> bool:
        return self.track.breathing and self.is_open

    @property
    def has_lull(self) -> bool:
        """Under loud noise, a pause or a quieter stretch could not be told from the rest."""
        return self.held is not None or self.turned is not None
