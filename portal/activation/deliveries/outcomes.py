"""An activation with what it delivered, whether it was ordered here or imported."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import cached_property

from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries.basis import (
    activation_row,
    current_reports,
    delivery_rows,
    report_rows,
    settled_orders,
)
from portal.activation.models.deliveries import DeliveryReport
from portal.activation.models.orders import Order
from portal.core.access import Actor
from portal.core.queries import batches
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from settlement import activated
from settlement.basis.rows import Activation, Delivery, Row
from settlement.codes import ActivationKind, Product
from settlement.periods import delivery_day, to_utc
from settlement.rulebook import Rulebook

imported_between: list[Callable[[int, int, int, Collection[Product]], Iterable[Row]]] = []
"""A TSO's imported activations between two instants, of some products, with their deliveries."""
imported_named: list[Callable[[int, Collection[str]], Iterable[Row]]] = []
"""The same, by the activations' ids."""

STATES = [
    ("open", _("Unreported")),
    ("done", _("Reported")),
    ("checked", _("Measured")),
    ("declined", _("Declined")),
]
_ORDER_ID = re.compile(r"order-([1-9][0-9]{0,17})")


@dataclass(frozen=True)
class Outcome:
    activation: Activation
    party: Party
    rulebook: Rulebook
    order: Order | None
    reports: list[DeliveryReport]
    imported: list[Delivery]
    """These win over any report."""

    @property
    def id(self) -> str:
        return self.activation.id

    @property
    def start(self) -> datetime:
        return to_utc(self.activation.start)

    @property
    def end(self) -> datetime:
        return to_utc(self.activation.end)

    @cached_property
    def deliveries(self) -> list[Delivery]:
        if self.order:
            return delivery_rows(self.order, self.reports)
        return self.imported or list(report_rows(self.reports))

    @property
    def ordered_wh(self) -> int:
        return activated.total_block_wh(self.activation, self.rulebook.period_s)

    @property
    def delivered_wh(self) -> int | None:
        return sum(row.wh for row in self.deliveries) if self.deliveries else None

    @property
    def fulfilment(self) -> Fraction | None:
        delivered_wh = self.delivered_wh
        return None if delivered_wh is None else activated.fulfilment(delivered_wh, self.ordered_wh)

    @property
    def state(self) -> str:
        if self.imported or any(report.is_by_staff for report in self.reports):
            return "checked"
        return "done" if self.reports else "declined" if self.deliveries else "open"


def order_id_of(activation_id: str) -> int | None:
    return int(found[1]) if (found := _ORDER_ID.fullmatch(activation_id)) else None


def outcomes_between(
    actor: Actor, start: int, end: int, products: Collection[Product] = tuple(Product)
) -> list[Outcome]:
    """Return the actor's activations that start between two instants, in order of time."""
    orders = settled_orders(actor.tso_id, start, end).visible_to(actor).filter(product__in=products)
    imported = [
        row for source in imported_between for row in source(actor.tso_id, start, end, products)
    ]
    found = [one for one in _outcomes(actor, orders, imported) if one.activation.start >= start]
    return sorted(found, key=lambda one: one.activation.start)


def outcomes_named(actor: Actor, ids: Collection[str]) -> dict[str, Outcome]:
    own = Order.objects.visible_to(actor).counting().select_related("party", "brp")
    pks = list(filter(None, map(order_id_of, ids)))
    orders = [order for some in batches(pks) for order in own.filter(pk__in=some)]
    others = set(ids) - {order.basis_id for order in orders}
    imported = [row for source in imported_named for row in source(actor.tso_id, others)]
    return {one.id: one for one in _outcomes(actor, orders, imported)}


def _outcomes(actor: Actor, orders: Iterable[Order], imported: list[Row]) -> list[Outcome]:
    calendar, measured = Calendar(actor.tso_id), defaultdict(list)
    parties = {party.name: party for party in Party.objects.visible_to(actor)}
    pairs: list[tuple[Activation, Order | None]] = [(activation_row(o), o) for o in orders]
    for row in imported:
        if isinstance(row, Delivery):
            measured[row.activation].append(row)
        elif isinstance(row, Activation) and row.bsp in parties:
            pairs.append((row, None))
    pairs = [pair for pair in pairs if pair[0].kind is not ActivationKind.SKIPPED]
    reports = current_reports(actor.tso_id, (row for row, _order in pairs))
    return [
        Outcome(
            activation=row,
            party=parties[row.bsp],
            rulebook=calendar.nearest_rulebook(delivery_day(row.start)),
            order=order,
            reports=reports.get(row.id, []),
            imported=[] if order else measured[row.id],
        )
        for row, order in pairs
    ]
