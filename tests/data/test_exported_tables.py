"""Workbooks with merged cells, and REDCap's exports."""

import openpyxl
import pytest

from eupnea.data.sets import load_recordings
from eupnea.errors import EupneaError
from tests.conftest import call
from tests.data.test_tables import loaded, table
from tests.sounds import hiss, write

TRUTH = [("a.wav", "1", "train", 12), ("b.wav", "1", "train", 13), ("c.wav", "2", "test", 14)]


@pytest.fixture
def study(tmp_path):
    for name, *_ in TRUTH:
        write(tmp_path / name, hiss(0.1))
    return tmp_path


def test_a_merged_cell_holds_for_all_its_rows(study):
    book = openpyxl.Workbook()
    book.active.append(["Ask Anna"])
    sheet = book.create_sheet("Study")
    for row in [["Recording"], ["file", "subject", "split", "rate"], [], *TRUTH]:
        sheet.append(row)
    for cells in ("A1:D1", "A2:A3", "B2:B3", "B4:B5", "C4:C5", "C6:C9", "F20:G21"):
        sheet.merge_cells(cells)
    book.save(study / "study.xlsx")
    assert loaded(study) == TRUTH


@pytest.mark.parametrize(
    "header",
    [
        "record_id,redcap_repeat_instrument,arm,demographics_complete,breath_audio,resp_rate,recording_complete",
        "screening_no,redcap_repeat_instrument,arm,demographics_complete,breath_audio,resp_rate,recording_complete",
        "Study ID,Repeat Instrument,Group,Complete?,Upload the sound,Respiratory rate,Complete?",
    ],
)
def test_redcaps_repeating_forms(study, header):
    rows = [[number, "", "train", 2, "", "", ""] for number in range(100, 130)]  # screened, and never recorded
    rows += [[1, "", "train", 2, "", "", ""], [2, "", "test", 2, "", "", ""]]
    rows += [[subject, "recording", "", "", name, rate_bpm, 1] for name, subject, _, rate_bpm in TRUTH]
    table(study / "Study_DATA.csv", header.split(","), rows)
    assert loaded(study) == TRUTH
    assert "Left out 32 rows without a file" in call("evaluate", study, "--method", "classic").err


@pytest.mark.parametrize(("header", "twice"), [("record_id,sound,rr,rr", "rr"), ("record_id,take,take,rr", "take")])
def test_a_column_that_is_needed_may_not_stand_twice(study, header, twice):
    table(study / "Study_DATA.csv", header.split(","), [[1, "a.wav", "", 12]])
    with pytest.raises(EupneaError, match=f"line 1: the column '{twice}' stands twice"):
        load_recordings(study)


def test_an_export_without_the_files_names_says_so(study):
    table(study / "Study_DATA.csv", ["record_id", "breath_audio"], [[1, "[document]"]])
    assert "REDCap wrote [document]" in call("evaluate", study, "--method", "classic").err
