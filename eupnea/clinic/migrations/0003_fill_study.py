"""Fills the columns of 0002 with what an earlier clinic already knew."""

from typing import Any

from django.db import migrations
from django.db.models import F, OuterRef, Q, Subquery


def fill(apps: Any, schema_editor: Any) -> None:
    users, recordings, log = (apps.get_model("clinic", name).objects for name in ("User", "Recording", "Access"))
    # The patient's page has always given its files this name.
    recordings.filter(Q(file_name="phone.wav", uploaded_by=F("patient")) | Q(simulated=True)).update(place="mouth")
    # The first such entry after the upload is the one that marked it.
    marked = log.filter(
        Q(action="marked as seen", recording_id=OuterRef("pk")) | Q(action="marked all as seen"),
        patient=OuterRef("patient"),
        created_at__gte=OuterRef("uploaded_at"),
    ).order_by("id")
    marked = marked.annotate(by=Subquery(users.filter(role="clinician", name=OuterRef("actor")).values("pk")[:1]))
    seen = recordings.filter(needs_review=False).exclude(concerns=[])
    seen.update(seen_at=Subquery(marked.values("created_at")[:1]), seen_by=Subquery(marked.values("by")[:1]))
    users.filter(role="patient").update(needs_rework=True)


class Migration(migrations.Migration):
    dependencies = (("clinic", "0002_study"),)
    operations = (migrations.RunPython(fill, migrations.RunPython.noop),)
