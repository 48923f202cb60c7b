"""What the activation market adds to a day's imported reserve rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from portal.activation import extending
from portal.activation.deliveries.basis import activation_row, settled_orders
from portal.markets.calendar import Calendar
from portal.runs.reserves import RESERVE_FILES, reserve_rows
from settlement.basis.rows import Activation, PriceArea
from settlement.faults import Fault, Report
from settlement.obligations.availability import combined
from settlement.periods import periods_touched
from settlement.rulebook import Rulebook

_FILE_NAMES = {file.row_type: name for name, file in RESERVE_FILES.items()}


def reserve_tables(calendar: Calendar, day: date) -> dict[str, list[Any]]:
    """Return each reserve file's rows for a day: those imported, and the activation market's."""
    rulebook, report = calendar.require_rulebook(day), Report()
    tables = reserve_rows(calendar.tso_id, day, rulebook)
    own: dict[str, list[Any]] = defaultdict(list)
    for source in extending.basis_sources:
        for row in source(calendar, day):
            own[_FILE_NAMES[type(row)]].append(row)
    for fault in _doubled(tables["activations"], own["activations"]):
        report.refuse(fault.message, rule=fault.rule)
    report.raise_if_refused()

    own["price_areas"] = list(_unless_imported(own["price_areas"], tables["price_areas"], rulebook))
    tables["availability"] = combined(own.pop("availability", ()), tables["availability"])
    for name, table in own.items():
        tables[name] += table
    return tables


def _unless_imported(
    derived: Iterable[PriceArea], imported: Iterable[PriceArea], rulebook: Rulebook
) -> Iterator[PriceArea]:
    """A period's labels only mean something together, so an import decides for all zones."""
    period_s = rulebook.period_s
    given = {
        period
        for row in imported
        if row.zone in rulebook.zones
        for period in periods_touched(row.start, row.end, period_s)
    }
    abroad = {(row.zone, row.start) for row in imported}
    for row in derived:
        for start in periods_touched(row.start, row.end, period_s):
            if start not in given and (row.zone, start) not in abroad:
                yield PriceArea(zone=row.zone, area=row.area, start=start, end=start + period_s)


def doubled_orders(tso_id: int, imported: Sequence[Activation]) -> Iterator[Fault]:
    """Yield a fault for each activation of an upload that is one of the portal's orders."""
    if imported:
        span = min(row.start for row in imported), max(row.end for row in imported)
        yield from _doubled(imported, map(activation_row, settled_orders(tso_id, *span)))


def _likeness(row: Activation) -> tuple[object, ...]:
    return row.bsp, row.zone, row.product, row.kind, row.start, row.end, row.w


def _doubled(imported: Iterable[Activation], ordered: Iterable[Activation]) -> Iterator[Fault]:
    known = {key: row for row in ordered for key in (row.id, _likeness(row))}
    message = _(
        "The imported activation %(id)s of %(bsp)s is the portal's %(order)s, and would count "
        "twice. Leave it out, undo its import, or cancel the order."
    )
    for row in imported:
        if order := known.get(row.id) or known.get(_likeness(row)):
            about = {"id": row.id, "bsp": row.bsp, "order": order.id}
            yield Fault(message % about, row.origin, rule="ENE-1")
