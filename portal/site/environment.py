"""What the settings take from the environment and the data folder.

No message repeats a value that can hold a secret, since it ends up in a log.
"""

import json
import os
import secrets
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any
from urllib.parse import urlsplit

import dj_database_url
from django.core.exceptions import ImproperlyConfigured

_KEY_FILE = "secret-key"
# What `check --deploy` asks of a key.
_KEY_LENGTH, _KEY_VARIETY, _SAMPLE_KEY_PREFIX = 50, 5, "django-insecure-"
_MAKE_A_KEY = "Make one with: python -c 'import secrets; print(secrets.token_urlsafe(50))'"
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_CONNECT_TIMEOUT_S = 10


def whole_number(name: str, default: int) -> int:
    text = os.environ.get(name, "")
    if text and not text.isdecimal():
        raise ImproperlyConfigured(f"{name} must be a whole number, not {text!r}.")
    return int(text) if text else default


def data_folder() -> Path:
    folder = Path(os.environ.get("KVART_DATA", "var")).resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"KVART_DATA: cannot use {folder}: {error.strerror}.") from None
    return folder


def public_url(*, is_production: bool) -> str:
    url = (os.environ.get("KVART_URL") or "http://127.0.0.1:8000").rstrip("/")
    try:
        parts = urlsplit(url)
        is_origin = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_origin = False
    if not is_origin or url != f"{parts.scheme}://{parts.netloc}" or "@" in url:
        raise ImproperlyConfigured(
            "KVART_URL must be an address without a path, such as https://kvart.example."
        )
    if is_production and parts.scheme == "http" and parts.hostname not in _LOOPBACK:
        raise ImproperlyConfigured(
            "KVART_URL must begin with https://, or passwords and tokens would travel in the "
            "clear. Plain http is for 127.0.0.1 only."
        )
    return url


def debug(*, is_production: bool) -> bool:
    is_on = os.environ.get("KVART_DEBUG") == "1"
    if is_on and is_production:
        raise ImproperlyConfigured(
            "KVART_DEBUG would show the market's data to any visitor. Unset it in production."
        )
    return is_on


def _given_key() -> str:
    key, path = os.environ.get("KVART_SECRET_KEY", ""), os.environ.get("KVART_SECRET_KEY_FILE")
    if not path:
        return key
    if key:
        raise ImproperlyConfigured("Set KVART_SECRET_KEY or KVART_SECRET_KEY_FILE, not both.")
    try:
        return Path(path).read_text("utf-8").strip()
    except (OSError, UnicodeError) as error:
        why = error.strerror if isinstance(error, OSError) else "It is not text"
        raise ImproperlyConfigured(f"Cannot read KVART_SECRET_KEY_FILE: {why}.") from None


def production_key(folder: Path) -> str:
    """Never a made one: each machine or container would make its own, and lose second factors."""
    if not (key := _given_key()):
        advice = _MAKE_A_KEY
        if (kept := folder / _KEY_FILE).exists():
            advice = f"To keep the key that was used so far, set KVART_SECRET_KEY_FILE={kept}"
        raise ImproperlyConfigured(f"Kvart does not start without KVART_SECRET_KEY. {advice}")
    if len(key) < _KEY_LENGTH or len(set(key)) < _KEY_VARIETY or key.startswith(_SAMPLE_KEY_PREFIX):
        raise ImproperlyConfigured(
            f"KVART_SECRET_KEY is too weak: it needs {_KEY_LENGTH} random characters or more. If "
            f"it has been in use, move it to KVART_OLD_SECRET_KEYS. {_MAKE_A_KEY}"
        )
    return key


def secret_key(folder: Path) -> str:
    if key := _given_key():
        return key
    path = folder / _KEY_FILE
    if not path.exists():
        # Linked into place whole, so that processes starting together agree on one key.
        with NamedTemporaryFile("w", dir=folder) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            with suppress(FileExistsError):
                path.hardlink_to(draft.name)
    return path.read_text()


def database(folder: Path) -> dict[str, Any]:
    config: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3", "NAME": folder / "kvart.db"}
    if url := os.environ.get("DATABASE_URL"):
        try:
            # A kept connection is tried before use, so a restarted server costs no request.
            config = dict(dj_database_url.parse(url, conn_max_age=60, conn_health_checks=True))
        except ValueError:
            config = {"ENGINE": ""}
    if config["ENGINE"].endswith("postgresql"):
        config["OPTIONS"] = {"connect_timeout": _CONNECT_TIMEOUT_S, **config.get("OPTIONS", {})}
    elif config["ENGINE"].endswith("sqlite3"):
        # SQLite has one writer. Asking for it at BEGIN makes others wait instead of fail.
        config["OPTIONS"] = {
            "transaction_mode": "IMMEDIATE",
            "timeout": 60,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL",
        }
    else:
        raise ImproperlyConfigured(
            "DATABASE_URL must look like postgres://USER:PASSWORD@HOST:5432/NAME, with any special "
            "character in the password percent-encoded."
        )
    return config


def redis_url() -> str:
    url = os.environ.get("REDIS_URL", "")
    if url and not url.startswith(("redis://", "rediss://")):
        raise ImproperlyConfigured("REDIS_URL must look like redis://HOST:6379/0, or rediss://….")
    return url


def attachment_storage() -> dict[str, Any] | None:
    """Return the entry of Django's `STORAGES`, or None to keep attachments in the database."""
    folder, backend = os.environ.get("KVART_ATTACHMENTS"), os.environ.get("KVART_STORAGE")
    if folder and backend:
        raise ImproperlyConfigured("Set KVART_ATTACHMENTS or KVART_STORAGE, not both.")
    if folder:
        location = {"location": Path(folder).resolve()}
        return {"BACKEND": "portal.core.folder_storage.FolderStorage", "OPTIONS": location}
    if not backend:
        return None
    try:
        options = json.loads(os.environ.get("KVART_STORAGE_OPTIONS") or "{}")
    except ValueError:
        options = None
    if not isinstance(options, dict):
        raise ImproperlyConfigured(
            'KVART_STORAGE_OPTIONS must be a JSON object, such as {"bucket_name": "kvart"}.'
        )
    return {"BACKEND": backend, "OPTIONS": options}
