"""Django's mail settings, from the command line."""

import os
from typing import Any
from urllib.parse import unquote, urlsplit

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from eupnea.errors import EupneaError

PASSWORD_VARIABLE = "EUPNEA_SMTP_PASSWORD"
_TIMEOUT_S = 20


def checked_address(address: str) -> str:
    try:
        validate_email(address)
    except ValidationError as error:
        raise EupneaError(f"{address!r} is not a mail address") from error
    return address


def mail_settings(url: str | None, sender: str | None) -> dict[str, Any]:
    """Only a server on this computer is spoken to without TLS."""
    if not (url or sender):
        return {}
    if not (url and sender):
        raise EupneaError("mail needs both --smtp and --mail-from")
    problem = EupneaError("--smtp takes smtp://USER@HOST:PORT or smtps://..., with special characters percent-encoded")
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError as error:
        raise problem from error
    if parts.scheme not in ("smtp", "smtps") or not parts.hostname or parts.path.strip("/") or parts.query:
        raise problem
    user, password = unquote(parts.username or ""), unquote(parts.password or "") or os.environ.get(PASSWORD_VARIABLE)
    if user and not password:
        raise EupneaError(f"--smtp names a user, so give the password in the variable {PASSWORD_VARIABLE}")
    implicit, local = parts.scheme == "smtps", parts.hostname in ("localhost", "127.0.0.1", "::1")
    return {
        "CLINIC_MAILS": True,
        "DEFAULT_FROM_EMAIL": checked_address(sender),
        "EMAIL_HOST": parts.hostname,
        "EMAIL_PORT": port or (465 if implicit else 25 if local else 587),
        "EMAIL_HOST_USER": user,
        "EMAIL_HOST_PASSWORD": password or "",
        "EMAIL_USE_SSL": implicit,
        "EMAIL_USE_TLS": not (implicit or local),
        "EMAIL_TIMEOUT": _TIMEOUT_S,
    }
