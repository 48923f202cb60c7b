"""Orders and what was delivered on them, as the rows of a settlement basis."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, date

from django.db.models import Q
from django.db.models.functions import TruncHour
from django.utils.translation import gettext as _

from portal.activation.models.deliveries import DeliveryReport
from portal.activation.models.orders import Order, OrderQuerySet
from portal.core.clock import day_of
from portal.core.queries import batches
from portal.markets.calendar import Calendar
from settlement import context
from settlement.basis.rows import Activation, Delivery, Row
from settlement.codes import ActivationKind, Cause, Product, Purpose, Side
from settlement.faults import BadInput, Fault
from settlement.periods import day_end, day_start, to_instant, to_utc


def settled_orders(tso_id: int, start: int, end: int) -> OrderQuerySet:
    found = Order.objects.filter(tso=tso_id).counting().between(start, end)
    return found.select_related("party", "brp").order_by("pk")


def activation_row(order: Order) -> Activation:
    return Activation(
        id=order.basis_id,
        bsp=order.party.name,
        brp=order.brp.name,
        zone=order.zone,
        product=Product(order.product),
        kind=ActivationKind(order.kind),
        purpose=Purpose(order.purpose),
        start=to_instant(order.start),
        end=to_instant(order.end),
        w=order.watts,
        price_cents=order.price_cents,
        side=Side(order.side),
        cause=Cause(order.cause) if order.cause else None,
    )


def current_reports(
    tso_id: int, activations: Iterable[Activation]
) -> dict[str, list[DeliveryReport]]:
    """Return the reports that count, by their activation's id."""
    rows, found = {row.id: row for row in activations}, defaultdict(list)
    reports = DeliveryReport.objects.filter(tso=tso_id).current().select_related("party", "brp")
    for some in batches(list(rows)):
        for report in reports.filter(activation__in=some).order_by("pk"):
            row = rows[report.activation]
            # An imported id can come to mean another activation, once its import is undone.
            overlaps = to_instant(report.start) < row.end and row.start < to_instant(report.end)
            if report.order_id or (overlaps and report.party.name == row.bsp):
                found[row.id].append(report)
    return dict(found)


def report_rows(reports: Iterable[DeliveryReport]) -> Iterator[Delivery]:
    for report in reports:
        for start, end, wh in report.parts:
            yield Delivery(
                activation=report.activation, brp=report.brp.name, start=start, end=end, wh=wh
            )


def delivery_rows(order: Order, reports: Sequence[DeliveryReport]) -> list[Delivery]:
    """An order that its BSP declined delivered nothing, until a report says otherwise."""
    if reports or order.answer != Order.Answer.UNAVAILABLE:
        return list(report_rows(reports))
    start, end = to_instant(order.start), to_instant(order.end)
    return [Delivery(activation=order.basis_id, brp=order.brp.name, start=start, end=end, wh=0)]


def order_rows(calendar: Calendar, day: date) -> Iterator[Row]:
    """Yield a day's orders, those whose ramps reach it, and the week's of mFRR-D (ENE-4)."""
    start, end, reach_s = day_start(day), day_end(day), context.RAMP_REACH_S
    is_near = Q(end__gt=to_utc(start - reach_s)) | Q(product__in=context.WEEK_PRODUCTS)
    currency = calendar.require_rulebook(day).currency
    orders = settled_orders(calendar.tso_id, context.week_start(day), end + reach_s)
    rows = {order: activation_row(order) for order in orders.filter(is_near)}
    reports = current_reports(calendar.tso_id, rows.values())
    for order, row in rows.items():
        if order.currency != currency and start <= row.start < end:
            message = _(
                "%(order)s was priced in %(old)s, but the day is now settled in %(new)s. "
                "Cancel it, and enter it again."
            )
            about = {"order": order, "old": order.currency, "new": currency}
            raise BadInput([Fault(message % about, rule="ENE-1")])
        yield row
        yield from delivery_rows(order, reports.get(row.id, ()))


def zones_with_orders(tso_id: int, days: Collection[date]) -> set[tuple[date, str]]:
    orders = settled_orders(tso_id, day_start(min(days)), day_end(max(days)))
    # Hours are enough to tell the days, and far fewer than the orders.
    hours = orders.annotate(hour=TruncHour("start", tzinfo=UTC)).order_by()
    return {(day_of(hour), zone) for hour, zone in hours.values_list("hour", "zone").distinct()}
