"""The same recording gives the same rate, however it was saved."""

import struct

import numpy as np
import pytest

from eupnea import analyze
from eupnea.audio.decode import open_file
from tests.sounds import RATE, breathing, encode, write

SOUND = breathing(15, 24)


def assert_same_rate(path, duration_s=24):
    result = analyze(path)
    assert result.status == "ok", (result.error, result.warnings)
    assert result.rate_bpm == pytest.approx(analyze(SOUND, RATE).rate_bpm, abs=0.5)
    assert result.rate_bpm == pytest.approx(15, abs=0.7)
    assert result.duration_s == pytest.approx(duration_s, abs=0.3)
    return result


def patch(path, offset, content):
    data = bytearray(path.read_bytes())
    data[offset : offset + len(content)] = content
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("name", "container", "codec", "options"),
    [
        ("a.m4a", "ipod", "aac", {}),
        ("really m4a.wav", "ipod", "aac", {}),
        ("a.mp3", "mp3", "mp3", {}),
        ("no index.mp3", "mp3", "mp3", {"write_xing": "0", "id3v2_version": "0"}),
        ("a.opus", "ogg", "libopus", {}),
        ("a.3gp", "3gp", "aac", {"sample_rate": 8000}),
        ("video.mp4", "mp4", "aac", {"video": True}),
        ("browser.webm", "webm", "libopus", {"live": "1"}),
        ("a.flv", "flv", "aac", {}),
        ("a.mpg", "mpeg", "mp2", {}),
    ],
)
def test_compressed(tmp_path, name, container, codec, options):
    assert_same_rate(encode(tmp_path / name, SOUND, container, codec, **options))


@pytest.mark.parametrize("name", ["a.aiff", "a.caf", "a.flac", "a.ogg", "Zoë's nuit d'été.WAV"])
def test_containers_and_names(tmp_path, name):
    assert_same_rate(write(tmp_path / name, SOUND))


@pytest.mark.parametrize(
    "subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "IMA_ADPCM", "MS_ADPCM", "ULAW"]
)
def test_wav_encodings(tmp_path, subtype):
    assert_same_rate(write(tmp_path / "a.wav", SOUND, subtype=subtype))


def test_extensible_wav(tmp_path):
    assert_same_rate(write(tmp_path / "a.wav", SOUND, format="WAVEX"))


@pytest.mark.parametrize("sample_rate", [2000, 4000, 11025, 44100, 192000])
def test_sample_rates(tmp_path, sample_rate):
    assert_same_rate(write(tmp_path / "a.wav", SOUND, sample_rate))


@pytest.mark.parametrize("patches", [{4: bytes(4), 40: bytes(4)}, {40: b"\xff" * 4}, {32: struct.pack("<H", 4)}])
def test_wrong_sizes_in_the_header(tmp_path, patches):
    path = write(tmp_path / "a.wav", SOUND)
    for offset, content in patches.items():
        patch(path, offset, content)
    assert_same_rate(path)


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_cut_off(tmp_path, name):
    path = write(tmp_path / name, np.concatenate([SOUND, SOUND[: 4 * RATE]]))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 24 // 28 | 1])
    result = analyze(path)
    assert (result.rate_bpm, result.duration_s) == (pytest.approx(15, abs=0.5), pytest.approx(24, abs=1))


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda x: np.stack([0 * x, x], 1), id="one channel silent"),
        pytest.param(lambda x: np.stack([x, -x], 1), id="one channel inverted"),
        pytest.param(lambda x: x + 0.4, id="offset"),
        pytest.param(lambda x: x * 30000, id="far past 1"),
        pytest.param(lambda x: np.where(np.arange(len(x)) % 50001 == 7, np.nan, x), id="NaN"),
    ],
)
def test_odd_samples(tmp_path, change):
    assert_same_rate(write(tmp_path / "a.wav", change(SOUND), subtype="FLOAT"))


def test_50_db_quieter_says_so(tmp_path):
    result = assert_same_rate(write(tmp_path / "a.wav", SOUND * 10 ** (-50 / 20)))
    assert any("low level" in warning for warning in result.warnings)


def test_digital_silence_first_shifts_the_phases(tmp_path):
    result = assert_same_rate(write(tmp_path / "a.wav", np.pad(SOUND, (12 * RATE, 0))), 36)
    expected = [phase.start_s + 12 for phase in analyze(SOUND, RATE).phases]
    assert [phase.start_s for phase in result.phases] == pytest.approx(expected, abs=0.11)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "empty"), (b"just words" * 99, "not a known audio"), (b"RIFF\0\0", "damaged")]
)
def test_unreadable_names_the_file_and_the_cause(tmp_path, content, cause):
    (tmp_path / "bad.wav").write_bytes(content)
    result = analyze(tmp_path / "bad.wav")
    assert (result.status, result.rate_bpm) == ("error", None)
    assert result.error.startswith("bad.wav: ") and cause in result.error


def test_a_playlist_is_not_followed(tmp_path):
    write(tmp_path / "other.wav", SOUND)
    (tmp_path / "a.mp3").write_text("ffconcat version 1.0\nfile other.wav\n")
    assert analyze(tmp_path / "a.mp3").status == "error"


def test_a_container_that_is_not_listed_is_refused(tmp_path, monkeypatch):
    path = encode(tmp_path / "a.ast", SOUND, "ast", "pcm_s16be_planar", 8000)
    assert "not a known audio format" in analyze(path).error
    monkeypatch.setattr("eupnea.audio.ffmpeg._CONTAINERS", "ast")
    assert analyze(path).error is None


def test_a_file_cannot_open_another_even_if_its_container_were_listed(tmp_path, monkeypatch):
    write(tmp_path / "other.wav", SOUND)
    (tmp_path / "a.mp3").write_text("ffconcat version 1.0\nfile other.wav\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("eupnea.audio.ffmpeg._CONTAINERS", "concat,wav")
    assert analyze("a.mp3").status == "error"


def test_limits(tmp_path):
    path = write(tmp_path / "a.wav", SOUND)
    patch(path, 24, struct.pack("<I", 50))
    assert "sample rate of 50 Hz" in analyze(path).error
    assert "65 channels" in analyze(write(path, np.zeros((100, 65)))).error
    write(path, SOUND, 1000)
    patch(path, 40, struct.pack("<I", 49 * 3600 * 2000))
    with path.open("r+b") as file:
        file.truncate(44 + 49 * 3600 * 2000)  # sparse
    assert "48 hours" in analyze(path).error


def test_files_are_read_in_blocks(tmp_path):
    sizes = [len(block) for block in open_file(write(tmp_path / "a.flac", np.tile(SOUND, 5))).blocks]
    assert sum(sizes) == 5 * len(SOUND) and max(sizes) < 2 * len(SOUND)
