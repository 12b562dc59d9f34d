"""Label Studio's exports, built from its documents and its converter's source."""

import csv
import json

import pytest

from eupnea.data.sets import load_recordings
from eupnea.errors import LabelError
from tests.conftest import call
from tests.data.test_label_formats import MARKS
from tests.sounds import hiss, write

UPLOAD = "/data/upload/1/0a1b2c3d-my_rest_2.wav"


def regions(marks=MARKS):
    return [{"start": a, "end": b, "channel": 0, "labels": text.title().split("+")} for a, b, text in marks]


def annotation(marks=MARKS, **more):
    return {"result": [{"value": value, "from_name": "label", "type": "labels"} for value in regions(marks)], **more}


def export(path, tasks, flat=False):
    """`tasks` are pairs of a link and marks."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = [{"audio": link, "label": regions(marks), "annotator": 1, "annotation_id": 1} for link, marks in tasks]
    if path.suffix == ".json":
        full = [{"data": {"audio": link}, "annotations": [annotation(marks)]} for link, marks in tasks]
        return path.write_text(json.dumps(rows if flat else full))
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=",\t"[path.suffix == ".tsv"])
        writer.writeheader()
        return writer.writerows(row | {"label": json.dumps(row["label"])} for row in rows)


@pytest.fixture
def study(tmp_path):
    return write(tmp_path / "data/ann/my rest (2).wav", hiss(20)).parents[1]


def phases(folder, labels=None):
    return [list(recording.phases) for recording in load_recordings(folder, labels)]


@pytest.mark.parametrize(("name", "flat"), [("p.json", False), ("p.json", True), ("p.csv", True), ("out/p.tsv", True)])
@pytest.mark.parametrize(
    "link", [UPLOAD, "/data/local-files/?d=study/ann/my%20rest%20%282%29.wav", "s3://bucket/my rest (2).mp3?key=1"]
)
def test_each_form_gives_the_phases(study, name, flat, link):
    export(study / name, [(link, MARKS), ("other.wav", MARKS[:2])], flat)
    assert phases(study) == [MARKS]


def test_raters_are_merged_and_a_models_labels_are_not_read(study):
    wrong = [(2, 3, "inhale")]
    made = [annotation(), annotation([(2, 3.25, "exhale+wheeze")]), annotation(wrong, was_cancelled=True)]
    task = {"data": {"audio": UPLOAD}, "annotations": made, "predictions": [annotation(wrong)]}
    (study / "p.json").write_text(json.dumps([task]))
    [recording] = load_recordings(study)
    assert (list(recording.phases), recording.wheeze_times) == (MARKS, ((2, 3.25, "wheeze"),))


def test_namesakes_are_told_apart_by_their_folders_or_refused(study):
    write(study / "ben/my rest (2).wav", hiss(20))
    export(study / "p.json", [("/data/local-files/?d=ben/my rest (2).wav", MARKS)])
    assert phases(study) == [[], MARKS]
    export(study / "p.json", [(UPLOAD, MARKS)])
    with pytest.raises(LabelError, match=r"p\.json: .* may be .*ann.* or .*ben"):
        phases(study)


def test_an_export_under_labels_is_a_correction(study, tmp_path):
    (study / "ann/my rest (2).txt").write_text("1\t2\tinhale\n")
    export(tmp_path / "labels/p.json", [(UPLOAD, MARKS)])
    assert phases(study, tmp_path / "labels") == [MARKS]


def test_a_cell_may_hold_a_long_recordings_regions(study):
    export(study / "p.csv", [(UPLOAD, MARKS * 300)])
    assert phases(study) == [MARKS]


def test_every_task_is_accounted_for(study):
    for name in ("p-1.json", "p-2.csv"):
        export(study / name, [(UPLOAD, MARKS), ("gone.wav", MARKS), ("new.wav", [])])
    said = call("evaluate", study, "--method", "classic", "--wheeze", "off").err
    assert "p-2.csv gives the labels of 1 recording; left out 1 task without a marked region, such as new.wav" in said
    assert "1 task of no listed recording, such as gone.wav" in said and "has another label file" in said
    assert "Not using" not in said


def test_other_files_with_such_words_are_no_export(study):
    rows = "".join(f'{a},{b},"{text}",1,2\n' for a, b, text in MARKS)
    (study / "ann/my rest (2).csv").write_text('"start","end","labels","annotator","annotation_id"\n' + rows)
    (study / "jams.json").write_text(json.dumps({"annotations": [{"data": []}]}))
    assert phases(study) == [MARKS]


def test_a_damaged_export_is_refused_by_name(study):
    export(study / "p.json", [(UPLOAD, MARKS)])
    (study / "p.json").write_text((study / "p.json").read_text()[:-40])
    with pytest.raises(LabelError, match=r"p\.json, line 1: damaged JSON"):
        phases(study)
