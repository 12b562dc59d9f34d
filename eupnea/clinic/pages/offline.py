"""The patient's page without a network: a copy of it that is drawn for nobody, and the worker that keeps that."""

import hashlib
import json
from functools import cache
from pathlib import Path

from django.contrib.staticfiles import finders
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.urls import reverse
from django.views.decorators.http import require_safe

from eupnea.clinic.pages.phone import QUESTIONS

_FILES = (
    *(f"clinic/{name}" for name in ("api.js", "drafts.js", "outbox.js", "pages.js", "record.js", "recorder.js")),
    *("clinic/clinic.css", "clinic/icon.svg", "viewer/theme.css", "viewer/words.js"),
    *("recorder/awake.js", "recorder/capture.js", "recorder/sound.js"),
)


def _page() -> str:
    """Without the request, so that nothing of a user's can get into it."""
    return render_to_string("clinic/record.html", {"offline": True, **QUESTIONS})


@cache
def _script() -> str:
    """It changes with any file that it keeps, which is what makes a browser fetch them again."""
    version = hashlib.sha256(b"".join([_page().encode(), *(Path(finders.find(n)).read_bytes() for n in _FILES)]))
    kept = {"version": version.hexdigest()[:16], "page": reverse("offline"), "files": [static(n) for n in _FILES]}
    return f"const KEPT = {json.dumps(kept)};\n{Path(finders.find('clinic/offline.js')).read_text()}"


@require_safe
def page(request: HttpRequest) -> HttpResponse:
    return HttpResponse(_page())


@require_safe
def worker(request: HttpRequest) -> HttpResponse:
    """Not a static file, since a service worker serves only the addresses below its own."""
    return HttpResponse(_script(), "text/javascript")
