"""Files as recorders and networks leave them."""

import io
from fractions import Fraction

import av
import soundfile
import soxr

from eupnea.audio.streams import open_stream
from tests.sounds import RATE, breathing

SOUND = breathing(15, 24)


def saved(samples, container="WAV", subtype="PCM_16", sample_rate=RATE, **options):
    file = io.BytesIO()
    resampled = samples if sample_rate == RATE else soxr.resample(samples, RATE, sample_rate)
    soundfile.write(file, resampled, sample_rate, subtype, format=container, **options)
    return file.getvalue()


def muxed(tracks, container, codec, retime=lambda time_s: time_s, sample_rate=RATE, default=None, **options):
    """`retime` gives each packet's new time, or None to lose it."""
    file, tracks = io.BytesIO(), tracks if isinstance(tracks, list) else [tracks]
    with av.open(file, "w", container, options=options) as out:
        settings = {"options": {"compression_level": "0"}} if codec == "libopus" else {}
        streams = [out.add_stream(codec, sample_rate, layout="mono", **settings) for _ in tracks]
        if default is not None:
            streams[default].disposition = av.stream.Disposition.default
        for stream, samples in zip(streams, tracks, strict=True):
            frame = av.AudioFrame.from_ndarray(soxr.resample(samples, RATE, sample_rate)[None], "flt", "mono")
            frame.sample_rate, frame.pts, frame.time_base = sample_rate, 0, Fraction(1, sample_rate)
            for packet in [*stream.encode(frame), *stream.encode()]:
                if (time_s := retime(float(packet.pts * packet.time_base))) is not None:
                    packet.pts = packet.dts = round(time_s / packet.time_base)
                    out.mux(packet)
    return file.getvalue()


def patched(content, at, new):
    return content[:at] + new + content[at + len(new) :]


def read(content):
    """The length of the sound, the warnings and the doubts, without an analysis."""
    source = open_stream(io.BytesIO(content))
    duration_s = sum(map(len, source.blocks)) / source.sample_rate
    return duration_s, " ".join(source.faults.warnings(duration_s)), " ".join(source.faults.doubts(duration_s))
