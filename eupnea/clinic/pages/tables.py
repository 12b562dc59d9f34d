"""All of a clinician's patients as CSV, and the page that describes its columns."""

from collections.abc import Iterable
from itertools import chain

from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_safe

from eupnea.clinic.outputs.tables import COLUMNS, NAMING, columns_table, study_table
from eupnea.clinic.people import access
from eupnea.clinic.people.access import clinicians_only


def as_csv(lines: Iterable[str], name: str) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, f"{name}.csv")}
    # Without a byte-order mark, Excel misreads every name that is not ASCII.
    return StreamingHttpResponse(chain(["\ufeff"], lines), "text/csv; charset=utf-8", headers=headers)


@clinicians_only
@require_safe
def study_page(request: HttpRequest) -> HttpResponse:
    return render(request, "clinic/table.html", {"columns": COLUMNS, "naming": NAMING})


@clinicians_only
@require_safe
def study(request: HttpRequest) -> HttpResponse:
    """Of the clinician's own patients: cover is for care."""
    patients, pseudonyms = list(request.user.patients.all()), "pseudonyms" in request.GET
    access.log_each(request.user, "downloaded the table of all patients" + " under pseudonyms" * pseudonyms, patients)
    return as_csv(study_table(patients, pseudonyms), "patients" + "-pseudonyms" * pseudonyms)


@clinicians_only
@require_safe
def columns(request: HttpRequest) -> HttpResponse:
    return as_csv(columns_table(), "columns")
