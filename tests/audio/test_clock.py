"""When a recording starts, and the time of day within it."""

import io
import time

import av
import numpy as np
import pytest

from eupnea import ClockChange, EupneaError, Result, analyze
from eupnea.audio.clock import Clock, with_clock_changes
from eupnea.audio.name_times import start_in_name
from tests.audio.mishaps import saved
from tests.audio.recorders import audiomoth, broadcast, edf, with_chunk
from tests.sounds import hiss

SHORT = hiss(1)
NAMES = {
    "20260101_235800.WAV": "2026-01-01T23:58:00",
    "24F3_20260101_235800T.WAV": "2026-01-01T23:58:00",
    "rec20260101235800-01.wav": "2026-01-01T23:58:00",
    "bed 4 2026-01-01 23.58.07.m4a": "2026-01-01T23:58:07",
    "2026-01-01 23.58.07": "2026-01-01T23:58:07",
    "2026-01-01_23h58m07s.ogg": "2026-01-01T23:58:07",
    "2026_01_01_2358.mp3": "2026-01-01T23:58:00",
    "Recording 2026-01-01 at 9.58.07\u202fPM.mov": "2026-01-01T21:58:07",
    "2026-01-01 12.05.00 AM.wav": "2026-01-01T00:05:00",
    "20260101T235800Z.flac": "2026-01-01T23:58:00+00:00",
    "2026-01-01T23-58-00-0530.flac": "2026-01-01T23:58:00-05:30",
    "20260101_235800+0100.flac": "2026-01-01T23:58:00+01:00",
    "PXL_20260101_235800123.mp4": "2026-01-01T23:58:00.123+00:00",
    "24.01.2026 23-58-00.wav": "2026-01-24T23:58:00",
    "01-24-2026 23-58-00.wav": "2026-01-24T23:58:00",
    **dict.fromkeys(("01.02.2026 23-58-00.wav", "260101_235800.wav", "20260101_0001.wav", "1767311880.wav")),
    **dict.fromkeys(("20260101.wav", "20260230_235800.wav", "19700101_000500.WAV", "40888395_3.4_0_p1_1146.wav")),
    **dict.fromkeys(("WhatsApp Audio 2026-01-01 at 23.58.00.opus", "20260101_235800/a.wav")),
}


def m4a(**tags):
    file = io.BytesIO()
    with av.open(file, "w", "mov", container_options={"movflags": "use_metadata_tags"}) as out:
        out.metadata.update(tags)
        stream, frame = (
            out.add_stream("aac", 8000, layout="mono"),
            av.AudioFrame.from_ndarray(SHORT[None], "flt", "mono"),
        )
        frame.sample_rate, frame.pts = 8000, 0
        out.mux([*stream.encode(frame), *stream.encode()])
    return file.getvalue()


def test_names():
    assert {name: (start := start_in_name(name)) and start.recorded_at for name in NAMES} == NAMES


def test_headers():
    microphone = [("Mic", np.zeros(8000))]
    stated = [
        (audiomoth(SHORT, "23:58:00 02/01/2026 (UTC)"), "2026-01-02T23:58:00+00:00"),
        (audiomoth(SHORT, "23:58:00 02/01/2026 (UTC-3:30)"), "2026-01-02T23:58:00-03:30"),
        (audiomoth(SHORT, "00:05:00 01/01/1970 (UTC)"), None),
        (
            with_chunk(saved(SHORT), b"guan", b"GUANO|Version:1.0\nTimestamp:2026-01-02T23:58:00Z\n", last=True),
            "2026-01-02T23:58:00+00:00",
        ),
        (broadcast(SHORT, "2026-01-0223:58:00"), "2026-01-02T23:58:00"),
        (broadcast(SHORT, "2026:01:0223-59-59", 0.25), "2026-01-03T00:00:00.250"),
        (broadcast(SHORT, "2026-01-0223:58:00", 80_000), None),
        (broadcast(SHORT, "0000-00-0000:00:00"), None),
        (edf(microphone, 1, start="02.01.9923.58.00"), "1999-01-02T23:58:00"),
        (edf(microphone, 1, start="02.01.2623.58.00", recording="Startdate 02-JAN-2026 X X X"), "2026-01-02T23:58:00"),
        (edf(microphone, 1, start="01.01.8523.58.00", recording="Startdate X X X X"), None),
        (m4a(**{"com.apple.quicktime.creationdate": "2026-01-02T23:58:00+0100"}), "2026-01-02T23:58:00+01:00"),
        (m4a(creation_time="2026-01-02T23:58:00Z"), None),
    ]
    assert [analyze(content, method="classic").recorded_at for content, _ in stated] == [at for _, at in stated]


def test_the_header_comes_before_the_name_and_the_files_own_time_never_counts(tmp_path):
    files = {"20250505_050505.wav": broadcast(SHORT, "2026-01-0223:58:00"), "20250505_050506.wav": saved(SHORT)}
    found = []
    for name, content in (files | {"a.wav": saved(SHORT)}).items():
        (tmp_path / name).write_bytes(content)
        found.append(analyze(tmp_path / name, method="classic").recorded_at)
    assert found == ["2026-01-02T23:58:00", "2025-05-05T05:05:06", None]


def night(recorded_at, time_zone):
    return with_clock_changes(Result(status="ok", method="m", duration_s=28_800, recorded_at=recorded_at), time_zone)


@pytest.mark.parametrize(
    ("recorded_at", "after_five_hours"),
    [
        ("2026-03-21T23:00:00", "2026-03-22T04:00:00"),
        ("2026-03-28T23:00:00", "2026-03-29T05:00:00"),
        ("2026-10-24T23:00:00.250+02:00", "2026-10-25T03:00:00.250000+01:00"),
        ("2026-10-24T21:00:00+00:00", "2026-10-25T03:00:00+01:00"),
    ],
)
def test_the_clock_runs_through_midnight_and_a_change(recorded_at, after_five_hours):
    result = night(recorded_at, "Europe/Berlin")
    assert Clock(result).at(5 * 3600).isoformat() == after_five_hours and result.recorded_at == recorded_at
    assert Clock(result).at(1800).strftime("%H:%M") == "23:30"


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be set on Windows")
def test_this_computers_zone_counts_only_where_the_file_allows_it(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EST5EDT,M3.2.0,M11.1.0")
        time.tzset()
        here, elsewhere = night("2026-03-07T23:00:00", None), night("2026-03-07T23:00:00+01:00", None)
    time.tzset()
    assert here.clock_changes == (ClockChange(3 * 3600, "2026-03-08T03:00:00"),) and "--time-zone" in here.warnings[0]
    assert (elsewhere.clock_changes, elsewhere.warnings) == ((), ())
    with pytest.raises(EupneaError, match="unknown time zone"):
        analyze(SHORT, 8000, time_zone="Berlin")
