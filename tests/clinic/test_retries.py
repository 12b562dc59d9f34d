"""A request that is sent again is stored once, and one that only looks the same is not lost."""

import threading
import zipfile

from eupnea.clinic.assessment import review
from eupnea.clinic.hosting.backup import back_up
from eupnea.clinic.models import Recording
from tests.clinic.conftest import FOLDER
from tests.clinic.people import body, read, result_with, send, with_token, work
from tests.clinic.test_api import at_once

SILENCE, MONDAY, TUESDAY = b"silence", "2025-01-06T08:00:00Z", "2025-01-07T08:00:00Z"


def upload(clinic, content=SILENCE, **fields):
    return read(send(with_token(clinic.patient), content, **fields))


def test_takes_of_the_same_bytes_are_told_apart_by_their_keys(clinic):
    takes = [{"key": "a", "recorded_at": MONDAY}, {"key": "b", "recorded_at": TUESDAY}]
    takes.append({"key": "c", "recorded_at": TUESDAY, "breathlessness": 10})
    answers = [upload(clinic, **take) for take in takes]
    assert [upload(clinic, **take) for take in takes] == answers and Recording.objects.count() == 3
    work(result_with(None, status="no_breathing"))
    assert "breathless" in Recording.objects.get(pk=answers[2]["id"]).concerns
    assert read(send(with_token(clinic.neighbour), b"other", key="a")) not in answers


def test_a_key_sent_at_once_is_one_recording(clinic):
    phones = [with_token(clinic.patient) for _ in range(4)]
    assert len(set(at_once(lambda phone: read(send(phone, SILENCE, key="a"))["id"], phones))) == 1


def test_a_key_with_other_content_or_a_bad_key_is_refused(clinic):
    upload(clinic, key="a", breathlessness=2)
    for content, fields, cause in (
        (b"other", {"key": "a", "breathlessness": 2}, "different upload"),
        (SILENCE, {"key": "a", "breathlessness": 10}, "different upload"),
        *((SILENCE, {"key": key}, "ASCII") for key in ("a\0", "a\n", "x" * 101)),
    ):
        response = send(with_token(clinic.patient), content, **fields)
        assert response.status_code == 422 and cause in response.json()["detail"]
    assert Recording.objects.count() == len(list(FOLDER.of_patient(clinic.patient.pk).iterdir())) == 1


def test_without_a_key_only_other_answers_make_another_recording(clinic):
    mild = upload(clinic, breathlessness=2, symptoms="cough,fever")
    severe = upload(clinic, breathlessness=10)
    assert severe == upload(clinic, breathlessness=10) != mild
    assert mild == upload(clinic, symptoms="fever,cough", breathlessness=2) == upload(clinic)
    assert Recording.objects.count() == 2


def test_a_retry_that_gained_a_key_with_an_upgrade_is_still_a_retry(clinic):
    first = upload(clinic, recorded_at=MONDAY)
    assert upload(clinic, recorded_at=MONDAY, key="a") == first != upload(clinic, recorded_at=TUESDAY, key="b")


def test_a_file_with_another_time_or_place_is_said_to_be_there_already(clinic):
    first = upload(clinic, recorded_at=MONDAY, place="trachea")
    assert list(first) == ["id"]
    assert upload(clinic) == upload(clinic, recorded_at="2025-01-06T09:00:00+01:00", place="trachea") == first
    for other in ({"recorded_at": TUESDAY}, {"place": "mouth"}):
        assert upload(clinic, **other) == first | {"already_there": {"recorded_at": MONDAY, "place": "trachea"}}


def test_a_shared_sound_is_backed_up_once_and_stays_until_its_last_recording_goes(clinic, tmp_path):
    first, second = (clinic.record(result_with(), content=SILENCE, key=key) for key in "ab")
    assert back_up(FOLDER, tmp_path / "backup.zip") == (2, [])
    with zipfile.ZipFile(tmp_path / "backup.zip") as archive:
        assert sum(name.endswith(first.sha256) for name in archive.namelist()) == 1
    clinic.desk.post(f"/recordings/{first.pk}/delete")
    assert body(clinic.desk.get(f"/api/recordings/{second.pk}/audio")) == SILENCE and second.preview_path.exists()
    clinic.desk.post(f"/recordings/{second.pk}/delete")
    assert not second.audio_path.exists()


def test_of_two_corrections_sent_together_one_is_refused(clinic, monkeypatch):
    def add_together(*arguments):
        both_arrived.wait(60)
        add_correction(*arguments)

    def correct(stretch):
        content = {"start_s": stretch[0], "end_s": stretch[1], "marks": [], "known": 0}
        return desks.pop().post(f"/api/recordings/{recording.pk}/corrections", content, "application/json").status_code

    recording, desks = clinic.record(result_with()), [with_token(clinic.doctor) for _ in range(4)]
    both_arrived, add_correction = threading.Barrier(2), review.add_correction
    monkeypatch.setattr(review, "add_correction", add_together)
    assert sorted(at_once(correct, [(0, 6), (4, 10)])) == [200, 409]
    assert at_once(correct, [(10, 15), (15, 20)]) == [200, 200] and recording.corrections.count() == 3
