from datetime import date, datetime
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.activation.deliveries.outcomes import Outcome, outcomes_between
from portal.activation.models.deliveries import Justification, LogReport, quarter_label
from portal.activation.models.orders import Order, OrderQuerySet
from portal.activation.orders.placing import days_reached
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import date_label
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.days import mark_changed
from portal.markets.operating import operation
from settlement.codes import Product, Purpose, Reserve
from settlement.periods import day_start, to_utc
from settlement.reading.words import listed

MFRR_D = tuple(product for product in Product if product.reserve is Reserve.MFRR_D)
_ORDERS_NAMED = 10


class LogEntry(NamedTuple):
    """An activation as the regulator reads it. It holds no price."""

    activation: str
    bsp: str
    zone: str
    product: str
    start: int
    end: int
    w: int
    wh: int
    purpose: str
    background: str
    justification: str


def logged_orders(actor: Actor) -> OrderQuerySet:
    return Order.objects.visible_to(actor).performed().filter(product__in=MFRR_D)


def quarter_of(day: date) -> date:
    """Return the first day of the day's calendar quarter."""
    return date(day.year, day.month - (day.month - 1) % 3, 1)


def quarter_after(first_day: date) -> date:
    return quarter_of(first_day + 92 * ONE_DAY)


@operation(STAFF, Right.TRADE)
def justify_order(
    *, actor: Actor, order_id: int, purpose: str, background: str, justification: str, now: datetime
) -> Order:
    order = Order.objects.visible_to(actor).get(pk=order_id)
    if not logged_orders(actor).filter(pk=order_id).exists():
        text = _("%(order)s is no activation of mFRR-D, so it is not in the log.")
        raise Refused("ACT-8", text % {"order": order})
    for field, words in (("background", background), ("justification", justification)):
        if not words.strip():
            raise Refused("ACT-8", _("The log needs this for every activation."), field=field)
    before = Justification.objects.filter(order=order).first()
    changes: dict[str, tuple[object, object]] = {
        _("Class"): (Purpose(order.purpose).label, Purpose(purpose).label),
        _("Background"): (order.reason, background),
        _("Justification"): (before and before.text, justification),
    }
    if all(old == new for old, new in changes.values()):
        return order
    if purpose != order.purpose:
        # Only balancing sets the direction and the imbalance price (PRICE-1).
        mark_changed(actor.tso_id, days_reached([order]), _("A new class for %s") % order)
    order.purpose, order.reason = purpose, background
    order.save(update_fields=["purpose", "reason"])
    written = {"text": justification, "written_by": actor.signature[:254], "written_at": now}
    Justification.objects.update_or_create(order=order, defaults=written)
    summary = _("Classed %(order)s as %(purpose)s") % {"order": order, "purpose": purpose}
    audit.record("order.justified", summary, actor=actor, subject=order, at=now, changes=changes)
    return order


def log_entries(actor: Actor, first_day: date) -> list[LogEntry]:
    """Return a calendar quarter's activations as they stand now, the imported ones too."""
    start, end = day_start(first_day), day_start(quarter_after(first_day))
    own = logged_orders(actor).filter(start__gte=to_utc(start), start__lt=to_utc(end))
    texts = dict(Justification.objects.filter(order__in=own).values_list("order", "text"))

    def entry(outcome: Outcome) -> LogEntry:
        row, order = outcome.activation, outcome.order
        words = _("Imported: it was not ordered in Kvart."), ""
        if order:
            words = order.reason, texts.get(order.pk, "")
        place = row.id, row.bsp, row.zone, row.product.value, row.start, row.end
        return LogEntry(*place, row.w, outcome.ordered_wh, row.purpose.value, *words)

    return [entry(outcome) for outcome in outcomes_between(actor, start, end, MFRR_D)]


@operation(STAFF, Right.TRADE)
def issue_log_report(*, actor: Actor, first_day: date, now: datetime) -> LogReport:
    """Issuing it again gives a new report only if the log has changed."""
    first_day = quarter_of(first_day)
    after, label = quarter_after(first_day), quarter_label(first_day)
    if day_of(now) < after:
        text = _("%(quarter)s has not ended. Issue its report from %(day)s.")
        raise Refused("ACT-8", text % {"quarter": label, "day": date_label(after)}, field="quarter")
    rulebook = Calendar(actor.tso_id).require_rulebook(after - ONE_DAY, field="quarter")
    if not set(MFRR_D) & set(rulebook.products):
        raise Refused("ACT-8", _("%(key)s has no mFRR-D.") % {"key": rulebook.key}, field="quarter")
    span = {"start__gte": to_utc(day_start(first_day)), "start__lt": to_utc(day_start(after))}
    if lacking := list(logged_orders(actor).filter(justification=None, **span)[:_ORDERS_NAMED]):
        text = _("Justify every activation first, such as %(orders)s.")
        raise Refused("ACT-8", text % {"orders": listed(map(str, lacking))}, field="quarter")
    entries = [list(entry) for entry in log_entries(actor, first_day)]
    latest = LogReport.objects.visible_to(actor).filter(first_day=first_day).first()
    if latest and latest.entries == entries:
        return latest
    report = LogReport.objects.create(
        tso_id=actor.tso_id,
        first_day=first_day,
        number=latest.number + 1 if latest else 1,
        entries=entries,
        issued_by=actor.signature[:254],
        issued_at=now,
    )
    audit.record("mfrr_d.reported", _("Issued %s") % report, actor=actor, subject=report, at=now)
    return report
