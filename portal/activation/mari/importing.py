"""The bids that MARI selected become orders (ACT-4)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.activation.deliveries.files import each_checked
from portal.activation.models.mari import MariResult
from portal.activation.models.orders import Order
from portal.activation.orders.merit_order import Line, MeritOrder
from portal.activation.orders.placing import Draft, place_orders
from portal.activation.orders.words import second_label
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import date_label, megawatts
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.obligations.files import party_named
from portal.obligations.words import when_label
from portal.parties.models import Party
from settlement.activation import timing
from settlement.activation.offers import Bundle
from settlement.activation.terms import gate
from settlement.activation.timing import Span, Way
from settlement.codes import ActivationKind, Purpose
from settlement.faults import NOWHERE, Origin
from settlement.periods import QUARTER_S, delivery_day, period_start, to_instant
from settlement.reading.words import printable, quoted

MOST_QUARTERS = 100


class Selected(NamedTuple):
    reference: str
    kind: ActivationKind
    start: int
    w: int
    purpose: Purpose = Purpose.BALANCING
    bsp: str = ""
    """Its name or code, which is needed where two BSPs use the same reference."""
    origin: Origin = NOWHERE


class _Taken(NamedTuple):
    merit_order: MeritOrder
    line: Line
    draft: Draft
    origin: Origin


@operation(STAFF, Right.TRADE)
def import_selection(
    *,
    actor: Actor,
    selected: Sequence[Selected],
    file_name: str,
    now: datetime,
    by_telephone: bool = False,
) -> MariResult:
    """Order the selected bids, all or nothing. A row that is ordered already is passed over.

    With `by_telephone` the BSPs have been told, so nothing is sent and the time may have passed.
    """
    if not 0 < len({period_start(row.start, QUARTER_S) for row in selected}) <= MOST_QUARTERS:
        text = _("A result holds bids of 1 to %(limit)d quarters.") % {"limit": MOST_QUARTERS}
        raise Refused("", text, field="file")
    calendar, bsps = (
        Calendar(actor.tso_id),
        list(Party.objects.filter(tso=actor.tso_id, is_bsp=True)),
    )
    seen: dict[tuple[int, ActivationKind, int], Origin] = {}

    @cache
    def quarter(start: int) -> _Quarter:
        return _Quarter(calendar, start, now)

    def take(row: Selected) -> _Taken | Order:
        own = quarter(period_start(row.start, QUARTER_S))
        line = own.line_of(row, bsps)
        if (key := (line.bid.pk, row.kind, row.start)) in seen:
            text = _("The bid is also in %(other)s. Give it once.") % {"other": seen[key]}
            raise Refused("ACT-4", text, field="bid")
        seen[key] = row.origin
        return own.order_of(line, row) or own.take(line, row, by_telephone=by_telephone)

    found = each_checked(selected, take)
    taken = [one for one in found if isinstance(one, _Taken)]
    each_checked(taken, _check_bundle)
    if not taken:
        repeated = [one for one in found if isinstance(one, Order)]
        if earlier := MariResult.objects.filter(orders=repeated[0]).first():
            return earlier
        raise Refused("ACT-4", _("Every bid in the file is ordered already."), field="file")
    channel = Order.Channel.TELEPHONE if by_telephone else Order.Channel.ELECTRONIC
    orders = place_orders(actor=actor, drafts=[t.draft for t in taken], now=now, channel=channel)
    return _record(actor, orders, len(selected) - len(orders), file_name, now)


class _Quarter:
    def __init__(self, calendar: Calendar, start: int, now: datetime) -> None:
        day, self.now = delivery_day(start), to_instant(now)
        if not calendar.require_rulebook(day, field="start").activation.selects_elsewhere:
            text = _("On %(day)s Kvart selects the bids itself, so it takes no result from MARI.")
            raise Refused("ACT-4", text % {"day": date_label(day)}, field="start")
        self.merit_order = MeritOrder(calendar, start, now)
        if self.now < (binds := gate(start, self.merit_order.figures)):
            text = _("The quarter's bids bind only from %(time)s, so none can be selected yet.")
            raise Refused("ACT-1", text % {"time": second_label(binds)}, field="start")
        self._named: dict[str, list[Line]] = defaultdict(list)
        for line in self.merit_order.lines:
            self._named[line.bid.reference].append(line)
        self._ordered: dict[tuple[int | None, str, int], list[Order]] = defaultdict(list)
        for order in self.merit_order.orders:
            self._ordered[order.bid_id, order.kind, to_instant(order.start)].append(order)

    def line_of(self, row: Selected, bsps: Iterable[Party]) -> Line:
        lines = self._named[row.reference]
        if row.bsp:
            try:
                party = party_named(row.bsp, bsps)
            except Refused as refusal:
                raise Refused("", refusal.message, field="bsp") from refusal
            lines = [line for line in lines if line.bid.party_id == party.pk]
        if len(lines) == 1:
            return lines[0]
        text = _("No bid with the reference %(reference)s stands for %(when)s.")
        if lines:
            text = _("Several BSPs have a bid %(reference)s for %(when)s. Name the BSP.")
        when = when_label(self.merit_order.start, self.merit_order.end)
        raise Refused(
            "ACT-4", text % {"reference": quoted(row.reference), "when": when}, field="bid"
        )

    def order_of(self, line: Line, row: Selected) -> Order | None:
        orders = self._ordered[line.bid.pk, row.kind, row.start]
        if orders and all(order.watts != row.w for order in orders):
            text = _("%(order)s has it with %(mw)s MW. Cancel that first if it is wrong.")
            about = {"order": orders[0], "mw": megawatts(orders[0].watts)}
            raise Refused("ACT-4", text % about, field="mw")
        return next((order for order in orders if order.watts == row.w), None)

    def take(self, line: Line, row: Selected, *, by_telephone: bool) -> _Taken:
        merit_order, way = self.merit_order, Way(row.kind.value)
        if fault := merit_order.way_fault(line, way):
            raise Refused(fault.rule, fault.message, field="kind")
        span = self._span(row, way)
        if fault := merit_order.volume_fault(line, span, row.w):
            raise fault
        if not by_telephone:
            self._check_sendable(line, way, span)
        assert line.price_cents is not None, "a bid without a price takes neither of MARI's kinds"
        line.taken.append((span, row.w))
        reason = _("Selected by MARI")
        draft = Draft(line.bid, row.kind, *span, row.w, line.price_cents, row.purpose, reason)
        return _Taken(merit_order, line, draft, row.origin)

    def _span(self, row: Selected, way: Way) -> Span:
        if way is Way.SCHEDULED and row.start != self.merit_order.start:
            raise Refused(
                "ACT-4", _("A scheduled activation starts with its quarter."), field="start"
            )
        if row.start % 60:
            raise Refused("ACT-5", _("Give a whole minute, as orders state."), field="start")
        end = timing.end_of_next_quarter(row.start) if way.is_direct else self.merit_order.end
        return Span(row.start, end)

    def _check_sendable(self, line: Line, way: Way, span: Span) -> None:
        if self.now >= span.start:
            text = _(
                "It was to start at %(time)s, and no order is sent late. "
                "Leave it out, or say that the BSPs were told by telephone."
            )
            raise Refused("ACT-4", text % {"time": second_label(span.start)}, field="start")
        for bar in line.bars:
            if way.is_direct or not bar.is_for_direct_only:
                raise Refused(bar.rule, _("The bid is unavailable. %s") % bar.why, field="bid")


def _check_bundle(taken: _Taken) -> None:
    """Once all rows are taken, since a group's bids may come in any order (ACT-2)."""
    line, span = taken.line, Span(taken.draft.start, taken.draft.end)
    for other in taken.merit_order.bundle_of(line):
        if other is line:
            continue
        if line.bid.bundle == Bundle.EXCLUSIVE and other.taken:
            text = _("The bid %(other)s of the same exclusive group is selected too.")
        elif line.bid.bundle == Bundle.INCLUSIVE and not other.taken:
            text = _("The bid %(other)s of the same inclusive group is not selected.")
        elif line.bid.bundle == Bundle.MULTIPART and other.rank < line.rank and other.free_w(span):
            text = _("The cheaper part %(other)s of the same bid is not selected in full.")
        else:
            continue
        raise Refused("ACT-2", text % {"other": quoted(other.bid.reference)}, field="bid")


def _record(
    actor: Actor, orders: list[Order], repeated_count: int, file_name: str, now: datetime
) -> MariResult:
    result = MariResult.objects.create(
        tso_id=actor.tso_id,
        file_name=printable(file_name)[-255:],
        start=min(order.start for order in orders),
        end=max(order.end for order in orders),
        order_count=len(orders),
        repeated_count=repeated_count,
        imported_by=actor.signature[:254],
        imported_at=now,
    )
    result.orders.add(*orders)
    summary = _("Imported %(file)s. Orders: %(count)d")
    summary %= {"file": result.file_name, "count": len(orders)}
    audit.record("mari.imported", summary, actor=actor, subject=result, at=now)
    return result
