"""Files as sleep labs and field recorders write them, built from the formats' descriptions."""

import struct

import numpy as np

from tests.audio.mishaps import saved
from tests.sounds import RATE

PATIENT = "MCH-0234567 F 02-MAY-1951 Haagse_Harry"


def edf(
    signals, seconds, *, bdf=False, onsets_s=None, start="01.03.2623.30.00", recording="X", filters="", records=None
):
    """`signals` are pairs of a label and samples from -1 to 1. Records last a second."""
    width, top = (3, 2**23) if bdf else (2, 2**15)
    rows = [
        (np.asarray(samples) * (top - 1)).astype("<i4").view("u1").reshape(-1, 4)[:, :width].reshape(seconds, -1)
        for _, samples in signals
    ]
    labels, kind = [label for label, _ in signals], "BDF" if bdf else "EDF"
    if onsets_s is not None:  # first, so that it shifts the others
        notes = b"".join(f"+{onset_s}\x14\x14\0".encode().ljust(24, b"\0") for onset_s in onsets_s)
        rows, labels = [np.frombuffer(notes, "u1").reshape(seconds, -1), *rows], [f"{kind} Annotations", *labels]
    count = len(rows)
    fields = [("\xffBIOSEMI" if bdf else "0", 8), (PATIENT, 80), (recording, 80), (start, 16), (256 * (count + 1), 8)]
    fields += [("" if onsets_s is None else f"{kind}+D", 44), (records or seconds, 8), (1, 8), (count, 4)]
    fields += [(label, 16) for label in labels] + [("", 80)] * count + [("uV", 8)] * count
    fields += ([(-top, 8)] * count + [(top - 1, 8)] * count) * 2 + [(filters, 80)] * count
    fields += [(row.shape[1] // width, 8) for row in rows] + [("", 32)] * count
    return "".join(str(value).ljust(size) for value, size in fields).encode("latin-1") + np.hstack(rows).tobytes()


def with_chunk(wav, name, body, last=False):
    chunk = name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)
    content = wav[8:] + chunk if last else wav[8:36] + chunk + wav[36:]
    return b"RIFF" + struct.pack("<I", len(content)) + content


def broadcast(samples, made, since_midnight_s=0):
    bext = bytes(320) + made.encode() + struct.pack("<Q", round(since_midnight_s * RATE)) + bytes(256)
    return with_chunk(saved(samples), b"bext", bext)


def audiomoth(samples, stated, device="24F319055FDF2F5B"):
    comment = f"Recorded at {stated} by AudioMoth {device} at medium gain.".encode().ljust(432, b"\0")
    return with_chunk(saved(samples), b"LIST", b"INFOICMT" + struct.pack("<I", len(comment)) + comment)


def marker(blocks):
    return np.array([1 if blocks >> bit & 1 else -1 for bit in range(32)] + [0] * 224, np.int16)
