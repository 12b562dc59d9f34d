"""Draws a training scene around a track: who else sounds, when the breath stops, the room and the recorder."""

from dataclasses import dataclass, field, replace

import numpy as np

from eupnea.arrays import Array
from eupnea.data.scenes.scene import FRAME_RATE_HZ, NAMES, Scene, join
from eupnea.models.breath import augment
from eupnea.models.breath.band_mixer import BandMixer
from eupnea.models.breath.tracks import Track

_VOICES = ("cough", "speech", "cry")
_VOICE_SHARES = (0.48, 0.42, 0.1)
#: A breath this far below its room may not be there to hear, so its labels count for less.
_BURIED_DB = 7
_SHORTEST_PAUSE_S = 7


@dataclass
class Props:
    """What scenes are furnished with, all from the training side: clips by their kind, and hearts."""

    tracks: dict[str, list[Track]] = field(default_factory=dict)

    def add(self, kind: str, track: Track, times: int = 1) -> None:
        self.tracks.setdefault(kind, []).extend([track] * times)

    def draw(self, rng: np.random.Generator, kind: str) -> Track | None:
        tracks = self.tracks.get(kind)
        return tracks[rng.integers(len(tracks))] if tracks else None


class SceneDraw:
    """One scene. After `draw`, `audible` says that the breath stands clear, and `voiced` that a voice is in it."""

    def __init__(self, rng: np.random.Generator, track: Track, props: Props) -> None:
        self._rng, self._track, self._props = rng, track, props
        self._mixer = BandMixer(rng)
        self.audible = True
        self.voiced = track.kind in (*_VOICES, "snore")

    def draw(self, frames: int) -> Scene:
        rng, track = self._rng, self._track
        gaps = self._plan_gaps(frames) if track.breathing else []
        scene = self._foreground(frames - sum(gap if isinstance(gap, int) else gap.frames for gap in gaps))
        self._power = self._mixer.power(scene.sound) + 1e-20
        self._typical = augment.typical_power(scene.sound)
        self._response = self._draw_response()
        if track.breathing and not track.kind and not track.muffled and rng.random() < 0.12:
            self._snore(scene)
        for gap in gaps:
            scene = self._insert(scene, gap)
        if rng.random() < 0.25:
            self._overlay(scene)
        if not track.muffled and rng.random() < 0.3:
            scene = self._mixer.echo(scene, rng.uniform(0.15, 0.9), rng.choice([0, 0.2, 0.5, 0.75]))
        paused = any(isinstance(gap, int) for gap in gaps)
        in_room = rng.random() < (0.85 if paused else 0.3 if track.muffled else 0.6)
        if in_room:
            scene = self._add_room(scene, paused)
        scene.sound = self._record(scene.sound, hiss=rng.random() < (0.2 if in_room else 0.55))
        return scene

    def _foreground(self, frames: int) -> Scene:
        rng, track = self._rng, self._track
        if track.kind in _VOICES or (track.kind == "other" and rng.random() < 0.5):
            return self._bout(track, frames)
        scene = augment.replay(rng, track, frames)
        if track.turns_start_at_inhale and rng.random() < 0.5:
            scene.sound = augment.vary_breaths(rng, scene)
        if track.phase_weight == 1 and not track.muffled and rng.random() < 0.14:
            augment.gate_inhales(rng, scene)
        if rng.random() < 0.7:
            scene.sound = augment.warp_bands(rng, scene.sound)
        return scene

    def _play(self, track: Track) -> Scene:
        """A whole clip, from a somewhat different throat."""
        speed = np.exp(self._rng.normal(0, 0.12))
        clip = track.scene.take(np.arange(0, track.scene.frames - 0.5, speed).astype(np.intp))
        clip.sound = augment.colour(self._rng, augment.warp_bands(self._rng, clip.sound, 0.6))
        return clip

    def _bout(self, track: Track, frames: int) -> Scene:
        """Clips of one kind, one after another. The same one again and again makes a rhythm that is no breath."""
        rng, same = self._rng, self._rng.random() < 0.5
        clip = self._play(track)
        power, floor, rest = self._mixer.power(clip.sound), augment.noise_floor(clip.sound), rng.uniform(0, 2) ** 2
        floor = np.minimum(floor, 1e-3 * augment.typical_power(clip.sound))
        parts: list[Scene] = []
        while sum(part.frames for part in parts) < frames + 40:
            quiet = int(FRAME_RATE_HZ * rest * (rng.uniform(0.9, 1.1) if same else rng.random()))
            parts += [clip, Scene.without_breath(self._mixer.noise(floor, quiet))]
            if not same:
                other = self._props.draw(rng, track.kind or "") or track
                clip = self._mixer.at_level(self._play(other), power, rng.uniform(-2, 6))
        whole = join(parts)
        start = int(rng.integers(40)) if rng.random() < 0.6 else int(rng.integers(whole.frames - frames))
        return whole.cut(start, start + frames)

    def _draw_voice(self, longest: int) -> Scene | None:
        rng = self._rng
        kind = _VOICES[rng.choice(len(_VOICES), p=_VOICE_SHARES)]
        track = self._props.draw(rng, kind)
        if track is None:
            return None
        self.voiced = True
        clip = self._bout(track, longest) if kind == "speech" and rng.random() < 0.3 else self._play(track)
        frames = min(clip.frames, int(longest * rng.uniform(0.4, 1)) + 1)
        start = int(rng.integers(clip.frames - frames + 1))
        return clip.cut(start, start + frames)

    def _plan_gaps(self, frames: int) -> list[Scene | int]:
        """What the breathing stops for: voices, and pauses of so many frames."""
        rng, length_s = self._rng, frames / FRAME_RATE_HZ
        gaps: list[Scene | int] = []
        spare = int(0.62 * frames)
        if length_s >= 15 and rng.random() < (0.45 if length_s >= 30 else 0.15):
            pause = int(rng.uniform(_SHORTEST_PAUSE_S * FRAME_RATE_HZ, 0.75 * frames))
            gaps.append(pause)
            spare -= pause
        count = rng.integers(1, 4) if length_s >= 7 and rng.random() < (0.25 if self._track.muffled else 0.4) else 0
        for _ in range(count):
            if spare > FRAME_RATE_HZ and (voice := self._draw_voice(min(spare, int(0.45 * frames)))):
                gaps.insert(0, voice)
                spare -= voice.frames
        return gaps

    def _draw_response(self) -> Array:
        """[bands, 1]: what is added must not be known by a bandwidth that the track's recorder lacks."""
        share = np.maximum.accumulate(self._typical[::-1])[::-1] / self._typical.max()
        dulled = share ** self._rng.uniform(0.3, 0.9) if self._track.muffled else np.ones_like(share)
        return np.where(share < 1e-7, share, dulled).astype(np.float32)[:, None]

    def _as_recorded(self, scene: Scene) -> Scene:
        return replace(scene, sound=scene.sound * self._response)

    def _insert(self, scene: Scene, gap: Scene | int) -> Scene:
        rng, mixer = self._rng, self._mixer
        at = int(rng.choice([0, scene.frames, rng.uniform(0.15, 0.85) * scene.frames], p=[0.12, 0.28, 0.6]))
        borders = np.flatnonzero(np.diff(np.floor(scene.turns)) > 0)
        if 0 < at < scene.frames and len(borders) and rng.random() < 0.5:
            at = int(rng.choice(borders))
        floor = augment.noise_floor(scene.sound) * rng.choice([1, 1.5, 0.3, 1e-9])
        if isinstance(gap, int):
            scene = mixer.hold_breath(scene, at, gap)
            scene.sound[:, at : at + gap] = mixer.noise(floor, gap)
            return scene
        gap = mixer.at_level(self._as_recorded(gap), self._power, rng.uniform(-3, 32))
        gap.sound += mixer.noise(floor, gap.frames)
        return mixer.interrupt(scene, at, gap)

    def _snore(self, scene: Scene) -> None:
        rng = self._rng
        track = self._props.draw(rng, "snore")
        if track is None or not self._track.turns_start_at_inhale:
            return
        snore = self._as_recorded(self._play(track))
        sounding = np.flatnonzero(snore.named[NAMES.index("snore")] == 1)
        if not len(sounding):
            return
        sounding = sounding[: np.argmax(np.diff(sounding, append=-1) != 1) + 1]
        level_db, share, depth = rng.uniform(5, 28), rng.choice([0.4, 1, 1]), rng.uniform(0.25, 0.42)
        inhaling = (scene.turns % 1 > 0.03) & (scene.turns % 1 < depth)
        for first, last in np.flatnonzero(np.diff(inhaling, prepend=False, append=False)).reshape(-1, 2).tolist():
            if last - first >= 0.4 * FRAME_RATE_HZ and rng.random() < share:
                one = snore.take(np.linspace(sounding[0], sounding[-1], last - first).astype(np.intp))
                one.sound *= np.hanning(one.frames + 2)[1:-1].astype(np.float32) ** rng.uniform(0.3, 2)
                self._mixer.overlay(scene, first, one, self._power, level_db + rng.normal(0, 2.5))
                self.voiced = True

    def _overlay(self, scene: Scene) -> None:
        rng = self._rng
        for _ in range(rng.integers(1, 3)):
            track = self._props.draw(rng, "other") if rng.random() < 0.5 else None
            other = self._play(track) if track else self._draw_voice(scene.frames // 3)
            if other:
                at, level_db = int(rng.integers(scene.frames)), rng.uniform(-10, 15) if track else rng.uniform(0, 25)
                other = self._as_recorded(other.cut(0, min(other.frames, scene.frames // 3)))
                self._mixer.overlay(scene, at, other, self._power, level_db)

    def _add_room(self, scene: Scene, paused: bool) -> Scene:
        rng = self._rng
        if self._track.kind in _VOICES:
            level_db = rng.uniform(-35, -3)
        elif paused or self._track.muffled:
            level_db = rng.uniform(-20, 1)
        else:
            level_db = rng.triangular(-22, 3, 11)
        for quieter_db in (0, rng.uniform(0, 12))[: 1 + (rng.random() < 0.25)]:
            if track := self._props.draw(rng, "room"):
                room = augment.replay(rng, track, scene.frames)
                room.sound = augment.colour(rng, augment.warp_bands(rng, room.sound, 1.5))
                scene = self._mixer.in_room(scene, self._as_recorded(room), self._power, level_db - quieter_db)
        if self._track.breathing and level_db > _BURIED_DB:
            scene.certainty *= 0.5
        return scene

    def _record(self, power: Array, hiss: bool) -> Array:
        rng, frames = self._rng, power.shape[1]
        if rng.random() < (0.3 if self._track.muffled else 0.05) and (track := self._props.draw(rng, "heart")):
            heart = augment.replay(rng, track, frames).sound
            ratio = np.median(self._typical[1:6] / (heart[1:6].mean(1) + 1e-12))
            power = power + heart * np.float32(ratio * 10 ** rng.uniform(-1, 1))
        if rng.random() < 0.2:
            augment.add_knocks(rng, power)
        if hiss:
            mean = self._mixer.draw_hiss(self._typical)
            power = self._mixer.add(power, self._mixer.noise(mean, frames))
            self.audible = bool(np.sort((self._typical / mean)[2:])[-4] > 1.5)
        return augment.cut_bands(rng, augment.colour(rng, augment.ride_gain(rng, power)))
