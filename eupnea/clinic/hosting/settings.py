"""Django's settings, from a clinic's folder."""

from datetime import timedelta
from pathlib import Path
from typing import Any

import dj_database_url

from eupnea.analysis.alarms import AlarmRules
from eupnea.clinic.hosting.folder import Folder
from eupnea.errors import EupneaError
from eupnea.report.view import VIEWER

#: The most that a WAV file can hold: 12 hours at 48 kHz, 16 bits and one channel.
UPLOAD_LIMIT_MB = 4300
LINK_DAYS, PATIENT_SESSION_DAYS, CLINICIAN_SESSION_HOURS = 7, 180, 12
SIGN_IN_TRIES, LOCKOUT_MINUTES = 5, 15
_RECORDER = Path(__file__).parents[2] / "export" / "page"


def _database(folder: Folder, url: str | None) -> dict[str, Any]:
    kept = {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}
    if url is None:
        # FULL, or a power cut could undo an upload that was acknowledged.
        pragmas = "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA secure_delete=ON"
        options = {"init_command": pragmas, "transaction_mode": "IMMEDIATE", "timeout": 30}
        file = folder.path / "clinic.sqlite3"
        return {"ENGINE": "django.db.backends.sqlite3", "NAME": file, "OPTIONS": options, **kept}
    problem = "--database takes postgresql://USER:PASSWORD@HOST/NAME, with special characters percent-encoded"
    if not url.startswith(("postgres://", "postgresql://")):
        raise EupneaError(f"{problem}; leave it out for SQLite")
    try:
        parsed: dict[str, Any] = dict(dj_database_url.parse(url))
    except ValueError as error:
        raise EupneaError(problem) from error
    if not parsed["NAME"]:
        raise EupneaError(problem)
    return parsed | kept | {"OPTIONS": {"connect_timeout": 10, **parsed.get("OPTIONS", {})}}


def _behind_https(public_name: str) -> dict[str, Any]:
    return {
        "ALLOWED_HOSTS": [public_name.partition(":")[0]],
        "CSRF_TRUSTED_ORIGINS": [f"https://{public_name}"],
        "SECURE_SSL_REDIRECT": True,
        "SECURE_SSL_HOST": public_name,
        "SESSION_COOKIE_SECURE": True,
        "CSRF_COOKIE_SECURE": True,
        "SECURE_HSTS_SECONDS": 365 * 24 * 3600,
        "SECURE_HSTS_INCLUDE_SUBDOMAINS": True,
    }


def settings_for(folder: Folder, config: dict[str, Any], public_name: str | None) -> dict[str, Any]:
    validators = "django.contrib.auth.password_validation"
    return {
        "CLINIC_FOLDER": folder,
        "CLINIC_UPLOAD_LIMIT_MB": UPLOAD_LIMIT_MB,
        "CLINIC_ALARMS": AlarmRules(),
        "CLINIC_MAILS": False,
        "SECRET_KEY": config["secret_key"],
        "DATABASES": {"default": _database(folder, config["database"])},
        "DEFAULT_AUTO_FIELD": "django.db.models.BigAutoField",
        "ALLOWED_HOSTS": ["localhost", "127.0.0.1", "[::1]"],
        "ROOT_URLCONF": "eupnea.clinic.web.urls",
        "TIME_ZONE": "UTC",
        "USE_I18N": False,
        "INSTALLED_APPS": [
            *(f"django.contrib.{app}" for app in ("auth", "contenttypes", "sessions", "messages", "staticfiles")),
            "eupnea.clinic",
            "axes",
            "ninja",  # as an app it serves the OpenAPI page's scripts itself, and not from a CDN
        ],
        "MIDDLEWARE": [
            "django.middleware.security.SecurityMiddleware",
            "whitenoise.middleware.WhiteNoiseMiddleware",
            "eupnea.clinic.web.middleware.private_pages",
            "django.contrib.sessions.middleware.SessionMiddleware",
            "django.middleware.common.CommonMiddleware",
            "django.middleware.csrf.CsrfViewMiddleware",
            "django.contrib.auth.middleware.AuthenticationMiddleware",
            "django.contrib.messages.middleware.MessageMiddleware",
            "django.middleware.clickjacking.XFrameOptionsMiddleware",
            "eupnea.clinic.web.middleware.local_time",
            "axes.middleware.AxesMiddleware",
        ],
        "TEMPLATES": [
            {
                "BACKEND": "django.template.backends.django.DjangoTemplates",
                "APP_DIRS": True,
                "OPTIONS": {
                    "context_processors": [
                        "django.template.context_processors.request",
                        "django.contrib.auth.context_processors.auth",
                        "django.contrib.messages.context_processors.messages",
                    ],
                    "builtins": ["django.templatetags.static", "eupnea.clinic.pages.filters"],
                },
            }
        ],
        "DATETIME_FORMAT": "j M Y, H:i",
        "STATIC_URL": "/static/",
        "STATICFILES_DIRS": [("viewer", VIEWER), ("recorder", _RECORDER)],
        "WHITENOISE_USE_FINDERS": True,
        "WHITENOISE_MAX_AGE": 0,  # or an upgrade would meet the old scripts
        "FILE_UPLOAD_HANDLERS": ["eupnea.clinic.web.uploads.UploadHandler"],
        "FILE_UPLOAD_TEMP_DIR": folder.incoming,
        "AUTH_USER_MODEL": "clinic.User",
        "AUTHENTICATION_BACKENDS": ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"],
        "AUTH_PASSWORD_VALIDATORS": [
            {"NAME": f"{validators}.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
            {"NAME": f"{validators}.UserAttributeSimilarityValidator"},
            {"NAME": f"{validators}.CommonPasswordValidator"},
            {"NAME": f"{validators}.NumericPasswordValidator"},
        ],
        "LOGIN_URL": "sign-in",
        "LOGIN_REDIRECT_URL": "home",
        "LOGOUT_REDIRECT_URL": "sign-in",
        "PASSWORD_RESET_TIMEOUT": LINK_DAYS * 24 * 3600,
        "SESSION_COOKIE_AGE": CLINICIAN_SESSION_HOURS * 3600,
        "MESSAGE_STORAGE": "django.contrib.messages.storage.session.SessionStorage",
        "AXES_FAILURE_LIMIT": SIGN_IN_TRIES,
        "AXES_COOLOFF_TIME": timedelta(minutes=LOCKOUT_MINUTES),
        "AXES_RESET_ON_SUCCESS": True,
        "AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT": False,
        "AXES_LOCKOUT_TEMPLATE": "clinic/locked.html",
        "AXES_DISABLE_ACCESS_LOG": True,  # it would keep a patient's addresses after their erasure
        # By name, from any address. A whole clinic shares one address, and one person's slips must not lock it out.
        "AXES_LOCKOUT_PARAMETERS": ["username"],
        "SILENCED_SYSTEM_CHECKS": ["axes.W006", "security.W021"],  # the second asks for HSTS preload, which is a flag
        "LOGGING": {
            "version": 1,
            "disable_existing_loggers": False,
            "handlers": {
                "errors": {"class": "logging.StreamHandler", "level": "ERROR"},
                "none": {"class": "logging.NullHandler"},
            },
            # Django's warnings quote the address asked for, which may be a sign-in link.
            "loggers": {
                "django": {"handlers": ["errors"], "propagate": False},
                "django.security.DisallowedHost": {"handlers": ["none"], "propagate": False},
                "waitress.queue": {"level": "ERROR"},
            },
        },
        **(_behind_https(public_name) if public_name else {}),
    }
