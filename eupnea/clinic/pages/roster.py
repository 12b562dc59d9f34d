"""A clinician's list of patients, with those who need something first."""

import unicodedata
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Case, Exists, F, OuterRef, Subquery, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from eupnea.clinic.assessment.attention import CONCERNS
from eupnea.clinic.models import Recording, User
from eupnea.clinic.pages.trends import sparkline
from eupnea.clinic.people import access
from eupnea.clinic.people.consent import standings_of
from eupnea.clinic.people.schedule import stopped_days

_ROWS = 40
#: A finding that was seen stays in the row while its recording is among so many latest, and for so long anyway.
_RECENT, _SEEN_FOR = 14, timedelta(days=14)
_MOST_READ = 100


def _plain(text: str) -> str:
    """Without case or accents. SQLite knows the case of ASCII alone."""
    letters = unicodedata.normalize("NFKD", " ".join(text.split()).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _in_order(concerns: Iterable[Iterable[str]]) -> list[str]:
    held = {name for names in concerns for name in names}
    return [name for name in CONCERNS if name in held]


def unseen_concerns(patient: User) -> list[str]:
    unseen = patient.recordings.filter(needs_review=True).order_by("-recorded_at")
    return _in_order(unseen.values_list("concerns", flat=True)[:_MOST_READ])


def _row(patient: User) -> dict[str, Any]:
    own, of_seeing = Recording.objects.filter(patient=patient), ("concerns", "needs_review", "seen_at", "seen_by__name")
    recent = list(own.values_list("place", "figures", "diary", *of_seeing, named=True)[:_RECENT])
    concerns, seen = unseen_concerns(patient) if patient.flagged else [], list(recent)
    if patient.seen_lately:
        lately = own.filter(seen_at__gt=timezone.now() - _SEEN_FOR).order_by("-seen_at")
        seen[:0] = lately.values_list(*of_seeing, named=True)[:_MOST_READ]
    by_clinician: dict[str | None, dict[str, Any]] = {}
    for one in seen:
        if (names := set(one.concerns) - set(concerns)) and not one.needs_review:
            entry = by_clinician.setdefault(one.seen_by__name, {"by": one.seen_by__name, "at": one.seen_at})
            entry["names"] = _in_order([entry.get("names", ()), names])
    alike = [one for one in recent if one.place == recent[0].place]
    return {
        "patient": patient,
        "latest": recent[0] if recent else None,
        "sparkline": sparkline(alike),
        "concerns": concerns,
        "seen": by_clinician.values(),
        "more": len(recent) == _RECENT,
    }


def patient_list(request: HttpRequest) -> HttpResponse:
    own = Recording.objects.filter(patient=OuterRef("pk"))
    sent = own.filter(uploaded_by=OuterRef("pk"))
    annotated = access.patients_of(request.user).annotate(
        flagged=Exists(own.filter(needs_review=True)),
        seen_lately=Exists(own.filter(seen_at__gt=timezone.now() - _SEEN_FOR)),
        latest_at=Subquery(own.values("recorded_at")[:1]),
        latest_id=Subquery(own.values("pk")[:1]),
        # A recording made at the clinic says nothing of whether the patient keeps their schedule.
        latest_sent_at=Case(When(every_days__isnull=False, then=Subquery(sent.values("recorded_at")[:1]))),
    )
    annotated = annotated.only("name", "clinician_id", "last_login", "every_days", "scheduled_at")
    everyone = list(annotated.order_by(F("latest_at").desc(nulls_last=True), "name"))
    standings = standings_of(everyone)
    for patient in everyone:
        patient.consent = standings[patient.pk].state
        withdrawn = patient.consent == "withdrawn"
        patient.stopped_days = None if withdrawn else stopped_days(patient, patient.latest_sent_at)
    everyone.sort(key=lambda patient: (not patient.flagged, not patient.stopped_days))
    search = request.GET.get("q", "").strip()
    found = [patient for patient in everyone if _plain(search) in _plain(patient.name)] if search else everyone
    page = Paginator(found, _ROWS).get_page(request.GET.get("page"))
    counts = {"count": len(everyone), "flagged": sum(patient.flagged for patient in everyone), "recent": _RECENT}
    begun = [bool(patient.latest_sent_at) for patient in everyone if patient.stopped_days]
    counts |= {"stopped": begun.count(True), "not_begun": begun.count(False)}
    return render(request, "clinic/patients.html", {"page": page, "rows": map(_row, page), "search": search, **counts})
