"""One pass over the rows of opening data: who is named, what was added, and what is wrong."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any, Literal

from django.db import transaction
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.faults import Report
from settlement.reading.labels import likeness

Row = dict[str, Any]
Outcome = Literal["added", "replaced", "repeated"]


class Load:
    """Its maker holds the TSO's lock, and rolls back if `report` has faults."""

    def __init__(
        self, tso: Tso, actor: Actor, rows: Mapping[str, Sequence[Row]], now: datetime
    ) -> None:
        self.tso, self.actor, self.now, self.today = tso, actor, now, day_of(now)
        self.rows = defaultdict(list, {sheet: list(own) for sheet, own in rows.items()})
        self.calendar, self.report = Calendar(tso.pk), Report()
        self.parties = {party.likeness: party for party in Party.objects.filter(tso=tso)}
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)
        self.added: dict[str, list[int]] = defaultdict(list)
        """What an undo needs, by sheet."""
        self.concerned: set[int] = set()
        """The parties for which something was added."""
        self.to_accept: list[str] = []
        self.invited: list[str] = []
        self._faulty: set[str] = set()

    def party(self, row: Row, role: str = "") -> Party:
        column = "party" if "role" in row or not role else "bsp"
        if (party := self.parties.get(likeness(row["party"]))) is None:
            message = _("“%(name)s” is not registered. Add it to the sheet parties.")
            raise Refused("", message % {"name": row["party"]}, field=column)
        if role and role not in party.roles:
            message = _("%(name)s is no %(role)s. Give it that role in the sheet standing.")
            raise Refused("", message % {"name": party, "role": role.upper()}, field=column)
        return party

    def by_party(self, sheet: str) -> list[list[Row]]:
        """Leave out those with a fault in an earlier sheet, from which others would follow."""
        found = defaultdict(list)
        for row in self.rows[sheet]:
            found[likeness(row["party"])].append(row)
        return [rows for name, rows in found.items() if name not in self._faulty]

    def fail(self, row: Row) -> None:
        self._faulty.add(likeness(row.get("party", "")))

    @contextmanager
    def at(self, row: Row, **columns: str) -> Iterator[None]:
        """Put a refusal at the row. `columns` name the column of an operation's field."""
        try:
            with transaction.atomic():
                yield
        except Refused as refusal:
            column = columns.get(refusal.field, refusal.field)
            self.report.refuse(refusal.message, row["origin"], column, refusal.rule)
            self.fail(row)

    def count(self, sheet: str, row: Row, outcome: str, count: int = 1) -> None:
        self.counts[sheet][outcome] += count
        if count and outcome != "repeated" and "party" in row:
            self.concerned.add(self.party(row).pk)

    def each(
        self,
        sheet: str,
        store: Callable[["Load", Row], Outcome],
        key: Callable[[Row], Hashable],
        **columns: str,
    ) -> None:
        """Store the rows one by one. No two may have the same `key`."""
        seen: dict[Hashable, Row] = {}
        for row in (row for rows in self.by_party(sheet) for row in rows):
            with self.at(row, **columns):
                require_first(seen, key(row), row)
                self.count(sheet, row, store(self, row))


def require_first(seen: dict[Hashable, Row], key: Hashable, row: Row) -> None:
    if (first := seen.setdefault(key, row)) is not row:
        message = _("This is also on %(row)s. Keep one of them.")
        raise Refused("", message % {"row": first["origin"]})


def key_of(*names: str) -> Callable[[Row], Hashable]:
    return lambda row: tuple(likeness(str(row[name])) for name in names)


def require_same(record: object, advice: str, **pairs: tuple[object, object]) -> Outcome:
    """Loading changes nothing that is stored. `pairs` hold a column's stored and given value."""
    for column, (stored, given) in pairs.items():
        if stored != given:
            message = _("Kvart already has “%(what)s” with another value here. %(advice)s")
            raise Refused("", message % {"what": record, "advice": advice}, field=column)
    return "repeated"
