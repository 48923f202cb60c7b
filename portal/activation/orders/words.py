"""Orders and restrictions in sentences."""

from datetime import datetime

from django.utils import dateformat
from django.utils.translation import gettext as _

from portal.activation.models.orders import Order, Restriction
from portal.core.formatting import megawatts
from portal.core.refusals import Refused
from portal.obligations.words import when_label
from settlement.codes import ActivationKind, Product
from settlement.periods import clock_label, delivery_day, to_instant


def require_reason(reason: str, rule: str) -> None:
    if not reason.strip():
        raise Refused(rule, _("Give the reason."), field="reason")


def second_label(instant: int) -> str:
    """The clock's reading, with seconds where it has any."""
    reading = clock_label(instant)
    return f"{reading[:5]}:{instant % 60:02}{reading[5:]}" if instant % 60 else reading


def moment_to_the_second(moment: datetime) -> str:
    instant = to_instant(moment)
    return f"{dateformat.format(delivery_day(instant), 'j M Y')} {second_label(instant)}"


def _where(record: Order | Restriction) -> str:
    return f"{record.zone} ({record.group})" if record.group else record.zone


def order_label(order: Order) -> str:
    return _("%(kind)s, %(mw)s MW of %(product)s in %(where)s, %(when)s") % {
        "kind": ActivationKind(order.kind).label,
        "mw": megawatts(order.watts),
        "product": Product(order.product).label,
        "where": _where(order),
        "when": when_label(order.start, order.end),
    }


def restriction_label(restriction: Restriction) -> str:
    return _("%(what)s of %(product)s in %(where)s, %(when)s") % {
        "what": _("bid %d") % restriction.bid_id if restriction.bid_id else _("all bids"),
        "product": Product(restriction.product).label,
        "where": _where(restriction),
        "when": when_label(restriction.start, restriction.end),
    }
