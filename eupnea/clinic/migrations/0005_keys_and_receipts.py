"""Idempotency keys, and what each person has seen, read or put in their calendar."""

from typing import Any

from django.db import migrations, models
from django.db.models import F, OuterRef, Q, Subquery

# Every schedule so far had at most this many times of day.
_MOST_REMINDERS = 2


def fill(apps: Any, schema_editor: Any) -> None:
    users, recordings, notes, log = (
        apps.get_model("clinic", name).objects for name in ("User", "Recording", "Note", "Access")
    )
    recordings.filter(needs_review=False).exclude(concerns=[]).update(seen_concerns=F("concerns"))
    # A note has been read if the access log shows that its patient opened the recording afterwards.
    opened = log.filter(
        action="opened",
        actor=F("patient__name"),
        recording_id=OuterRef("recording_id"),
        created_at__gte=OuterRef("created_at"),
    )
    notes.update(read_at=Subquery(opened.order_by("id").values("created_at")[:1]))
    # Downloads were not recorded, so anyone with a schedule may have its reminders, or those of an earlier one.
    users.exclude(scheduled_at=None).update(reminders_of=F("scheduled_at"), reminder_count=_MOST_REMINDERS)
    # Where no breathing was heard, a count of 0 now means "not assessed".
    unheard = recordings.filter(Q(figures__status="no_breathing") | Q(figures__breathing_s=0))
    for key, figures in list(unheard.values_list("pk", "figures")):
        unassessed = {name: None for name in ("pauses", "coughs", "coughs_per_hour") if figures.get(name) == 0}
        recordings.filter(pk=key).update(figures=figures | unassessed)


class Migration(migrations.Migration):
    dependencies = [
        ("clinic", "0004_drawn_marks"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="recording",
            name="one_recording_of_an_upload",
        ),
        migrations.AddField(
            model_name="note",
            name="key",
            field=models.CharField(default="", max_length=100),
        ),
        migrations.AddField(
            model_name="note",
            name="read_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="note",
            name="withdrawn_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="recording",
            name="key",
            field=models.CharField(default="", max_length=100),
        ),
        migrations.AddField(
            model_name="recording",
            name="seen_concerns",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="user",
            name="reminder_count",
            field=models.PositiveSmallIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="user",
            name="reminder_sequence",
            field=models.PositiveIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="user",
            name="reminders_of",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddIndex(
            model_name="recording",
            index=models.Index(fields=["patient", "sha256"], name="by_sound"),
        ),
        migrations.AddConstraint(
            model_name="note",
            constraint=models.UniqueConstraint(
                condition=models.Q(("key", ""), _negated=True), fields=("recording", "key"), name="one_note_of_a_key"
            ),
        ),
        migrations.AddConstraint(
            model_name="recording",
            constraint=models.UniqueConstraint(
                condition=models.Q(("key", ""), _negated=True), fields=("patient", "key"), name="one_upload_of_a_key"
            ),
        ),
        # Last, since PostgreSQL cannot alter a table after changing its rows in the same transaction.
        migrations.RunPython(fill, migrations.RunPython.noop),
    ]
