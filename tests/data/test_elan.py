"""ELAN documents with several linked files, and with tiers that are not aligned."""

import pytest

from eupnea.data.sets import load_recordings
from eupnea.errors import LabelError
from tests.data.test_label_formats import EAF, MARKS
from tests.sounds import hiss, write


def load(tmp_path, offsets_ms, document=EAF):
    links = "".join(
        f'<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/{name}" MIME_TYPE="audio/x-wav" TIME_ORIGIN="{offset_ms}"/>'
        for name, offset_ms in offsets_ms.items()
    )
    write(tmp_path / "ann/my rest.wav", hiss(25))
    (tmp_path / "ann/my rest.eaf").write_text(document.replace("<TIME_ORDER>", f"<HEADER>{links}</HEADER><TIME_ORDER>"))
    return load_recordings(tmp_path)[0]


@pytest.mark.parametrize(
    "offsets_ms",
    [
        {"chest.wav": 0, "my rest.wav": 2000},
        {"chest.wav": 0, "My%20Rest.flac": 2000},
        {"my rest.mp3": 0, "my rest.wav": 2000},
        {"ben/my rest.wav": 0, "ann/my rest.wav": 2000},
        {"before it was renamed.wav": 2000},
    ],
)
def test_the_offset_is_the_recordings_own(tmp_path, offsets_ms):
    assert list(load(tmp_path, offsets_ms).phases) == [(a + 2, b + 2, text) for a, b, text in MARKS]


def test_an_offset_is_never_guessed(tmp_path):
    with pytest.raises(LabelError, match=r"rest\.eaf: .*different offsets"):
        load(tmp_path, {"chest.wav": 0, "mouth.wav": 2000})


def test_remarks_need_no_times(tmp_path):
    remark = '<ALIGNABLE_ANNOTATION ANNOTATION_ID="x" TIME_SLOT_REF1="s1" TIME_SLOT_REF2="free"><ANNOTATION_VALUE>lies'
    tier = f'<TIER TIER_ID="remarks"><ANNOTATION>{remark}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION></TIER>'
    recording = load(tmp_path, {}, EAF.replace("</TIME_ORDER>", f'<TIME_SLOT TIME_SLOT_ID="free"/></TIME_ORDER>{tier}'))
    assert list(recording.phases) == MARKS and "tiers 'remarks' hold no known label" in " ".join(recording.notes)
