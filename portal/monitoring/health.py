"""Whether database, broker and ticks work. Anyone may read the answer, so it quotes no error."""

import logging
import sqlite3
from contextlib import closing
from typing import Any

import psycopg
import redis
from django.conf import settings
from django.db import Error, connection, transaction
from redis.backoff import NoBackoff
from redis.retry import Retry

from portal.monitoring import ticks

logger = logging.getLogger(__name__)

TIMEOUT_S = 2
"""The least that PostgreSQL's client takes for a connection."""
_EMBEDDED = "sqla+sqlite:///"


def _tick_age_s() -> float | None:
    if connection.vendor == "postgresql":
        # A new connection, since a kept one would wait for ever on a server that hangs.
        limited: dict[str, Any] = {
            **connection.get_connection_params(),
            "connect_timeout": TIMEOUT_S,
        }
        psycopg.connect(**limited).close()
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(f"SET LOCAL statement_timeout = '{TIMEOUT_S}s'")
            age = ticks.age()
    else:
        age = ticks.age()  # With its write-ahead log, SQLite lets no reader wait.
    return None if age is None else round(age.total_seconds(), 1)


def broker_answers() -> bool:
    url: str = settings.CELERY_BROKER_URL
    try:
        if url.startswith(_EMBEDDED):
            with closing(sqlite3.connect(url.removeprefix(_EMBEDDED), TIMEOUT_S)) as broker:
                broker.execute("SELECT count(*) FROM sqlite_master")
        elif url.startswith("redis"):
            limits = {"socket_timeout": TIMEOUT_S, "socket_connect_timeout": TIMEOUT_S}
            with redis.Redis.from_url(url, retry=Retry(NoBackoff(), 0), **limits) as client:
                client.ping()
    except (redis.RedisError, sqlite3.Error, OSError) as error:
        logger.warning("The broker does not answer: %s", error)
        return False
    return True


def checks() -> dict[str, dict[str, Any]]:
    try:
        has_database, age_s = True, _tick_age_s()
    except (Error, psycopg.Error) as error:
        logger.warning("The database does not answer: %s", error)
        has_database, age_s = False, None
    is_ticking = age_s is not None and age_s <= ticks.STOPPED_AFTER.total_seconds()
    return {
        "database": {"ok": has_database},
        "broker": {"ok": broker_answers()},
        "tick": {"ok": is_ticking, "age_s": age_s},
    }
