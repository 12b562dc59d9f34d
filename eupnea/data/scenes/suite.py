"""The seeded scenes on which a model is calibrated and measured, built from one side of a partition."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from eupnea.arrays import SAMPLE_RATE, Array
from eupnea.data.recording import LabelledRecording
from eupnea.data.scenes.clips import label_clip
from eupnea.data.scenes.mixer import Mixer
from eupnea.data.scenes.scene import FRAME_RATE_HZ, Scene, join, to_frames, to_samples
from eupnea.data.simulate.distractors import simulate_distractor
from eupnea.data.spans import read_span
from eupnea.intervals import Interval

PAUSE_S, ALONE_S, ECHO_S = 25, 20, 0.5
#: How far the room lies above the breath.
_ROOM_DB = {"room": 0, "bedside": 6, "held breath": -10}
#: Another person's voice, or a snore, is put this far above the breath. One's own keeps its true level.
_VOICE_DB = 15
_LONGEST_S = 60
_SIMULATED = {"laughter": "laughter", "claps": "claps", "beeps": "beeps", "hiss": "bursts of hiss"}


@dataclass(frozen=True)
class Trial:
    scene: str
    #: The recording or clip that it is built around.
    name: str
    subject: str
    samples: Array
    breathing: bool = False
    rate_bpm: float | None = None
    #: What was put in, and when: `pause`, or a kind of sound.
    events: tuple[Interval, ...] = ()


def _rng(*names: object) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(names).encode()))


class Suite:
    def __init__(self, recordings: Sequence[LabelledRecording], repeats: int = 4) -> None:
        """Each recording of breathing is put into each scene `repeats` times, with other rooms and voices."""
        self._recordings, self._repeats = recordings, repeats
        self._clip = cache(self._read_clip)

    def clips(self, kind: str) -> list[LabelledRecording]:
        return [recording for recording in self._recordings if recording.kind == kind]

    @staticmethod
    def _read_clip(recording: LabelledRecording) -> Scene:
        return label_clip(read_span(recording, SAMPLE_RATE), recording.kind)

    def _voice(self, mixer: Mixer, kind: str, breather: LabelledRecording, power: float) -> Scene | None:
        clips = self.clips(kind)
        # A held vowel is a voice, but it is not talk.
        own = [
            c for c in clips if (c.cohort, c.subject) == (breather.cohort, breather.subject) and "vowel" not in c.file
        ]
        if own:
            return self._clip(own[mixer.rng.integers(len(own))])
        return mixer.at_level(self._clip(clips[mixer.rng.integers(len(clips))]), power, _VOICE_DB) if clips else None

    def around(self, recording: LabelledRecording) -> Iterator[Trial]:
        """The clean recording, and then its scenes, as far as this side has rooms and voices for them."""
        samples = read_span(recording, SAMPLE_RATE)
        clean = Trial("clean", recording.name, recording.subject, samples, True, recording.rate_bpm)
        yield clean
        if not recording.paced and len(samples) > 1.5 * _LONGEST_S * SAMPLE_RATE:
            return
        breath, rooms = Scene.without_breath(to_frames(samples[: 90 * SAMPLE_RATE])), self.clips("room")
        first_room = _rng(recording.name).integers(max(1, len(rooms)))
        for repeat in range(self._repeats):
            mixer = Mixer(_rng(recording.name, repeat))
            power = mixer.power(breath.sound)
            middle = int(breath.frames * mixer.rng.uniform(0.4, 0.6))
            at_s = middle / FRAME_RATE_HZ
            staged = {
                "room": (breath, ()),
                "bedside": (mixer.echo(breath, ECHO_S, 0.2), ()),
                "held breath": (
                    mixer.hold_breath(breath, middle, PAUSE_S * FRAME_RATE_HZ),
                    (Interval(at_s, at_s + PAUSE_S, "pause"),),
                ),
            }
            for name, (scene, events) in staged.items() if rooms else ():
                room = self._clip(rooms[(first_room + repeat) % len(rooms)])
                sound = mixer.in_room(scene, room, power, _ROOM_DB[name]).sound
                yield replace(clean, scene=name, samples=to_samples(sound), events=events)
            cough, talk = (self._voice(mixer, kind, recording, power) for kind in ("cough", "speech"))
            if cough and talk:
                scene = join([mixer.interrupt(breath, middle, cough), talk])
                end_s = scene.frames / FRAME_RATE_HZ
                coughing = Interval(at_s, at_s + cough.frames / FRAME_RATE_HZ, "cough")
                talking = Interval(end_s - talk.frames / FRAME_RATE_HZ, end_s, "speech")
                yield replace(clean, scene="interrupted", samples=to_samples(scene.sound), events=(coughing, talking))

    def _alone(self, name: str, clip: LabelledRecording, repeated_s: float = 0, start: int = 0) -> Trial:
        scene = self._clip(clip)
        scene = scene.cut(start, start + round(repeated_s * FRAME_RATE_HZ)) if repeated_s else scene
        events = (Interval(0, scene.frames / FRAME_RATE_HZ, clip.kind or ""),)
        return Trial(name, clip.name, clip.subject, to_samples(scene.sound), clip.breathing, None, events)

    def without_breathing(self) -> Iterator[Trial]:
        """Rooms, talk, and rhythms of other kinds. A short clip is played over and over."""
        for room in self.clips("room"):
            for repeat in range(self._repeats):
                yield self._alone("empty room", room, ALONE_S * (0.5 + repeat % 3 / 2), 7 * FRAME_RATE_HZ * repeat)
        for clip in self.clips("speech"):
            if self._clip(clip).frames > 3 * FRAME_RATE_HZ and "vowel" not in clip.file:
                yield self._alone("talk alone", clip)
        for clip in self.clips("cough")[:: 1 + len(self.clips("cough")) // 40]:
            yield self._alone("fit of coughing", clip, ALONE_S)
        for clip in self.clips("other"):
            yield self._alone("alarms and animals", clip, ALONE_S)
        seed = self._recordings[0].name if self._recordings else ""
        for kind, name in _SIMULATED.items():
            for number in range(5 * self._repeats):
                samples = simulate_distractor(kind, ALONE_S, _rng(seed, kind, number))
                yield Trial(f"{name} (simulated)", f"{kind} {number}", str(number), samples)

    def named_clips(self) -> Iterator[Trial]:
        """Each clip of a cough, speech or a cry as it is, and each of snoring played over and over."""
        for kind in ("cough", "speech", "cry", "snore"):
            for clip in self.clips(kind):
                yield self._alone(f"{kind} clip", clip, 30 if kind == "snore" else 0)
