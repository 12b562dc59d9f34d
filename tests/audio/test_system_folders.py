"""The root of a drive."""

import json

from eupnea.audio.files import find_audio
from tests.conftest import call
from tests.sounds import hiss, write

BINS = (
    *("$RECYCLE.BIN/S-1-5-21", "Recycler", "System Volume Information", "FOUND.000"),
    *(".Trashes/501", ".Trash-1000/files", "lost+found", "#recycle/old", "ward/@eaDir", "@Recently-Snapshot"),
    *("~snapshot/hourly.0", "Windows/System32"),
)
OWN = ("ward", "ward/windows", "recycled paper", "#3", "system", "trash")


def test_bins_are_left_out_and_counted_unless_named(tmp_path):
    for folder in (*BINS, *OWN):
        write(tmp_path / folder / "a.wav", hiss(0.1))
    assert find_audio(tmp_path)[0] == sorted(tmp_path / folder / "a.wav" for folder in OWN)
    _, out, err = call("infer", tmp_path / "ward/windows", tmp_path / "#recycle", "--json", "--jobs", 1)
    assert json.loads(out.splitlines()[0])["file"].endswith("old/a.wav") and "Left out" not in err
    for folder in OWN:
        (tmp_path / folder / "a.wav").unlink()
    status, _, err = call("infer", tmp_path)
    assert status == 2 and f"Left out {len(BINS)} folders" in err
