"""EDF, EDF+ and BDF."""

import io
import json

import edfio
import numpy as np
import pytest
import soxr

from eupnea import analyze
from eupnea.audio.streams import open_stream
from eupnea.errors import AudioError
from tests.audio.mishaps import patched, saved
from tests.audio.recorders import edf
from tests.conftest import call
from tests.sounds import RATE, breathing, hiss

SOUND = breathing(15, 24)
EEG = ("EEG C3-A2", np.random.default_rng(0).uniform(-1, 1, 24 * 200))


def opened(content, channel=None):
    source = open_stream(io.BytesIO(content), channel=channel)
    return np.concatenate(list(source.blocks))[:, 0], source


def signals(**rates_hz):
    return edf([(label, np.zeros(rate_hz)) for label, rate_hz in rates_hz.items()], 1)


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("read_bytes", [6000, 60_000])
def test_the_microphones_samples_are_read_and_no_others(bdf, read_bytes, monkeypatch):
    monkeypatch.setattr("eupnea.audio.edf_records._READ_BYTES", read_bytes)  # less than a record, and several
    samples, source = opened(edf([EEG, ("Tracheal", SOUND), EEG], 24, bdf=bdf, onsets_s=range(24)))
    np.testing.assert_allclose(samples, SOUND, atol=3e-7 if bdf else 7e-5)
    assert source.sample_rate == RATE and source.faults.warnings(24) == [
        "EDF signal 2 'Tracheal' at 8000 Hz was used, of 3."
    ]


def test_a_file_from_another_writer():
    microphone = edfio.EdfSignal(SOUND.astype(float), RATE, label="Mic", physical_range=(-1, 1))
    content = edfio.Edf([microphone], annotations=[edfio.EdfAnnotation(3, 1, "x")], data_record_duration=0.5).to_bytes()
    samples, source = opened(content)
    np.testing.assert_allclose(samples, SOUND, atol=1e-4)
    assert source.start is None  # its date is anonymous


def test_a_folder_gives_the_rate_and_the_time_and_never_the_name(tmp_path):
    content = edf([EEG, ("Snore", SOUND[::16]), ("Mic", SOUND)], 24)
    (tmp_path / "night.rec").write_bytes(content)
    (tmp_path / "damaged.edf").write_bytes(patched(content, 244, b"Harry"))
    done = call("infer", tmp_path, "--json", "--out", tmp_path / "out", "--jobs", 1)
    damaged, night = map(json.loads, done.out.splitlines())
    assert night["rate_bpm"] == pytest.approx(15, abs=0.7) and night["recorded_at"] == "2026-03-01T23:30:00"
    assert "EDF header is damaged" in damaged["error"]
    written = b"".join(path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file())
    assert b"Haagse" not in written + (done.out + done.err).encode()


@pytest.mark.parametrize(
    ("rates_hz", "channel", "used"),
    [
        ({"EMG": 8000, "Snore": 2000, "MIC1": 4000}, None, "3 'MIC1'"),
        ({"Microphone": 200, "Snore": 2000}, None, "2 'Snore'"),
        ({"ECG": 500, "Aux": 8000}, None, "2 'Aux'"),
        ({"Tracheal": 4000, "Mic": 4000}, "mic", "2 'Mic'"),
        ({"Tracheal": 4000, "Mic": 4000}, "1", "1 'Tracheal'"),
    ],
)
def test_the_choice(rates_hz, channel, used):
    assert used in opened(signals(**rates_hz), channel)[1].faults.notes[0]


@pytest.mark.parametrize(
    ("content", "channel", "cause"),
    [
        (signals(Tracheal=4000, Mic=4000), None, "--channel. Its signals are 1 'Tracheal' at 4000 Hz, 2 'Mic'"),
        (signals(EMG=8000, SpO2=1), None, "unclear"),
        (signals(Snore=500, SpO2=1), None, "too slow to be sound"),
        (signals(Snore=500, Mic=4000), "Snore", "'Snore' at 500 Hz is too slow"),
        (signals(Mic=4000), "Flow", "no signal 'Flow'"),
        (edf([], 2, onsets_s=[0, 1]), None, "annotations, and no signal"),
        (edf([("Mic", np.zeros(2000))], 2, onsets_s=[0, 49 * 3600]), None, "48 hours"),
        (patched(signals(Mic=4000), 252, b"1025"), None, "up to 1024"),
        (patched(signals(Mic=4000), 244, b"0"), None, "header is damaged"),
        (signals(Mic=4000)[:300], None, "header is damaged"),
    ],
    ids=range(10),
)
def test_refusals(content, channel, cause):
    with pytest.raises(AudioError, match=cause):
        open_stream(io.BytesIO(content), channel=channel)


def test_a_gap_is_kept_and_is_no_pause():
    sound = np.concatenate([breathing(15, 40), hiss(14, 2e-4), breathing(15, 40)])
    result = analyze(edf([("Mic", sound)], 94, onsets_s=[0.5 + s + 4000 * (s >= 47) for s in range(94)]), wheeze="off")
    assert (result.duration_s, result.recorded_at, result.pauses) == (4094, "2026-03-01T23:30:00.500", ())
    [alert] = result.alerts
    assert alert.kind == "signal_lost" and (alert.start_s, alert.end_s) == pytest.approx((47, 4047), abs=1.5)


def test_a_wrong_count_of_records():
    for records, said in ((-1, ""), (10, "14.0 s of sound beyond"), (30, "cut off: 6.0 s")):
        samples, source = opened(edf([("Mic", SOUND)], 24, records=records))
        warnings = source.faults.warnings(24)
        assert len(samples) == len(SOUND) and len(warnings) == 1 + bool(said) and said in warnings[-1]


def test_a_narrow_signal_rules_nothing_out():
    assert analyze(edf([("Mic", SOUND)], 24)).wheezing is False
    for sound, filters in ((soxr.resample(SOUND, RATE, 2000), ""), (SOUND, "HP:10Hz LP:0.5kHz")):
        result = analyze(edf([("Mic", sound)], 24, filters=filters))
        assert (result.wheezing, result.crackling) == (None, None) and "Narrow sound" in " ".join(result.warnings)


def test_a_channel_by_its_number():
    stereo = saved(np.stack([SOUND, breathing(24, 24)], 1))
    assert [round(analyze(stereo, channel=channel, wheeze="off").rate_bpm) for channel in (1, "2")] == [15, 24]
    assert (
        "but only 2" in analyze(stereo, channel=3).error and "numbered from 1" in analyze(stereo, channel="Mic").error
    )
