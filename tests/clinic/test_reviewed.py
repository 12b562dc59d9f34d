"""Every screen, table and export shows the result with the corrections applied."""

from eupnea import Wheeze
from eupnea.clinic.intake import store
from eupnea.clinic.models import Recording
from eupnea.clinic.outputs.training import export_data
from tests.analysis.test_checked import breaths, modelled, own_marks
from tests.clinic.people import read, result_with, signed_in, table, wav, work


def fetched(clinic, recording):
    return read(clinic.desk.get(f"/api/recordings/{recording.pk}"))


def test_a_recording_checked_to_110_is_fast_everywhere(clinic):
    recording = clinic.record(modelled(breaths(15, 0, 60)))
    assert "Nothing flagged" in clinic.desk.get("/").text
    clinic.correct(recording, 0, 60, breaths(110, 0, 60))
    found = fetched(clinic, recording)
    assert (found["result"]["rate_bpm"], round(found["reviewed"]["rate_bpm"])) == (15, 110)
    assert found["concerns"] == ["rate_high"] and found["reviewed"].keys() == found["result"].keys()
    patient = f"/patients/{clinic.patient.pk}"
    for path in ("/", patient, f"{patient}/summary"):
        page = clinic.desk.get(path).text
        assert "Fast breathing" in page and "110.0" in page and "Nothing flagged" not in page
    [row] = table(clinic.desk.get(f"{patient}/recordings.csv"))
    view = read(clinic.desk.get(f"/api/recordings/{recording.pk}/view"))
    assert float(row["rate_bpm"]) == view["summary"]["rate_bpm"] == found["reviewed"]["rate_bpm"]
    assert row["alerts"] == "rate_high" and "alert_rate_high" in {mark[2] for mark in view["marks"]}


def test_checking_part_of_a_night_takes_back_its_false_pause(clinic):
    night = clinic.record(modelled(breaths(15, 0, 600) + breaths(15, 628, 1200), 1200))
    assert night.concerns == ["pauses", "no_breath"]
    clinic.correct(night, 596, 632, breaths(15, 596, 632))
    found = fetched(clinic, night)
    assert (found["concerns"], found["reviewed"]["pauses"], len(found["result"]["pauses"])) == ([], [], 1)
    assert not Recording.objects.get().needs_review and "No breath heard" not in clinic.desk.get("/").text


def test_confirming_changes_no_figure(clinic):
    result = modelled(breaths(15, 0, 60), rate_bpm=16.4, crackling=[True])
    recording = clinic.record(result)
    clinic.correct(recording, 0, 60, own_marks(result))
    found = fetched(clinic, recording)
    assert found["reviewed"] == found["result"] and found["concerns"] == ["crackling"]


def test_the_patient_is_not_asked_again_once_it_is_counted(clinic):
    recording, phone = clinic.record(modelled([])), signed_in(clinic.patient)
    assert "Please record again" in phone.get(f"/recordings/{recording.pk}").text
    clinic.correct(recording, 0, 60, breaths(18, 0, 60))
    answer = phone.get(f"/recordings/{recording.pk}").text
    assert "Your clinician counted about 18" in answer and "ecord again" not in answer
    assert "Worked" in phone.get("/").text


def test_a_verdict_can_be_given_outright_and_taken_back(clinic):
    def say(**verdicts):
        status = clinic.desk.post(f"/api/recordings/{recording.pk}/verdicts", verdicts, "application/json").status_code
        return fetched(clinic, recording)["concerns"] if status == 200 else status

    recording = clinic.record(modelled(breaths(15, 0, 60), crackling=[True]))
    assert say(wheezing=True) == ["wheezing", "crackling"]
    assert (say(crackling=False), say(wheezing=None), say(wheezing="perhaps")) == (["wheezing"], [], 422)
    assert "by Clinician 1: not heard" in clinic.desk.get(f"/recordings/{recording.pk}").text


def test_under_a_new_model_only_a_wheeze_that_the_clinician_drew_gives_the_verdict(clinic):
    phases, lone = breaths(15, 0, 60), Wheeze(2, 3, 400, 0.9)
    confirmed, drawn = clinic.record(modelled(phases, wheezes=[lone]), 1), clinic.record(modelled(phases), 2)
    for recording in (confirmed, drawn):
        clinic.correct(recording, 0, 60, [*phases, (2, 3, "wheeze")])
    for new_model in (modelled(phases), modelled(phases, wheezes=[lone])):
        store.queue_again(Recording.objects.all())
        work(new_model)
        assert [fetched(clinic, recording)["concerns"] for recording in (confirmed, drawn)] == [[], ["wheezing"]]
    clinic.correct(drawn, 0, 60, phases)
    assert fetched(clinic, drawn)["concerns"] == []


def test_marks_that_a_verdict_contradicts_train_nothing(clinic, tmp_path):
    for day, marks in enumerate(([], [(1, 2, "wheeze")]), 1):
        recording = clinic.record(result_with(), day, content=wav(14 + day, 4))
        clinic.correct(recording, 0, 4, marks)
        clinic.desk.post(f"/api/recordings/{recording.pk}/verdicts", {"wheezing": True}, "application/json")
    assert export_data(tmp_path / "set", False)["contradicted"] == 1
    assert [path.read_text() for path in (tmp_path / "set").rglob("*.txt")] == ["1.000\t2.000\twheeze\n"]
