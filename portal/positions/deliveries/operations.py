"""A delivery in one step, for programs."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from portal.core.access import STAFF_AND_DATA_PROVIDERS, Actor, Right
from portal.core.imports.operations import import_at_once
from portal.core.models import Import
from portal.markets.operating import operation
from portal.positions.deliveries.kinds import KINDS
from settlement.writing.tables import csv_bytes


@operation(STAFF_AND_DATA_PROVIDERS, Right.FINANCE)
def deliver(
    *,
    actor: Actor,
    kind: str,
    rows: Sequence[Mapping[str, object]],
    accept: bool = False,
    now: datetime,
) -> Import:
    """Keep the rows as a file, and import that. Its header makes the first of them row 2.

    The import is stored, refused, or ready where it asks something and `accept` is not given.
    """
    table = KINDS[kind].table
    named = {name for row in rows for name in row}
    header = [column.name for column in table.columns if column.required or column.name in named]
    content = csv_bytes([header, *([row.get(name, "") for name in header] for row in rows)])
    files = [(f"{table.name}.csv", content)]
    return import_at_once(actor=actor, kind=kind, files=files, accept=accept, now=now)
