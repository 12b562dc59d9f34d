"""`--join`: the sound, the result and the results folder."""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from eupnea import Alert, Breath, Part, Pause, Result, analyze, analyze_many
from eupnea.analysis.alarms import AlarmRules
from eupnea.analysis.gaps import describe
from eupnea.analysis.unheard import without_lost_time
from eupnea.audio.joined import open_night
from eupnea.batch.join.plan import plan_nights
from eupnea.core.intervals import Interval
from eupnea.data.sets import load_recordings
from eupnea.infer import Options
from tests.conftest import call
from tests.sounds import RATE, breathing, hiss, write

NOISE = hiss(60, 0.1)
STOP = np.concatenate([0.1 * breathing(15, 32), np.zeros(26 * RATE, np.float32), 0.1 * breathing(15, 32)]) + hiss(
    90, 1e-4
)


def cut(folder, sound, spans_s):
    for name, (start_s, end_s) in spans_s.items():
        write(folder / name, sound[round(start_s * RATE) : round(end_s * RATE)], subtype="FLOAT")
    return folder


def joined(folder):
    [night] = plan_nights(sorted(folder.iterdir()), Options())
    source = open_night(night, None)
    samples = np.concatenate(list(source.blocks))[:, 0]
    return samples, [part.start_s for part in source.parts], " ".join(source.faults.warnings(len(samples) / RATE))


def assert_only_lost(samples, start_s, end_s):
    lost = np.s_[round(start_s * RATE) : round(end_s * RATE)]
    np.testing.assert_array_equal(np.delete(samples, lost), np.delete(NOISE, lost))
    assert not np.ptp(samples[lost])


def test_rounded_times_make_no_gaps_and_an_overlap_counts_once(tmp_path):
    spans_s = {"000000": (0, 10.6), "000010": (10.6, 21.2), "000021": (21.2, 40), "000035": (35, 60)}
    samples, starts_s, said = joined(cut(tmp_path, NOISE, {f"20260101_{t}.wav": span for t, span in spans_s.items()}))
    np.testing.assert_array_equal(samples, NOISE)
    assert starts_s == [0, 10.6, 21.2, 35] and said == "The files overlap: 5.0 s at 1 place were counted once."


def test_a_gap_is_kept(tmp_path):
    samples, _, said = joined(cut(tmp_path, NOISE, {"20260101_235950.wav": (0, 20), "20260102_000015.wav": (25, 60)}))
    assert_only_lost(samples, 20, 25)
    assert "Gaps between the files: 1, of 5.0 s" in said


@pytest.mark.parametrize("names", [("1", "2", "3"), ("20260101_230000", "20260101_230020", "20260101_230040")])
@pytest.mark.parametrize(("kept", "lost_s"), [(0, 20), (30, 20), (-4 * 5 * RATE, 35)])
def test_a_damaged_file_costs_only_its_own_time(tmp_path, names, kept, lost_s):
    cut(tmp_path, NOISE, {f"{name}.wav": (20 * n, 20 * n + 20) for n, name in enumerate(names)})
    second = tmp_path / f"{names[1]}.wav"
    second.write_bytes(second.read_bytes()[:kept])
    samples, starts_s, said = joined(tmp_path)
    assert_only_lost(samples, lost_s, 40)
    assert starts_s == [0, 20, 40] and f"Damaged files: {second.name}" in said


def test_files_of_other_forms_are_joined_with_a_word(tmp_path):
    write(tmp_path / "1.wav", NOISE[: 2 * RATE])
    write(tmp_path / "2.flac", np.stack([NOISE[: 3 * RATE]] * 2, 1), 44_100)
    samples, _, said = joined(tmp_path)
    assert len(samples) == 5 * RATE and "Joined by name" in said and "differ in form" in said
    for path in tmp_path.iterdir():
        path.write_bytes(b"")
    assert "none of its 2 files can be read" in next(analyze_many(tmp_path, join=True, method="classic")).error


def test_no_pause_breath_or_alert_reaches_across_lost_time():
    pauses = (Pause(10, 24), Pause(50, 140))
    result = Result(
        status="ok",
        method="m",
        pauses=pauses,
        breaths=(Breath(1, 5), Breath(196, 204)),
        alerts=(Alert(5, 30, "no_breath"), Alert(50, 70, "no_breath"), Alert(70, 130, "signal_lost")),
        warnings=tuple(describe((), pauses, "")),
    )
    kept = without_lost_time(result, [Interval(15, 20), Interval(70, 132), Interval(198, 201)], AlarmRules())
    assert (kept.pauses, kept.breaths, kept.alerts) == ((Pause(50, 70),), result.breaths[:1], result.alerts[1:])
    assert kept.warnings == tuple(describe((), kept.pauses, ""))


@pytest.fixture
def night(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return cut(tmp_path / "night", STOP, {"20260101_235920.wav": (0, 45), "20260102_000005.wav": (45, 90)})


def test_a_stop_across_a_cut_is_found_as_in_the_whole(night):
    [result], whole = analyze_many("night", join=True, wheeze="off"), analyze(STOP, RATE, wheeze="off")
    assert result.parts == (Part("night/20260101_235920.wav", 0), Part("night/20260102_000005.wav", 45))
    assert (result.file, result.recorded_at) == ("night", "2026-01-01T23:59:20")
    assert replace(result, file=None, parts=None, recorded_at=None, clock_changes=None) == whole
    assert "no_breath" in [alert.kind for alert in result.alerts]
    assert Result.from_dict(json.loads(result.to_json())) == result


def test_a_results_folder_resumes_and_lists_each_file_once(night, tmp_path):
    def rerun(folder, *flags):
        err = call("infer", folder, "--out", "out", "--method", "classic", "--jobs", 1, *flags).err
        lines = (tmp_path / "out/results.jsonl").read_text().splitlines()
        return err, [(r["duration_s"], r["parts"] and r["parts"][1]["file"]) for r in map(json.loads, lines)]

    err, rows = rerun("night")
    assert "Add --join" in err and rows == [(45, None)] * 2
    err, rows = rerun("night", "--join")
    assert "Add --join" not in err and rows == [(90, "night/20260102_000005.wav")]
    assert len(list(csv.reader((tmp_path / "out/results.csv").read_text().splitlines()))) == 2
    shutil.move(night, "moved")
    err, rows = rerun("moved", "--join")
    assert "1 unchanged" in err and rows == [(90, "moved/20260102_000005.wav")]

    track = tmp_path / "out/labels/20260101_235920.wav.joined.txt"
    track.write_text("1\t2\tinhale\n44\t46\tcough\n50\t51\texhale\n")
    second = tmp_path / "moved/20260102_000005.wav"
    shares = [recording.phases for recording in load_recordings(tmp_path / "moved", tmp_path / "out/labels")]
    assert shares == [((1, 2, "inhale"), (44, 45, "other")), ((0, 1, "other"), (5, 6, "exhale"))]
    write(second, STOP[: 10 * RATE])
    err, rows = rerun("moved", "--join")
    assert (
        "has been edited, so it was kept" in err and [row[0] for row in rows] == [55] and "cough" in track.read_text()
    )
