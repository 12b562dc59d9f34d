"""Bytes, open files, chunks and pipes, as programs hand them over."""

import array
import io
import json
import os
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eupnea import EupneaError, Monitor, analyze
from eupnea.audio.live import open_pipe
from eupnea.audio.pcm import PcmStream
from eupnea.audio.source import Source
from eupnea.monitor import follow
from tests.audio.mishaps import muxed, saved
from tests.sounds import RATE, breathing

SOUND = breathing(30, 8)
PCM = (SOUND * 32768).astype("<i2")
quick_monitor = partial(Monitor, wheeze="off")


class OneWay:
    """As the body of a request: it gives a little at a time, and cannot seek."""

    def __init__(self, content):
        self._file = io.BytesIO(content)

    def read(self, count):
        return self._file.read(min(count, 33))


@pytest.mark.parametrize("wrap", [bytes, bytearray, memoryview, io.BytesIO, OneWay])
def test_a_file_or_pcm_without_a_path(wrap):
    expected = analyze(PCM, RATE)
    assert expected.rate_bpm == pytest.approx(30, abs=1)
    assert analyze(wrap(PCM.tobytes()), RATE) == analyze(wrap(saved(PCM))) == expected
    assert analyze(wrap(muxed(SOUND, "ipod", "aac"))).rate_bpm == pytest.approx(30, abs=1)


def test_an_open_file_is_named_and_left_as_it_was(tmp_path):
    (tmp_path / "a").write_bytes(saved(PCM))
    with (tmp_path / "a").open("rb") as file:
        assert analyze(file) == analyze(tmp_path / "a")
        assert file.read() == saved(PCM)
        assert "seek(0)" in analyze(file).error
    for unreadable in (file, io.StringIO("text")):
        with pytest.raises(EupneaError, match=r"not open|binary"):
            analyze(unreadable)


def test_a_header_overrules_a_given_rate():
    result = analyze(saved(PCM), 16000)
    assert result.rate_bpm == pytest.approx(30, abs=1) and "states 8000 Hz" in result.warnings[0]


@pytest.mark.parametrize(
    "wrong",
    [
        lambda: analyze(None),
        lambda: analyze({"a": 1}, RATE),
        lambda: analyze(["a.wav", "b.wav"]),
        lambda: analyze([[1, 2], [3]], RATE),
        lambda: analyze(SOUND.astype(complex), RATE),
        lambda: analyze(SOUND, "8000"),
        lambda: analyze(PCM.tobytes(), float("nan")),
        lambda: analyze(SOUND, RATE, method=["blstm"]),
        lambda: analyze(SOUND, RATE, model=3),
        lambda: analyze(SOUND, RATE, alarms={"rate_low_bpm": 3}),
        lambda: Monitor(None),
        lambda: Monitor(RATE).push("text"),
        lambda: Monitor(RATE).push(saved(SOUND, sample_rate=16000)),
        lambda: Monitor(RATE).push(saved(SOUND, "FLAC")),
        lambda: Monitor(RATE).stall("1"),
    ],
)
def test_wrong_calls(wrong):
    with pytest.raises(EupneaError):
        wrong()


def pieces(whole, size):
    return [whole[start : start + size] for start in range(0, len(whole), size)]


@pytest.mark.parametrize(
    "chunks",
    [
        pytest.param(lambda: pieces(bytearray(PCM.tobytes()), 333), id="bytes, split inside samples"),
        pytest.param(lambda: map(saved, pieces(PCM, 3000)), id="a WAV each"),
        pytest.param(lambda: [array.array("h", PCM.tolist())], id="array"),
        pytest.param(lambda: [chunk[None] for chunk in pieces(PCM, 999)], id="[1, frames]"),
        pytest.param(lambda: [np.stack([c, c]) for c in np.split(PCM, [99, 101, 102])], id="[channels, frames]"),
        pytest.param(lambda: np.split(np.stack([PCM, PCM], 1), [0, 1, 3]), id="[frames, channels]"),
    ],
)
def test_push_takes_what_analyze_takes(chunks):
    monitor = quick_monitor(RATE, phases="envelope")  # so that the last update is a reading
    last = [update for chunk in chunks() for update in monitor.push(chunk)][-1]
    assert (last.time_s, last.rate_bpm) == (8, pytest.approx(analyze(PCM, RATE).rate_bpm, abs=0.02))


@given(size=st.integers(1, 200), subtype=st.sampled_from(["PCM_U8", "PCM_16", "PCM_24", "FLOAT", "ULAW"]))
def test_headers_are_found_wherever_a_stream_is_cut(size, subtype):
    stereo = np.linspace(-0.5, 0.5, 600).reshape(-1, 2)
    content, stream = b"".join(saved(piece, subtype=subtype) for piece in np.split(stereo, 3)), PcmStream(None)
    blocks = [*map(stream.feed, pieces(content, size)), stream.feed(b"", last=True)]
    np.testing.assert_allclose(np.concatenate([block for block in blocks if len(block)]), stereo, atol=0.02)
    assert stream.sample_rate == RATE


def test_a_wav_on_standard_input():
    command = [sys.executable, "-m", "eupnea", "monitor", "-", "--wheeze", "off"]
    done = subprocess.run(command, input=saved(np.stack([SOUND] * 2, 1), sample_rate=22050), capture_output=True)
    last = json.loads(done.stdout.splitlines()[-1])
    assert (last["time_s"], last["rate_bpm"]) == (8, pytest.approx(30, abs=1))
    raw = subprocess.run(command, input=PCM.tobytes(), capture_output=True)
    assert raw.returncode == 2 and b"add --sample-rate" in raw.stderr


def test_sound_in_bursts_is_not_padded(monkeypatch):
    monkeypatch.setattr("eupnea.audio.live.STALL_S", 0.05)
    reading, writing = os.pipe()

    def send():
        with os.fdopen(writing, "wb", 0) as pipe:
            for burst in pieces(PCM, 3 * RATE):
                time.sleep(0.2)
                pipe.write(burst.tobytes())

    threading.Thread(target=send).start()
    source, sizes = open_pipe(reading, RATE, 1, "s16le"), []
    source.blocks = (sizes.append(len(block)) or block for block in source.blocks)
    updates = [update for update in follow(source, quick_monitor, print) if not update.alerts.count("signal_lost")]
    os.close(reading)
    assert 0 in sizes and updates == quick_monitor(RATE).push(PCM)


def test_a_stall_moves_the_alarm_clock_and_not_the_sound():
    monitor = quick_monitor(RATE)
    monitor.push(PCM)
    assert monitor.stall(9) == []
    assert monitor.push(PCM[: RATE // 2])[0].status == "ok" and monitor.stall(9) == []
    [lost] = monitor.stall(1)
    assert (lost.time_s, lost.rate_bpm, lost.alerts) == (8.5, None, ("signal_lost",))
    after = monitor.push(PCM)
    assert (after[0].time_s, after[0].rate_bpm, after[0].alerts) == (9, None, ())
    assert after[-1].rate_bpm == pytest.approx(30, abs=1)


def test_a_pipe_that_falls_quiet_raises_the_alarm():
    source = Source(RATE, iter([SOUND[:RATE, None], *[np.zeros((0, 1))] * 10]))
    assert [update.alerts for update in follow(source, quick_monitor, print)] == [(), (), ("signal_lost",)]
