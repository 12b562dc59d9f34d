"""The patient's page without a network: a copy of it that is drawn for nobody, and the worker that keeps that."""

import hashlib
import json
import posixpath
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from django.contrib.staticfiles import finders
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.urls import reverse
from django.views.decorators.http import require_safe

from eupnea.clinic.pages.phone import QUESTIONS

# The worklet is loaded by its address, and not imported.
_ROOTS = ("clinic/pages.js", "clinic/record.js", "recorder/capture.js")
_LOOK = ("clinic/clinic.css", "clinic/icon.svg", "clinic/install.json", "viewer/theme.css")
_IMPORT = re.compile(rb'^import .* from "([^"]+)"', re.MULTILINE)


def _read(name: str) -> bytes:
    return Path(finders.find(str(Path(name)))).read_bytes()


def _with_imports(names: Iterable[str]) -> set[str]:
    found = set(names)
    for name in list(found):
        imported = (posixpath.join(posixpath.dirname(name), path.decode()) for path in _IMPORT.findall(_read(name)))
        found |= _with_imports(map(posixpath.normpath, imported))
    return found


def _page() -> str:
    """Without the request, so that nothing of a user's can get into it."""
    return render_to_string("clinic/record.html", {"offline": True, **QUESTIONS})


@cache
def _script() -> str:
    """It changes with any file that it keeps, which is what makes a browser fetch them again."""
    names = sorted({*_with_imports(_ROOTS), *_LOOK})
    version = hashlib.sha256(b"".join([_page().encode(), *map(_read, names)])).hexdigest()[:16]
    kept = {"version": version, "page": reverse("offline"), "files": [static(name) for name in names]}
    return f"const KEPT = {json.dumps(kept)};\n{_read('clinic/offline.js').decode()}"


@require_safe
def page(request: HttpRequest) -> HttpResponse:
    return HttpResponse(_page())


@require_safe
def worker(request: HttpRequest) -> HttpResponse:
    """Not a static file, since a service worker serves only the addresses below its own."""
    return HttpResponse(_script(), "text/javascript")
