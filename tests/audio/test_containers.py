"""Wrong sizes, joined files and tags: the right length, or a named cause."""

import io
import struct
import tracemalloc
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eupnea import EupneaError, analyze
from eupnea.audio.decode import open_file
from eupnea.audio.streams import open_stream
from tests.audio.mishaps import SOUND, muxed, patched, read, saved
from tests.sounds import RATE

SIZED = ["WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF", "AU"]
SHORT = SOUND[: 6 * RATE]
ID3 = b"ID3\3\0\0\0\0\2\0" + bytes(256)


def samples_of(content):
    return np.concatenate(list(open_stream(io.BytesIO(content)).blocks))[:, 0]


@pytest.mark.parametrize("stated_s", [0, 2.5])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "ULAW"])
@pytest.mark.parametrize("container", SIZED)
def test_a_header_that_was_not_finished(container, subtype, stated_s):
    whole, early = (saved(SHORT[: round(time_s * RATE)], container, subtype) for time_s in (6, stated_s))
    stale = patched(whole, 0, early)
    np.testing.assert_array_equal(samples_of(stale), samples_of(whole))
    assert f"{6 - stated_s:.1f} s of sound beyond" in read(stale)[1] and read(whole) == (6, "", "")


def test_a_flac_that_states_too_little():
    assert read(patched(saved(SHORT, "FLAC"), 22, struct.pack(">I", 2 * RATE)))[0] == 6


def test_a_size_that_wrapped_past_4_gib(tmp_path, monkeypatch):
    monkeypatch.setattr("eupnea.audio.parts._WRAP_BYTES", 1 << 16)
    monkeypatch.setattr("eupnea.audio.parts._SLICE_BYTES", 10_001)
    whole = saved(SHORT)
    wrapped = patched(whole, 40, struct.pack("<I", 2 * len(SHORT) % (1 << 16))) + b"LIST\4\0\0\0INFO"
    np.testing.assert_array_equal(samples_of(wrapped), samples_of(whole))
    assert "joined" not in read(wrapped)[1]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (ID3, b""),
        (ID3 + ID3 + bytes(99), b""),
        (b"", ID3),
        (b"", b"TAG" + b" " * 125),
        (b"", b"LIST\x21\0\0\0" + b"x" * 33 + b"id3 \xff\0\0\0cut off"),
        (b"", bytes(50_000)),
    ],
    ids=["ID3", "two and padding", "ID3 after", "ID3v1", "chunks", "reserved space"],
)
def test_tags_are_not_sound(before, after):
    assert read(before + saved(SHORT) + after) == (6, "", "")


@pytest.mark.parametrize("container", ["AIFF", "FLAC", "CAF"])
def test_id3_before_other_containers(container):
    assert read(ID3 + saved(SHORT, container)) == (6, "", "")


def test_a_second_data_chunk():
    first, second = saved(SHORT[:RATE]), saved(SHORT[RATE:])
    np.testing.assert_array_equal(samples_of(first + second[36:]), samples_of(saved(SHORT)))


@pytest.mark.parametrize("container", [*SIZED, "FLAC"])
def test_joined_files(container):
    joined = b"".join(saved(piece, container) for piece in np.split(SHORT, [8001, 20_000]))
    np.testing.assert_array_equal(samples_of(joined), samples_of(saved(SHORT, container)))
    assert "3 recordings joined" in read(joined)[1]


@pytest.mark.parametrize(
    ("container", "codec"),
    [("ogg", "libopus"), ("webm", "libopus"), ("ipod", "aac"), ("mp3", "mp3"), ("mpegts", "aac"), ("tta", "tta")],
)
def test_joined_compressed_files(container, codec):
    duration_s, warnings, doubts = read(b"".join(muxed(p, container, codec, sample_rate=24000) for p in (SHORT, SHORT)))
    assert (duration_s, doubts) == (pytest.approx(12, abs=0.15), "") and "2 recordings joined" in warnings


def test_joined_files_of_different_rates_and_channels():
    first, second = np.split(SOUND, 2)
    result = analyze(saved(first, "OGG", "VORBIS") + saved(np.stack([second] * 2, 1), "OGG", "VORBIS", 22050))
    assert (result.status, result.rate_bpm) == ("ok", pytest.approx(15, abs=0.5))
    assert result.duration_s == pytest.approx(24, abs=0.1)


def test_a_part_that_is_cut_short_breaks_the_time():
    first, second = map(saved, np.split(SOUND, 2))
    result = analyze(first[: -4 * RATE] + second)
    assert result.status == "uncertain" and "first at 10.0 s" in " ".join(result.warnings)


def test_a_header_that_contradicts_itself_gives_no_trust_and_no_rate_alarm():
    result = analyze(patched(saved(SOUND), 24, struct.pack("<I", 12_345)))
    assert (result.status, result.alerts, result.confidence) == ("uncertain", (), 0.5)
    assert result.rate_bpm > 21 and "contradicts itself" in result.warnings[-1]
    assert analyze(patched(saved(SOUND), 28, struct.pack("<I", 4 * RATE))).status == "ok"  # as browsers write it


def test_sound_that_was_not_read_is_named():
    first, second = (muxed(piece, "ipod", "aac") for piece in (SHORT, SOUND))
    duration_s, warnings, doubts = read(first + second[second.index(b"mdat") - 4 : second.index(b"moov") - 4])
    assert duration_s < 7 and "bytes were not read" in warnings and "not read" in doubts


def test_a_fragmented_mp4_is_read_up_to_the_cut():
    content = muxed(SHORT, "mp4", "aac", movflags="empty_moov", frag_duration="1000000")
    duration_s, warnings, _ = read(content[: content.rindex(b"moof") + 60])
    assert duration_s == pytest.approx(5.1, abs=0.1) and "cut off" in warnings


def test_an_ogg_that_is_cut_inside_a_page():
    duration_s, warnings, doubts = read(whole_file(("ogg", "libopus"))[:-500])
    assert 4.9 < duration_s < 6 and "cut off" in warnings and not doubts


def test_an_m4a_whose_recorder_was_killed():
    content = muxed(SHORT, "ipod", "aac")
    assert "recorder was stopped" in analyze(content[: content.index(b"moov") - 4]).error


@pytest.mark.parametrize(("container", "codec"), [("eac3", "eac3"), ("tta", "tta"), ("flv", "aac"), ("mpeg", "mp2")])
def test_rarer_containers(container, codec):
    assert read(muxed(SHORT, container, codec, sample_rate=32000)) == (pytest.approx(6, abs=0.1), "", "")


def test_a_placeholder_is_named(tmp_path):
    (tmp_path / ".night.m4a.icloud").write_bytes(b"bplist00")
    with pytest.raises(EupneaError, match="iCloud"):
        open_file(tmp_path / "night.m4a")


@cache
def whole_file(kind):
    return muxed(SHORT, *kind) if isinstance(kind, tuple) else saved(SHORT, kind)


def assert_right_or_named(content):
    tracemalloc.start()
    try:
        duration_s, warnings, doubts = read(content)
    except EupneaError:
        return
    finally:
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak_bytes < 30e6 and duration_s < 3700
    assert warnings or doubts or duration_s == pytest.approx(6, abs=0.31)


@settings(max_examples=150)
@given(
    kind=st.sampled_from([*SIZED, "FLAC", ("webm", "libopus"), ("ipod", "aac"), ("mp3", "mp3"), ("avi", "mp3")]),
    share=st.floats(0, 0.01) | st.floats(0, 1),
)
def test_any_cut(kind, share):
    assert_right_or_named(whole_file(kind)[: round(share * len(whole_file(kind)))])


@pytest.mark.slow
@settings(max_examples=300)
@given(kind=st.sampled_from(["WAV", "WAVEX", "RF64", "W64"]), at=st.integers(0, 110), byte=st.integers(0, 255))
def test_any_changed_byte_in_a_wav_header(kind, at, byte):
    assert_right_or_named(patched(whole_file(kind), at, bytes([byte])))


#: The other containers state their sample rate only once, so nothing can show that it is wrong.
SIZE_FIELDS = {"AIFF": (4, 16, 22, 42), "AU": (8,), "CAF": (16, 4084, 4088), "FLAC": (22,), "WAV": (4, 16, 40)}


@settings(max_examples=200)
@given(data=st.data(), kind=st.sampled_from(list(SIZE_FIELDS)), size=st.integers(0, 2 * len(SHORT)) | st.integers(0))
def test_any_size_in_a_header(data, kind, size):
    at = data.draw(st.sampled_from(SIZE_FIELDS[kind]))
    assert_right_or_named(
        patched(whole_file(kind), at, (size % 2**32).to_bytes(4, "little" if kind == "WAV" else "big"))
    )
