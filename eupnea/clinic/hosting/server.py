"""The web server: waitress, which spools a request to disk before any thread of ours has to wait for it."""

import copy
import ipaddress
import json
import sys
import tempfile
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import create_server
from waitress.utilities import RequestEntityTooLarge

from eupnea.errors import EupneaError

_UPLOAD_PATH = "/api/recordings"
_OTHER_BODY_MB = 2
#: Room for the fields and borders around an uploaded file.
_FORM_BYTES = 10_000


class _TooLarge(RequestEntityTooLarge):
    def to_response(self, ident: str | None = None) -> tuple[str, list[tuple[str, str]], bytes]:
        body = json.dumps({"detail": self.body}).encode()
        return f"{self.code} {self.reason}", [("Content-Type", "application/json")], body


class _Parser(HTTPRequestParser):
    """Refuses a body that is too large as soon as its header says so, and allows only an upload a large one."""

    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        self.limit_mb = settings.CLINIC_UPLOAD_LIMIT_MB if self.path == _UPLOAD_PATH else _OTHER_BODY_MB
        self.adj: Any = copy.copy(self.adj)
        self.adj.max_request_body_size = self.limit_mb * 10**6 + _FORM_BYTES

    def received(self, data: bytes) -> int:
        consumed = super().received(data)
        self.error: Any
        if isinstance(self.error, RequestEntityTooLarge):
            self.error = _TooLarge(f"Larger than the limit of {self.limit_mb} MB.")
            self.expect_continue = False  # or waitress would first ask for the body that it is about to refuse
        return consumed


class _Channel(HTTPChannel):
    parser_class = _Parser


def open_server(host: str, port: int, proxy: str | None) -> Any:
    """`proxy` is the address whose word is taken that a request came by HTTPS. Port 0 picks a free one."""
    # A night must be spooled to the clinic's disk: the system's temporary folder may be small, shared, or in memory.
    tempfile.tempdir = str(settings.CLINIC_FOLDER.incoming)
    trust = {"trusted_proxy": proxy, "trusted_proxy_headers": "x-forwarded-proto x-forwarded-for"} if proxy else {}
    try:
        if not 0 <= port <= 65535:
            raise ValueError("a port is 0 to 65535")
        server = create_server(
            get_wsgi_application(),
            host=str(ipaddress.ip_address(host)),
            port=port,
            threads=8,
            connection_limit=400,
            asyncore_use_poll=True,
            recv_bytes=1 << 18,
            # A streamed table or list that nobody reads is spooled to the disk, and its thread is free again.
            outbuf_high_watermark=sys.maxsize,
            ident="eupnea",
            **trust,
        )
    except (OSError, ValueError) as error:
        raise EupneaError(f"{host}, port {port}: cannot be used ({error}); choose another --host or --port") from error
    server.channel_class = _Channel
    return server
