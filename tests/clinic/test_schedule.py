"""A patient's schedule: who has stopped, and the calendar file."""

from datetime import time, timedelta

import pytest
from django.utils import timezone

from eupnea.clinic.models import Recording, User
from eupnea.clinic.people import consent
from tests.clinic.people import result_with, row_of, send, signed_in


def schedule(clinic, **fields):
    return clinic.desk.post(f"/patients/{clinic.patient.pk}/settings", {"name": "Patient 1", "record_s": 30, **fields})


@pytest.mark.parametrize(("every_days", "silent_days", "stopped"), [(1, 1.9, 0), (1, 2.1, 1), (7, 7.5, 0), (7, 9.2, 1)])
def test_the_list_shows_who_has_stopped(clinic, every_days, silent_days, stopped):
    clinic.record(result_with())
    Recording.objects.update(recorded_at=timezone.now() - timedelta(days=silent_days))
    clinic.record(result_with(), patient=clinic.neighbour)
    schedule(clinic, every_days=every_days, first_time="08:00")
    assert "topped" not in clinic.desk.get("/").text  # nothing was due before the schedule began
    User.objects.filter(pk=clinic.patient.pk).update(scheduled_at=timezone.now() - timedelta(days=30))
    schedule(clinic, every_days=every_days, first_time="08:00", instructions="Saving again is no new start.")
    assert row_of(clinic, "Patient 1").count(f"Stopped recording: nothing for {int(silent_days)} days") == stopped
    assert clinic.desk.get("/").text.count("1 has stopped recording") == stopped
    schedule(clinic, first_time="08:00")
    assert "topped" not in clinic.desk.get("/").text


def test_a_clinicians_upload_is_not_the_patient_recording(clinic):
    schedule(clinic, every_days=1, first_time="08:00")
    User.objects.update(scheduled_at=timezone.now() - timedelta(days=30))
    send(clinic.desk, b"stethoscope", patient="Patient 1")
    assert "Has not begun: nothing for 30 days" in row_of(clinic, "Patient 1")
    phone = signed_in(clinic.patient)
    send(phone, b"old", recorded_at=(timezone.now() - timedelta(days=5)).isoformat())
    assert "Stopped recording: nothing for 5 days" in row_of(clinic, "Patient 1")
    send(phone, b"new")
    assert "nothing for" not in row_of(clinic, "Patient 1")


def test_the_calendar_has_a_reminder_for_each_time(clinic):
    icalendar = pytest.importorskip("icalendar")
    assert "needs a time of day" in schedule(clinic, every_days=2).text
    schedule(clinic, every_days=2, first_time="20:30", second_time="07:15")
    phone = signed_in(clinic.patient)
    assert "every other day at 07:15 and 20:30" in phone.get("/").text
    content = phone.get(f"/patients/{clinic.patient.pk}/reminders.ics").content
    events = icalendar.Calendar.from_ical(content).walk("VEVENT")
    assert [event["DTSTART"].dt.timetz() for event in events] == [time(7, 15), time(20, 30)]
    for event in events:
        assert dict(event["RRULE"]) == {"FREQ": ["DAILY"], "INTERVAL": [2]} and event["URL"] == "http://localhost/"
        assert [alarm["TRIGGER"].dt for alarm in event.walk("VALARM")] == [timedelta()]
    assert len({event["UID"] for event in events}) == 2 and b"Patient" not in content


def test_a_calendar_that_takes_each_file_holds_only_the_present_schedule(clinic):
    def reminders_after_import():
        for event in icalendar.Calendar.from_ical(phone.get(path).content).walk("VEVENT"):
            if event["UID"] not in calendar or event["SEQUENCE"] > calendar[event["UID"]]["SEQUENCE"]:
                calendar[event["UID"]] = event
        assert "old reminders" not in phone.get("/").text
        ringing = [event for event in calendar.values() if event["STATUS"] != "CANCELLED" or "RRULE" in event]
        return [f"{event['DTSTART'].dt:%H:%M}" for event in ringing]

    icalendar, calendar = pytest.importorskip("icalendar"), {}
    phone, path = signed_in(clinic.patient), f"/patients/{clinic.patient.pk}/reminders.ics"
    assert phone.get(path).status_code == 404
    schedule(clinic, every_days=1, first_time="06:00")
    schedule(clinic, every_days=1, first_time="08:00", second_time="20:00")
    assert "old reminders" not in phone.get("/").text  # they have downloaded none
    assert reminders_after_import() == ["08:00", "20:00"]
    schedule(clinic, every_days=1, first_time="09:00")
    assert "Update my reminders" in phone.get("/").text and reminders_after_import() == ["09:00"]
    schedule(clinic)
    assert "Remove my reminders" in phone.get("/").text and reminders_after_import() == []
    schedule(clinic, every_days=7, first_time="10:00")
    assert reminders_after_import() == ["10:00"]
    consent.answer(clinic.patient, clinic.patient, consent.publish("The text."), False, False)
    assert "Remove my reminders" in phone.get("/").text and reminders_after_import() == []
