"""EDF files that lost bytes, were joined, or contradict themselves; and their stated filters."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eupnea.audio.edf_filters import low_pass_hz
from tests.audio.mishaps import patched
from tests.audio.recorders import edf
from tests.audio.test_edf import opened

SECONDS, RATE = 40, 2000
SOUND = np.random.default_rng(0).uniform(-0.1, 0.1, SECONDS * RATE)
SLOW = [(f"EEG{n}", 0.6 + 0.3 * np.sin(np.arange(SECONDS * 200) * n / 90)) for n in (1, 2, 3)]
RESERVED_AT, RECORD_S_AT = 192, 244


def timed(onsets_s=range(SECONDS), onsets_last=False):
    content = patched(edf([("Mic", SOUND), *SLOW], SECONDS, onsets_s=onsets_s), RESERVED_AT, b"EDF+C")
    if not onsets_last:
        return content
    head, at = content[:256], 256
    for width in (16, 80, 8, 8, 8, 8, 8, 80, 8, 32):
        head, at = head + content[at + width : at + 5 * width] + content[at : at + width], at + 5 * width
    return head + np.roll(np.frombuffer(content[at:], "u1").reshape(SECONDS, -1), -24, 1).tobytes()


def read(content):
    samples, source = opened(content)
    duration_s = len(samples) / source.sample_rate
    return samples, " ".join(source.faults.warnings(duration_s)), source.faults.doubts(duration_s)


def right_seconds(samples):
    return (np.abs(samples - SOUND[: len(samples)]).reshape(-1, RATE).max(1) < 1e-4).sum()


@settings(max_examples=40)
@given(st.integers(1600, 180_000), st.integers(1, 5000), st.booleans(), st.booleans())
def test_no_other_signal_is_read_as_sound_after_a_slip(at, count, gained, onsets_last):
    whole = timed(onsets_last=onsets_last)
    samples, said, _ = read(whole[:at] + (b"\x55" * count + whole[at:] if gained else whole[at + count :]))
    assert np.abs(samples).max() < 0.11 and "Damaged EDF" in said and "cut off" not in said
    assert len(samples) == len(SOUND) and right_seconds(samples) >= SECONDS - 3


@pytest.mark.parametrize("whole", [timed(), edf([("Mic", SOUND), *SLOW], SECONDS, records=-1)], ids=["plus", "plain"])
def test_files_that_were_joined_are_read_as_one(whole):
    samples, said, doubts = read(whole * 2)
    np.testing.assert_allclose(samples, np.tile(SOUND, 2), atol=1e-4)
    assert "2 recordings joined" in said and not doubts


@pytest.mark.parametrize("lost", [1, 1000, 4096])
def test_a_plain_edf_is_read_up_to_a_loss_and_whole_up_to_a_cut(lost):
    whole = edf([("Mic", SOUND), *SLOW], SECONDS)
    samples, _, [doubt, *_] = read(whole[:100_000] + whole[100_000 + lost :])
    assert "lost bytes" in doubt and 14 <= right_seconds(samples) == len(samples) // RATE
    samples, said, doubts = read(whole[:-lost])
    assert right_seconds(samples) == SECONDS - 1 and "cut off" in said and not doubts


@pytest.mark.parametrize("stated", [b"1.5", b"2", b"0.5"])
def test_a_record_length_that_the_onsets_contradict(stated):
    samples, _, doubts = read(patched(timed(), RECORD_S_AT, stated))
    assert "contradicts itself" in doubts[0]
    assert stated == b"0.5" or right_seconds(samples) == SECONDS


@pytest.mark.parametrize(
    "onsets_s",
    [[0] * SECONDS, [round(0.998 * s, 3) for s in range(SECONDS)], [9999 if s == 7 else s for s in range(SECONDS)]],
    ids=["not kept", "drifting", "one odd"],
)
def test_careless_onsets_cost_nothing(onsets_s):
    samples, said, doubts = read(timed(onsets_s))
    assert right_seconds(samples) == SECONDS and said.endswith("was used, of 4.") and not doubts


def test_records_without_annotations_are_kept():
    content = timed()
    for second in range(1, SECONDS):
        content = content.replace(note := f"+{second}\x14\x14".encode(), bytes(len(note)))
    assert right_seconds(read(content)[0]) == SECONDS


def test_repeated_time_is_noticed_anywhere():
    assert "time is lost or repeated" in read(timed([*range(20), *range(15, 30), *range(35, 40)]))[2]


def test_stated_filters():
    spellings = {
        100: "HP:10Hz LP:100Hz|HP:10 LP:100|HP:10,0Hz LP:100,0Hz|HP:  10Hz LP:  100Hz|HP: DC; LP: 100 Hz; N:50|lp=0.1k|"
        "LPF 100Hz|Low-pass filter: 100 Hz|LP:.1kHz|LFF:10 HFF:100|BP:10-100Hz|10 Hz - 100 Hz|10Hz HP, 100Hz LP|"
        "LP:3kHz LP:100Hz|LP:1e2|HP:10HzLP:100Hz|LP:100,000Hz",
        1500: "LP:1,500Hz|LP:1,5 kHz|LP:1500",
        math.inf: "|HP:10Hz|LP:0Hz|HP:10Hz LP:off|LP:NaN N:50Hz|N:48-52Hz|HP:10 LP: N:50|None|50Hz notch|48-52Hz notch",
    }
    for expected, texts in spellings.items():
        assert {text: low_pass_hz(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), expected)
