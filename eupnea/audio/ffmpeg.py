"""Reading with FFmpeg: one sound track with its timestamps, held against what the file promises."""

from collections.abc import Iterator
from typing import Any

import av
import numpy as np

from eupnea.audio.faults import Faults
from eupnea.audio.parts import Part
from eupnea.audio.source import check_limits
from eupnea.audio.timeline import Stretch
from eupnea.errors import AudioError

# Not all that FFmpeg has: playlists would make it open other files or addresses, and some formats fit any bytes.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dss,dts,dtshd,eac3,flac,flv,iff,ilbc,loas,matroska,mlp,mov,mp3,mpc,mpc8,"
    "mpeg,mpegts,mxf,nistsphere,nut,ogg,oma,qcp,rm,shn,sox,tak,truehd,tta,voc,w64,wav,wtv,wv"
)
#: Bare frames, whose timestamps FFmpeg only counts up, so damage leaves no gap. A frame's first byte, and its mask.
_FRAME_STARTS = {
    **dict.fromkeys(("mp3", "aac"), (0xFF, 0xFF)),
    **dict.fromkeys(("ac3", "eac3"), (0x0B, 0xFF)),
    "amr": (0x04, 0x87),
    "loas": (0x56, 0xFF),
    "dts": (0, 0),
}
#: Broadcast clocks start anywhere, and so does any that starts later than this.
_ANY_START, _LATEST_START_S = ("mpegts", "mpeg"), 600
#: What may follow the last packet: tags, padding, and in some containers so many bytes of index for each packet.
_TRAILER_BYTES, _TRAILER_SHARE = 4096, 0.02
_INDEX_BYTES = {"avi": 16, "caf": 4, "mxf": 32}
#: An encoder's delay and padding can make up this much of a stated length.
_PADDING_S = 0.3
_AMR_COMFORT_BYTES = 6
_DEFAULT_TRACK = 1


class Reader:
    """`track` counts the sound tracks from 1; None is the default one."""

    def __init__(self, part: Part, faults: Faults, track: int | None = None) -> None:
        self._part, self._faults = part, faults
        part.view.seek(0)
        try:
            # As `options`, these crash PyAV before 17.1 on a file whose streams appear late, such as FLV or MPEG.
            allowed = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
            self._container: Any = av.open(part.view, "r", container_options=allowed, metadata_errors="ignore")
        except (av.FFmpegError, UnicodeError) as error:
            raise AudioError(_why_unreadable(part)) from error
        streams: dict[int, Any] = dict(enumerate(self._container.streams.audio, 1))
        if not streams:
            raise AudioError("the file has no sound track")
        #: The default first, and those without a decoder last.
        self.tracks = sorted(streams, key=lambda n: (streams[n].codec_context is None, not _is_default(streams[n])))
        self._stream = streams.get(track or 0, streams[self.tracks[0]])
        if self._stream.codec_context is None:
            raise AudioError("FFmpeg has no decoder for its sound")
        if self._stream.codec_context.name in ("flac", "ac3", "eac3"):  # or damage is decoded, as a burst of noise
            self._stream.codec_context.options = {"err_detect": "crccheck+explode"}
        in_wav = self._container.format.name == "wav" and "mp3" in self._stream.codec_context.name
        self._format = "mp3" if in_wav else self._container.format.name
        self.tags: dict[str, str] = dict(self._container.metadata)
        self.stated_s = self._stated_s()
        self._packets = self._packet_bytes = self._reach = 0
        self._last_packets: dict[int, Any] = {}

    def stretches(self) -> Iterator[Stretch]:
        with self._container:
            stated_s, origin_s = self.stated_s, self._origin_s()
            if stated_s < self._part.view.size / 100:  # a length that so few bytes cannot hold is a wild one
                check_limits(1000, 1, 1000 * stated_s)
            sound_s = 0.0
            for stretch in self._decode(origin_s):
                sound_s += len(stretch.samples) / stretch.sample_rate
                yield stretch
            missing_s = stated_s - (sound_s if self._format in _FRAME_STARTS else self._packets_s())
            if missing_s > max(_PADDING_S, 0.001 * stated_s):
                self._faults.missing_s += missing_s
            self._faults.unread_bytes += self._unread_bytes()

    def _decode(self, origin_s: float) -> Iterator[Stretch]:
        tick_s = float(self._stream.time_base)
        first_byte, mask = _FRAME_STARTS.get(self._format, (0, 0))
        bare, amr = self._format in _FRAME_STARTS, "amr" in self._stream.codec_context.name
        converter: Any = None
        form, broken = None, False
        last: Stretch | None = None
        decoded_s = 0.0
        for packet in self._demux():
            # AMR marks a pause by frames that FFmpeg's decoder rejects.
            comfort = amr and packet.size <= _AMR_COMFORT_BYTES
            damaged = bool(mask and packet.size) and memoryview(packet)[0] & mask != first_byte
            try:
                frames = packet.decode()
            except av.FFmpegError:
                frames, damaged = [], True
            if damaged and packet.size and not comfort:
                self._faults.damaged_packets += 1
                broken = bare
            for frame in frames:
                if form != (form := (frame.sample_rate, frame.format.name, frame.layout.name)):
                    check_limits(frame.sample_rate, frame.layout.nb_channels, 0)
                    converter = av.AudioResampler("flt", frame.layout, frame.sample_rate)
                # Bare frames may change their sample rate, which FFmpeg's count does not follow.
                time_s = None if frame.pts is None or (bare and not amr) else frame.pts * tick_s - origin_s
                for converted in converter.resample(frame):
                    channels = converted.layout.nb_channels
                    samples = np.frombuffer(converted.planes[0], np.float32, converted.samples * channels)
                    yield (last := Stretch(samples.reshape(-1, channels), frame.sample_rate, time_s, broken))
                    decoded_s = (decoded_s if time_s is None else time_s) + converted.samples / frame.sample_rate
                    time_s, broken = None, False
        if last is None:
            raise AudioError("no sound could be decoded; the file is damaged")
        if (amr or not bare) and (packet := self._last_packets.get(self._stream.index)) is not None:
            end_s = (packet.pts + (packet.duration or 0)) * tick_s - origin_s
            if end_s - decoded_s > (0 if amr else _PADDING_S):  # the track ends in a gap
                yield Stretch(last.samples[:0], last.sample_rate, end_s)

    def _demux(self) -> Iterator[Any]:
        """The track's packets. Those of the others count towards the bytes and the time that were read."""
        wanted, position = self._stream.index, None
        try:
            for packet in self._container.demux():
                if packet.size:
                    self._packets += 1
                    self._packet_bytes += packet.size
                    # Packets of one page or block share its position.
                    start = self._reach if packet.pos in (None, position) else packet.pos
                    self._reach, position = max(self._reach, start + packet.size), packet.pos
                    if packet.pts is not None:
                        self._last_packets[packet.stream.index] = packet
                if packet.stream.index == wanted:
                    yield packet
        except (av.FFmpegError, IndexError):  # PyAV raises the second when damage looks like a new stream
            self._faults.damaged_packets += 1

    def _origin_s(self) -> float:
        """The timestamp of the recording's start. Sound that begins after it keeps its offset."""
        start_s = (self._container.start_time or 0) / av.time_base
        if self._format in _ANY_START:
            return start_s
        if start_s > _LATEST_START_S:
            self._faults.notes.append(f"The timestamps start at {start_s:.0f} s. Times are counted from there.")
            return start_s
        return min(0.0, (self._stream.start_time or 0) * float(self._stream.time_base))

    def _stated_s(self) -> float:
        """0 where FFmpeg would only estimate it from the bit rate."""
        head = self._part.view.at(0, 64)
        if self._format in _FRAME_STARTS and not any(index in head for index in (b"Xing", b"Info", b"VBRI")):
            return 0.0
        return (self._container.duration or 0) / av.time_base

    def _packets_s(self) -> float:
        ends = [(p.pts + (p.duration or 0)) * p.time_base for p in self._last_packets.values() if p.time_base]
        return float(max(ends, default=np.inf))

    def _unread_bytes(self) -> int:
        part = self._part
        if part.media_bytes is None:
            unread = part.view.size - self._reach - _INDEX_BYTES.get(self._format, 0) * self._packets
        elif self._packets >= sum(stream.frames for stream in self._container.streams):
            unread = part.media_bytes - self._packet_bytes
        else:  # trimmed by an edit list, or cut off
            unread = 0
        reserved = not any(part.view.at(max(0, part.view.size - unread // 2), 4096))
        return unread if unread > _TRAILER_BYTES + _TRAILER_SHARE * part.view.size and not reserved else 0


def _is_default(stream: Any) -> bool:
    disposition = getattr(stream, "disposition", 0)  # PyAV 14.0 has none
    return bool(getattr(disposition, "value", disposition) & _DEFAULT_TRACK)


def _why_unreadable(part: Part) -> str:
    if part.kind == "mp4" and part.media_bytes is None:
        return (
            "it has no index (moov), which is written last: the recorder was stopped before it finished, or the copy "
            "is cut off. Copy it again, or rebuild the index with a tool such as untrunc"
        )
    if part.view.at(0, 23) == b"version https://git-lfs":
        return "a Git LFS pointer, not the recording; run git lfs pull"
    if part.kind not in (None, "id3"):
        return f"its {part.kind} header is damaged or cut off"
    return "not a known audio format, or damaged"
