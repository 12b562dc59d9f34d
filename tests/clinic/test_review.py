"""What a clinician sees and does: attention, corrections, the training set, export and erasure."""

import csv
import io
import json
import re
import zipfile

import numpy as np
import pytest
import soundfile

from eupnea import Alert, Crackle, EupneaError, NamedSound, Pause, Wheeze
from eupnea.clinic.intake.analyst import fingerprint_of
from eupnea.clinic.models import Access, Clinic, Note, Recording
from eupnea.clinic.outputs.training import export_data
from eupnea.clinic.pages.answers import answer_for
from eupnea.clinic.people import accounts
from eupnea.data.sets import load_recordings
from eupnea.infer import Options, distrust
from tests.clinic.conftest import FOLDER
from tests.clinic.people import body, read, result_with, signed_in, wav, wav_of, work
from tests.sounds import RATE, breathing, hiss

MARKUP = "=1+1 <img src=x onerror=alert(1)>"
EVERY_THREE_S = [(start_s, start_s + 1, "inhale") for start_s in range(1, 18, 3)]


def listed(clinic):
    return re.findall(r">(Patient \d)</a>", clinic.desk.get("/").text)


def marks(clinic, recording, kinds):
    view = read(clinic.desk.get(f"/api/recordings/{recording.pk}/view"))
    return [tuple(mark[:3]) for mark in view["marks"] if mark[2] in kinds]


def test_a_rate_is_held_against_the_patients_own_range_whatever_the_order_of_upload(clinic):
    high = clinic.record(result_with(19), 10)
    doubtful = clinic.record(result_with(40, status="uncertain"), 11)
    clinic.record(result_with(19), 20, clinic.neighbour)
    assert listed(clinic) == ["Patient 2", "Patient 1"]
    for day, rate_bpm in enumerate((13, 13.5, 12.5, 13, 13.2), 1):
        clinic.record(result_with(rate_bpm), day)
    assert dict(Recording.objects.exclude(concerns=[]).values_list("pk", "concerns")) == {high.pk: ["above"]}
    assert listed(clinic) == ["Patient 1", "Patient 2"]
    page = clinic.desk.get(f"/patients/{clinic.patient.pk}").text
    assert "19.0 a minute" in page and "40.0" not in page and "1 of 7 recordings gave no trusted rate" in page
    assert re.search(r"Own range 11\.\d to 15\.\d", page)
    clinic.desk.post(f"/patients/{clinic.patient.pk}/seen", {"count": 2})  # not what the page showed
    assert listed(clinic) == ["Patient 1", "Patient 2"]
    clinic.desk.post(f"/recordings/{high.pk}/seen")
    clinic.desk.post(f"/recordings/{doubtful.pk}/delete")
    assert listed(clinic) == ["Patient 2", "Patient 1"] and not doubtful.audio_path.exists()


def test_findings_are_flagged_and_null_is_not_none_found(clinic):
    events = {"pauses": (Pause(4, 19),), "crackles": (Crackle(1, 2, 0.9),), "alerts": (Alert(0, 9, "rate_high"),)}
    clinic.record(result_with(), 1)
    assert clinic.desk.get(f"/patients/{clinic.patient.pk}").text.count(">not assessed</text>") == 4
    found = clinic.record(result_with(wheezing=True, crackling=True, sounds=(), **events), 2)
    assert found.concerns == ["pauses", "rate_high", "wheezing", "crackling"]
    table = body(clinic.desk.get(f"/patients/{clinic.patient.pk}/recordings.csv")).decode("utf-8-sig")
    rows = [(row["crackling"], row["coughs"], row["longest_pause_s"]) for row in csv.DictReader(io.StringIO(table))]
    assert rows == [("", "", ""), ("true", "0", "15")]
    silent = result_with(None, status="no_breathing", alerts=(Alert(0, 20, "no_breath"),))
    assert [clinic.record(silent, day).concerns for day in (3, 4, 5)] == [[], [], ["unusable"]]


def test_a_patients_own_alert_range(clinic):
    settings = f"/patients/{clinic.patient.pk}/settings"
    fields = {"name": "Patient 1", "record_s": 45, "rate_low_bpm": 20}
    assert b"a lower and a higher rate" in clinic.desk.post(settings, fields).content
    clinic.desk.post(settings, fields | {"rate_high_bpm": 30})
    assert "rate_high" not in clinic.record(content=wav(25)).concerns
    assert "rate_high" in clinic.record(content=wav(25), patient=clinic.neighbour).concerns


def test_the_patient_is_told_why_and_gets_no_diagnosis(clinic):
    def answer(recording):
        return signed_in(clinic.patient).get(f"/recordings/{recording.pk}").text.partition("<main")[2]

    worked = answer(clinic.record(result_with(23.4, wheezing=True, alerts=(Alert(0, 9, "rate_high"),))))
    assert "about 23 breaths a minute" in worked and not re.search("wheez|fast|normal|record again", worked, re.I)
    for samples, why in (
        (np.zeros(10 * RATE), "It was silent"),
        (breathing(15, 2), "too short"),
        (hiss(15, 5e-4), "quiet"),
    ):
        told = answer(clinic.record(content=wav_of(samples)))
        assert "Please record again" in told and why in told and "breaths a minute" not in told
    talk = answer_for(result_with(31, status="uncertain", sounds=(NamedSound(1, 5, "speech", 0.9),)))
    assert "talking" in talk.advice[0] and "31" not in str(talk)


def test_corrections_change_the_figures_and_outlast_another_model(clinic):
    recording = clinic.record(result_with(wheezes=(Wheeze(2, 3, 400, 0.9),), wheezing=True), content=wav())
    assert clinic.correct(recording, 0, 20, [*EVERY_THREE_S, (5, 5.5, "cough")]).status_code == 200
    Clinic.objects.update(fingerprint=fingerprint_of(Options(method="classic")))
    assert b"1 recording was analysed by other models" in clinic.desk.get(f"/patients/{clinic.patient.pk}").content
    clinic.desk.post(f"/patients/{clinic.patient.pk}/analyse")
    work(method="classic")
    recording = Recording.objects.get()
    assert b"other models" not in clinic.desk.get(f"/patients/{clinic.patient.pk}").content
    assert (recording.result().method, round(recording.result().rate_bpm)) == ("classic", 15)
    assert marks(clinic, recording, ("inhale", "exhale", "wheeze")) == EVERY_THREE_S
    expected = {"rate_bpm": 20, "inhale_s": 1, "wheezing": False, "coughs": 1, "checked": "whole"}
    assert recording.figures.items() >= expected.items() and "wheezing" not in recording.concerns


def test_marks_give_no_trusted_rate_to_a_file_that_lost_time(clinic):
    doubtful, damaged = result_with(status="uncertain"), distrust(result_with(), ["part of it is missing"])
    for day, result in enumerate((doubtful, damaged), 1):
        clinic.correct(clinic.record(result, day), 0, 20, EVERY_THREE_S)
    assert [recording.figures["status"] for recording in Recording.objects.reverse()] == ["ok", "uncertain"]


def test_a_failed_second_analysis_keeps_the_first(clinic):
    recording = clinic.record(result_with(17))
    clinic.desk.post(f"/recordings/{recording.pk}/analyse")
    work()  # its bytes are no sound
    assert (Recording.objects.get().result().rate_bpm, Recording.objects.get().due_at) == (17, None)


def test_wrong_corrections_are_refused(clinic):
    recording = clinic.record(result_with(duration_s=400))
    for stretch, wrong, cause in (
        ((390, 401), [], "within the recording"),
        ((0, 301), [], "At most 300 s"),
        ((0, float("nan")), [], "within the recording"),
        ((0, 9), [(8, 10, "cough")], "within the stretch"),
        ((0, 9), [(1, 2, "sneeze")], "kind is one of"),
        ((0, 9), [(1, 3, "inhale"), (2, 4, "exhale")], "overlap"),
    ):
        assert cause in clinic.correct(recording, *stretch, wrong).json()["detail"]
    assert not recording.corrections.exists()


def test_only_checked_stretches_become_a_training_set(clinic, tmp_path):
    ramp = np.linspace(-0.5, 0.5, 400 * RATE)  # a sample's value tells its time
    night = clinic.record(result_with(duration_s=400), 1, content=wav_of(ramp), name="Patient 1.wav")
    clinic.record(result_with(), 2)
    with pytest.raises(EupneaError, match="no recording has marks"):
        export_data(tmp_path / "set", False)
    clinic.correct(night, 102, 112, [(102, 103.5, "exhale"), (105, 106, "wheeze")])
    clinic.correct(night, 110, 120, [(111, 112, "cough")])
    clinic.correct(night, 300, 304, [(300.5, 301.5, "inhale"), (301.5, 303.5, "exhale")])
    assert [mark for mark in marks(clinic, night, ("exhale",)) if 99 < mark[0] < 123] == [
        (101.5, 103.5, "exhale"),
        (121.5, 123.5, "exhale"),
    ]
    clinic.correct(clinic.record(result_with(), 3, clinic.neighbour, wav()), 0, 20, EVERY_THREE_S)
    made_up = clinic.record(result_with(), 4, content=wav(18))
    Recording.objects.filter(pk=made_up.pk).update(simulated=True)
    clinic.correct(made_up, 0, 20, [])
    assert export_data(tmp_path / "set", False) == {"clips": 3, "subjects": 2, "unchecked": 1, "simulated": 1}
    short, merged, whole = sorted(load_recordings(tmp_path / "set"), key=lambda r: soundfile.info(r.path).duration)
    assert short.subject == merged.subject != whole.subject and whole.rate_bpm == 20
    assert (
        merged.path.with_suffix(".txt").read_text()
        == "0.000\t1.500\texhale\n3.000\t4.000\twheeze\n9.000\t10.000\tcough\n"
    )
    (first, _), (second, _) = soundfile.read(merged.path), soundfile.read(short.path)
    assert (len(first), (second[0] - first[0]) * 400) == (18 * RATE, pytest.approx(300 - 102, abs=0.05))
    index = (tmp_path / "set/index.csv").read_text()
    assert index.count("model-labelled, confirmed") == 1 and index.count("model-labelled, corrected") == 2
    for path in (tmp_path / "set").rglob("*.*"):
        assert not re.search(f"Patient|Clinician|2025-|{night.pk}".encode(), path.read_bytes() + bytes(path))
    with pytest.raises(EupneaError, match="not an empty folder"):
        export_data(tmp_path / "set", False)


def test_names_notes_and_file_names_stay_text(clinic):
    accounts.save_named(clinic.patient, MARKUP)
    accounts.save_named(clinic.doctor, MARKUP)
    recording = clinic.record(content=b"no sound", name=f"{MARKUP}.wav")
    clinic.desk.post(f"/recordings/{recording.pk}/notes", {"text": MARKUP})
    patient = f"/patients/{clinic.patient.pk}"
    pages = [
        "/",
        "/account",
        f"/recordings/{recording.pk}",
        *(patient + end for end in ("", "/summary", "/log", "/settings")),
    ]
    for client, paths in ((clinic.desk, pages), (signed_in(clinic.patient), pages[:3:2])):
        for path in paths:
            response = client.get(path)
            assert "&lt;img src=x" in response.text and "<img src=x" not in response.text, path
            assert "default-src 'self'" in response["Content-Security-Policy"]
    [row] = csv.DictReader(io.StringIO(body(clinic.desk.get(f"{patient}/recordings.csv")).decode("utf-8-sig")))
    assert all(row[name].startswith("'=1+1") for name in ("patient", "file", "notes"))


def test_a_patient_is_exported_whole_and_erased_whole(clinic):
    accounts.save_named(clinic.patient, "Erasable name")
    recording, kept = clinic.record(), clinic.record(patient=clinic.neighbour)
    clinic.desk.post(f"/recordings/{recording.pk}/notes", {"text": "Erasable note"})
    clinic.correct(recording, 0, 5, [(1, 2, "cough")])
    archive = zipfile.ZipFile(io.BytesIO(body(clinic.desk.get(f"/patients/{clinic.patient.pk}/export.zip"))))
    stem = f"recordings/2025-01-01-{recording.pk}"
    exported = json.loads(archive.read(f"{stem}/recording.json"))
    assert archive.read(f"{stem}/sound.wav") == wav() and len(archive.namelist()) == 5
    assert (exported["notes"][0]["text"], exported["corrections"][0]["marks"]) == ("Erasable note", [[1, 2, "cough"]])
    clinic.desk.post(f"/patients/{clinic.patient.pk}/erase", {"name": "Patient 2"})
    assert recording.audio_path.exists()
    clinic.desk.post(f"/patients/{clinic.patient.pk}/erase", {"name": "Erasable name"})
    assert list(Recording.objects.all()) == [kept] and not Note.objects.exists()
    assert set(FOLDER.path.glob("patients/*/*")) == {kept.audio_path, kept.preview_path}
    assert not any(b"Erasable" in path.read_bytes() for path in FOLDER.path.glob("clinic.*"))
    assert Access.objects.first().action == "erased a patient"
