"""Which records have a live worker. PostgreSQL knows, since a session's locks end with it."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager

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


def is_known() -> bool:
    return connection.vendor == "postgresql"


def _execute(sql: str, record: models.Model) -> None:
    if is_known():
        with connection.cursor() as cursor:
            cursor.execute(sql, [_kind(type(record)), record.pk])


def arrive(record: models.Model) -> None:
    """The lock is shared, so it is only a sign and nobody waits for it."""
    _execute(_ARRIVE, record)


def leave(record: models.Model) -> None:
    _execute("SELECT pg_advisory_unlock_shared(%s::int, %s::int)", record)


@contextmanager
def alone_at(model: type[models.Model], pk: int) -> Iterator[bool]:
    """Give False if another worker is at the record. Only where presence is known."""
    key = [_kind(model), pk % 2**31]
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s::int, %s::int)", key)
        [is_alone] = cursor.fetchone()
        try:
            yield is_alone
        finally:
            if is_alone:
                cursor.execute("SELECT pg_advisory_unlock(%s::int, %s::int)", key)


def deserted(model: type[models.Model]) -> Q:
    """Select the records at which nobody is. SQLite cannot tell, and selects none."""
    if not is_known():
        return Q(pk__in=[])
    return ~Q(pk__in=RawSQL(_HELD, [_kind(model)]))
