"""Which jobs have a live worker. PostgreSQL knows, since a session's locks end with the session."""

import zlib

from django.db import connection, models
from django.db.models import Q
from django.db.models.expressions import RawSQL

_HELD = """
    SELECT objid::bigint FROM pg_locks
    WHERE locktype = 'advisory' AND classid::bigint = %s AND objsubid = 2
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""
# A machine that vanishes closes no socket. These probes end its session within half a minute.
_ARRIVE = """
    SELECT pg_advisory_lock_shared(%s::int, %s::int),
        set_config('tcp_keepalives_idle', '10', false),
        set_config('tcp_keepalives_interval', '5', false),
        set_config('tcp_keepalives_count', '3', false)
"""


def _kind(model: type[models.Model]) -> int:
    return zlib.crc32(model._meta.db_table.encode()) >> 1


def _execute(sql: str, record: models.Model) -> None:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(sql, [_kind(type(record)), record.pk])


def arrive(record: models.Model) -> None:
    """The lock is shared, so it is only a sign and nobody waits for it."""
    _execute(_ARRIVE, record)


def leave(record: models.Model) -> None:
    _execute("SELECT pg_advisory_unlock_shared(%s::int, %s::int)", record)


def deserted(model: type[models.Model]) -> Q:
    """Select the records at which nobody is. SQLite cannot tell, and selects none."""
    if connection.vendor != "postgresql":
        return Q(pk__in=[])
    return ~Q(pk__in=RawSQL(_HELD, [_kind(model)]))
