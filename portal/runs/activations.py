"""What the activation market adds to a day's imported reserve rows."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from portal.activation import extending
from portal.activation.deliveries.basis import (
    activation_row,
    current_reports,
    report_rows,
    settled_orders,
)
from portal.activation.deliveries.outcomes import order_id_of
from portal.activation.models.orders import Order
from portal.core.access import Actor
from portal.markets.calendar import Calendar
from portal.runs.reserves import (
    RESERVE_FILES,
    current_rows,
    reserve_rows,
    rows_of_activations,
    to_row,
    without_void,
)
from settlement.basis import files
from settlement.basis.rows import Activation, PriceArea, Row
from settlement.codes import Product, Reserve
from settlement.faults import Fault, Report
from settlement.lines import Line
from settlement.obligations.availability import combined
from settlement.periods import QUARTER_S, periods_touched, to_utc
from settlement.rulebook import Rulebook

AFRR_ENERGY_PREFIX = "afrr-"
"""Begins the id of each activation that stands for a quarter's imported aFRR energy."""
_AFRR = [product for product in Product if product.reserve is Reserve.AFRR]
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
    measured = {row.activation for row in tables["deliveries"]}
    unmeasured = (row for row in tables["activations"] if row.id not in measured)
    for reports in current_reports(calendar.tso_id, unmeasured).values():
        own["deliveries"] += report_rows(reports)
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


def imported_between(tso_id: int, start: int, end: int, products: Collection[Product]) -> list[Row]:
    found = current_rows(tso_id).filter(
        file=files.ACTIVATIONS.name,
        product__in=products,
        start__lt=to_utc(end),
        end__gt=to_utc(start),
    )
    whole = current_rows(tso_id).filter(activation__in=found.values("activation"))
    return [to_row(stored) for stored in without_void(whole)]


def imported_named(tso_id: int, ids: Collection[str]) -> list[Row]:
    return [to_row(stored) for stored in without_void(rows_of_activations(tso_id, ids))]


def order_urls(actor: Actor, lines: Iterable[Line]) -> dict[str, str]:
    """Return the pages of the orders behind some lines, by the lines' subjects."""
    named = {line.subject: order_id_of(line.subject.removeprefix("Activation ")) for line in lines}
    orders = Order.objects.visible_to(actor).only("pk").in_bulk(set(filter(None, named.values())))
    return {subject: orders[pk].get_absolute_url() for subject, pk in named.items() if pk in orders}


def doubled_activations(tso_id: int, imported: Sequence[Activation]) -> Iterator[Fault]:
    """Yield a fault for each activation of an upload that the portal has in another form."""
    if imported:
        span = min(row.start for row in imported), max(row.end for row in imported)
        yield from _doubled(imported, map(activation_row, settled_orders(tso_id, *span)))
        if afrr := [row for row in imported if row.product in _AFRR and row.w]:
            yield from _doubled_afrr(afrr, imported_between(tso_id, *span, _AFRR))


def _doubled_afrr(imported: Iterable[Activation], stored: Iterable[Row]) -> Iterator[Fault]:
    """A quarter's aFRR comes as energy or as activations, and never as both."""

    def places(row: Activation) -> list[tuple[object, ...]]:
        quarters = periods_touched(row.start, row.end, QUARTER_S)
        return [(row.bsp, row.brp, row.zone, row.product, quarter) for quarter in quarters]

    known = {
        (row.id.startswith(AFRR_ENERGY_PREFIX), place): row.id
        for row in stored
        if isinstance(row, Activation)
        for place in places(row)
    }
    message = _(
        "%(bsp)s's aFRR of that time is already stored as the activation %(id)s, and would count "
        "twice. Leave the row out, or undo the earlier import."
    )
    for row in imported:
        keys = ((not row.id.startswith(AFRR_ENERGY_PREFIX), place) for place in places(row))
        if other := next(filter(None, map(known.get, keys)), None):
            yield Fault(message % {"bsp": row.bsp, "id": other}, row.origin, rule="ENE-1")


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
