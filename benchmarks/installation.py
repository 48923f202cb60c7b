"""A scratch installation on the PostgreSQL and Redis that `DATABASE_URL` and `REDIS_URL` name."""

import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import django
import psycopg
import redis

ROOT = Path(__file__).resolve().parents[1]


@contextmanager
def scratch_installation(*, migrates: bool = True, **variables: str) -> Iterator[Path]:
    """Set Django up on a new, migrated database, and give the installation's data folder.

    The settings, with any further `variables`, go into this process's environment, so that its
    children join the same installation. The database and its keys in Redis are removed at the end.
    Django can be set up only once in a process: enter this once, and import models inside it.
    """
    if missing := [name for name in ("DATABASE_URL", "REDIS_URL") if not os.environ.get(name)]:
        sys.exit(f"Set {' and '.join(missing)}: this benchmark runs on PostgreSQL and Redis.")
    name = f"kvart_benchmark_{secrets.token_hex(4)}"
    with _database(os.environ["DATABASE_URL"], name) as url, TemporaryDirectory() as folder:
        sys.path.insert(0, str(ROOT))
        os.environ.pop("KVART_SANDBOX", None)
        os.environ.update(
            {
                "DJANGO_SETTINGS_MODULE": "portal.site.settings",
                "PYTHONPATH": str(ROOT),
                "DATABASE_URL": url,
                "KVART_DATA": folder,
                "KVART_SECRET_KEY": secrets.token_urlsafe(48),
                "KVART_URL": "http://127.0.0.1:8000",
                "KVART_MAIL_HOST": "",
                "KVART_LOG_LEVEL": "ERROR",
            }
            | variables
        )
        django.setup()
        from django.core.management import call_command
        from django.db import connections

        try:
            if migrates:
                call_command("migrate", verbosity=0)
            yield Path(folder)
        finally:
            connections.close_all()
            _remove_keys(name)


@contextmanager
def _database(server_url: str, name: str) -> Iterator[str]:
    try:
        with psycopg.connect(server_url, autocommit=True) as server:
            server.execute(f"CREATE DATABASE {name}")
    except psycopg.Error as error:
        sys.exit(f"No scratch database could be created through DATABASE_URL: {error}")
    try:
        parts = urlsplit(server_url)
        yield f"{parts.scheme}://{parts.netloc}/{name}{'?' * bool(parts.query)}{parts.query}"
    finally:
        with psycopg.connect(server_url, autocommit=True) as server:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def _remove_keys(database_name: str) -> None:
    """The settings put the database's name before every key, so no other key is touched."""
    with redis.Redis.from_url(os.environ["REDIS_URL"]) as store:
        for key in store.scan_iter(f"kvart:{database_name}:*"):
            store.delete(key)
