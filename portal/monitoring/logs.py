"""The log of every process. The settings import this, so it imports no model."""

import json
import logging
import os
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.http import HttpRequest

from portal.monitoring.redaction import installation_secrets, redact, request_secrets

_LEVELS = ("DEBUG", "INFO", "WARNING", "ERROR")

current_request: ContextVar[HttpRequest | None] = ContextVar("request", default=None)
current_task: ContextVar[dict[str, str] | None] = ContextVar("task", default=None)
"""The fields that each line of the running task gets."""


def route_of(request: HttpRequest) -> str:
    return request.resolver_match.view_name if request.resolver_match else ""


def request_id() -> str:
    """Of the request that is being answered, or that queued the running task."""
    of_task = (current_task.get() or {}).get("request_id", "")
    return getattr(current_request.get(), "id", of_task)


def _request_of(record: logging.LogRecord) -> HttpRequest | None:
    # Django logs some answers after the middleware has returned them.
    request = current_request.get() or getattr(record, "request", None)
    return request if isinstance(request, HttpRequest) else None


@lru_cache
def _lasting_secrets(has_settings: bool) -> tuple[str, ...]:
    return tuple(installation_secrets())


def _secrets(record: logging.LogRecord) -> list[str]:
    request = _request_of(record)
    return [*_lasting_secrets(settings.configured), *(request_secrets(request) if request else ())]


def _message(record: logging.LogRecord) -> str:
    try:
        return record.getMessage()
    except (TypeError, ValueError, KeyError):
        # The logging module would print the arguments as they are, past the redaction.
        return f"{record.msg} {record.args}"


class TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = f"{self.formatTime(record)} {record.levelname} {record.name}: {_message(record)}"
        if record.exc_info:
            text += f"\n{self.formatException(record.exc_info)}"
        return redact(text, _secrets(record))


class JsonFormatter(logging.Formatter):
    """A record's `fields`, given through `extra`, become keys of its line."""

    def format(self, record: logging.LogRecord) -> str:
        secrets = _secrets(record)
        line: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": redact(_message(record), secrets),
            **(current_task.get() or {}),
        }
        if request := _request_of(record):
            line |= {"request_id": getattr(request, "id", ""), "route": route_of(request)}
        for name, value in getattr(record, "fields", {}).items():
            line[name] = redact(value, secrets) if isinstance(value, str) else value
        if record.exc_info:
            line["exception"] = redact(self.formatException(record.exc_info), secrets)
        return json.dumps({name: value for name, value in line.items() if value not in ("", None)})


def configuration() -> dict[str, Any]:
    """For Django's `LOGGING`, which Celery follows, and for gunicorn's `logconfig_dict`."""
    is_demo = os.environ.get("KVART_SANDBOX") == "1"
    level = os.environ.get("KVART_LOG_LEVEL", "").upper() or ("WARNING" if is_demo else "INFO")
    if level not in _LEVELS:
        raise ImproperlyConfigured(f"KVART_LOG_LEVEL must be one of {', '.join(_LEVELS)}.")
    logging.captureWarnings(True)
    through_root = {"handlers": [], "propagate": True}
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"line": {"()": TextFormatter if is_demo else JsonFormatter}},
        "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "line"}},
        "root": {"handlers": ["console"], "level": "WARNING"},
        "loggers": {
            "portal": {"level": level},
            "django": through_root | {"level": "WARNING"},
            "django.request": {"level": "ERROR"},
            "waitress.queue": {"level": "ERROR"},
            "gunicorn.error": through_root | {"level": "INFO"},
            # Our own line takes the place of this one, which holds the query and the referrer.
            "gunicorn.access": {"handlers": [], "propagate": False, "level": "ERROR"},
        },
    }
