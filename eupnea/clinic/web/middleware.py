"""What every response gets."""

from collections.abc import Callable
from urllib.parse import unquote
from zoneinfo import ZoneInfo

from django.http import HttpRequest, HttpResponse
from django.utils import timezone

View = Callable[[HttpRequest], HttpResponse]
# The browser itself then refuses any other host, and any script inside a page.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; media-src 'self' blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def private_pages(view: View) -> View:
    def respond(request: HttpRequest) -> HttpResponse:
        # PostgreSQL cannot even look for such text.
        if "%00" in request.META.get("QUERY_STRING", ""):
            return HttpResponse("The address holds a null character.", status=400, content_type="text/plain")
        response = view(request)
        response["Content-Security-Policy"] = _POLICY
        response["Cross-Origin-Resource-Policy"] = "same-origin"
        response["Cache-Control"] = "private, no-store"
        return response

    return respond


def local_time(view: View) -> View:
    """Pages show times in the browser's zone, which pages.js leaves in a cookie. Each page names the zone."""

    def respond(request: HttpRequest) -> HttpResponse:
        try:
            zone = ZoneInfo(unquote(request.COOKIES.get("zone", "UTC")))
        except (KeyError, ValueError, OSError):
            zone = ZoneInfo("UTC")
        with timezone.override(zone):
            return view(request)

    return respond
