"""Orders in sentences."""

from django.utils.translation import gettext as _

from portal.activation.models.orders import Order
from portal.core.formatting import megawatts
from portal.obligations.words import when_label
from settlement.codes import ActivationKind, Product


def order_label(order: Order) -> str:
    return _("%(kind)s, %(mw)s MW of %(product)s in %(where)s, %(when)s") % {
        "kind": ActivationKind(order.kind).label,
        "mw": megawatts(order.watts),
        "product": Product(order.product).label,
        "where": f"{order.zone} ({order.group})" if order.group else order.zone,
        "when": when_label(order.start, order.end),
    }
