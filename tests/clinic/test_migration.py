"""What migration 0005 fills in from the columns that release 0.3.0 had."""

from importlib import import_module

from django.apps import apps
from django.utils import timezone

from eupnea.clinic.assessment import review
from eupnea.clinic.models import Note, Recording, User
from tests.clinic.people import result_with, signed_in


def test_what_was_seen_read_or_not_assessed_carries_over(clinic):
    seen, unseen = (clinic.record(result_with(wheezing=True, pauses=(), sounds=()), day) for day in (1, 2))
    silent = clinic.record(result_with(None, status="no_breathing"), 3)
    clinic.desk.post(f"/recordings/{seen.pk}/seen")
    for recording, text in ((seen, "read"), (unseen, "opened only by the clinician")):
        review.add_note(clinic.doctor, recording, text)
    signed_in(clinic.patient).get(f"/recordings/{seen.pk}")
    clinic.desk.get(f"/recordings/{unseen.pk}")
    review.add_note(clinic.doctor, seen, "written afterwards")
    # As that release left them.
    Recording.objects.update(seen_concerns=[])
    Recording.objects.filter(pk=silent.pk).update(figures=silent.figures | {"pauses": 0, "coughs": 2})
    Note.objects.update(read_at=None)
    User.objects.filter(pk=clinic.patient.pk).update(every_days=1, record_at=["08:00"], scheduled_at=timezone.now())

    import_module("eupnea.clinic.migrations.0005_keys_and_receipts").fill(apps, None)
    found = [(r.seen_concerns, r.figures["pauses"], r.figures["coughs"]) for r in Recording.objects.reverse()]
    assert found == [(["wheezing"], 0, 0), ([], 0, 0), ([], None, 2)]
    assert [note.text for note in Note.objects.exclude(read_at=None)] == ["read"]
    assert list(User.objects.exclude(reminders_of=None).values_list("name", "reminder_count")) == [("Patient 1", 2)]
