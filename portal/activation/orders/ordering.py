"""The activations that staff decide on (ACT-5, ACT-10)."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import Order
from portal.activation.orders.merit_order import Line, MeritOrder, direct_period
from portal.activation.orders.placing import Draft, place_orders
from portal.activation.orders.restricting import day_ahead_cents
from portal.activation.orders.words import order_label, require_reason, second_label
from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import megawatts, money
from portal.core.notifications import notify
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from settlement.activation import timing
from settlement.activation.offers import BidKind
from settlement.activation.terms import gate
from settlement.activation.timing import Span, Way
from settlement.codes import ActivationKind, Product, Purpose, Reserve
from settlement.periods import delivery_day, to_instant


def find_line(actor: Actor, bid_id: int, now: datetime) -> tuple[MeritOrder, Line]:
    bid = EnergyBid.objects.visible_to(actor).get(pk=bid_id)
    merit_order = MeritOrder(Calendar(actor.tso_id), to_instant(bid.start), now)
    return merit_order, merit_order.line_of(bid)


@operation(STAFF, Right.TRADE)
def order_bid(
    *,
    actor: Actor,
    bid_id: int,
    reason: str,
    now: datetime,
    way: str = Way.DIRECT,
    w: int | None = None,
    purpose: str = Purpose.BALANCING,
    seen_w: int | None = None,
) -> list[Order]:
    """Order a bid, and with it the rest of its inclusive group. Without `w`, all that is left.

    `seen_w` is how much of it the sender knew to be ordered, so that a repeat orders nothing.
    """
    require_reason(reason, "ACT-5")
    (merit_order, line), way, purpose = find_line(actor, bid_id, now), Way(way), Purpose(purpose)
    if seen_w is not None and seen_w != line.ordered_w():
        text = _("%s MW of the bid are ordered by now. Open it again if you need more.")
        raise Conflict(text % megawatts(line.ordered_w()))
    for_congestion = purpose is Purpose.CONGESTION
    if fault := merit_order.obstacle(line, way, for_congestion=for_congestion):
        raise fault
    if way is Way.FASTER and not for_congestion:
        raise Refused("ACT-5", _("Faster activation is for congestion only."), field="purpose")
    span, parts = merit_order.span(line, way), merit_order.together(line)
    w = line.free_w(span) if w is None else w
    if len(parts) > 1 and w != line.free_w(span):
        text = _("An inclusive group is ordered whole. Give %s MW, and the other bids follow.")
        raise Refused("ACT-2", text % megawatts(line.free_w(span)), field="mw")
    if fault := merit_order.volume_fault(line, span, w):
        raise fault
    volumes_w = {part: w if part is line else part.free_w(span) for part in parts}
    purpose = _classed(merit_order, line, way, sum(volumes_w.values()), purpose)
    drafts = [
        _draft(merit_order, part, way.kind, span, own_w, purpose, reason)
        for part, own_w in volumes_w.items()
    ]
    return _tell(place_orders(actor=actor, drafts=drafts, now=now), now)


def _classed(merit_order: MeritOrder, line: Line, way: Way, w: int, purpose: Purpose) -> Purpose:
    """An ordinary mFRR bid sets the price just when it is taken in price order (PRICE-1)."""
    is_ordinary = way in (Way.DIRECT, Way.SCHEDULED) and line.bid.kind != BidKind.NON_STANDARD
    if line.product.reserve is not Reserve.MFRR or not is_ordinary or not line.is_available:
        return purpose
    if purpose is Purpose.CONGESTION:
        # The bids that a local reason rules out may lie in another zone.
        return purpose if merit_order.passed_over(line, w, None, way) else Purpose.BALANCING
    if cheaper := merit_order.passed_over(line, w, line.bid.zone, way):
        text = _(
            "Bid %(id)d is cheaper, at %(price)s. Order or skip it first, "
            "or choose congestion if you pass it over for a local reason."
        )
        text %= {"id": cheaper.bid.pk, "price": money(cheaper.price_cents)}
        raise Refused("ACT-5", text, field="purpose")
    return purpose


def _draft(
    merit_order: MeritOrder,
    line: Line,
    kind: ActivationKind,
    span: Span,
    w: int,
    purpose: Purpose,
    reason: str,
) -> Draft:
    merit_order.calendar.require_rulebook(delivery_day(span.start))
    price_cents = line.price_cents
    if price_cents is None and line.bid.price_cents is not None:
        raise Refused("ACT-1", _("The bid's price cannot be converted. Enter the day's rate."))
    if price_cents is None:
        price_cents = day_ahead_cents(merit_order.calendar, line.bid, "ACT-5")
    return Draft(line.bid, kind, *span, w, price_cents, purpose, reason)


def _tell(orders: list[Order], now: datetime) -> list[Order]:
    """Scheduled orders come every quarter, and notify nobody. These come unannounced."""
    for order in orders:
        text, url = f"{order}: {order_label(order)}", order.get_absolute_url()
        key = f"order.placed:{order.pk}"
        notify(key, text, tso_id=order.tso_id, party_id=order.party_id, url=url, at=now)
    return orders


@operation(STAFF, Right.TRADE)
def order_volume(
    *, actor: Actor, product: str, zone: str, w: int, reason: str, now: datetime
) -> list[Order]:
    """Order a zone's mFRR bids directly, in price order, for exactly this volume."""
    require_reason(reason, "ACT-5")
    if Product(product).reserve is not Reserve.MFRR:
        raise Refused("ACT-10", _("Choose mFRR. mFRR-D is ordered bid by bid."), field="product")
    calendar = Calendar(actor.tso_id)
    merit_order = MeritOrder(calendar, direct_period(calendar, now), now)
    if w <= 0 or w % merit_order.terms.step_w:
        text = _("Give a volume above 0, in steps of %s MW.") % megawatts(merit_order.terms.step_w)
        raise Refused("ACT-4", text, field="mw")
    drafts, left_w = [], w
    for line in merit_order.in_price_order(Product(product), zone, Way.DIRECT):
        parts, span = merit_order.together(line), merit_order.span(line, Way.DIRECT)
        is_too_large = merit_order.least_together_w(line, Way.DIRECT) > left_w
        if is_too_large or any(part.bid.zone != zone for part in parts):
            continue
        for part in parts:
            own_w, kind = min(left_w, part.free_w(span)), ActivationKind.DIRECT
            drafts.append(_draft(merit_order, part, kind, span, own_w, Purpose.BALANCING, reason))
            part.taken.append((span, own_w))
            left_w -= own_w
        if not left_w:
            return _tell(place_orders(actor=actor, drafts=drafts, now=now), now)
    text = _("In price order, the bids in %(zone)s give %(mw)s MW of that. Nothing is ordered.")
    raise Refused("ACT-5", text % {"zone": zone, "mw": megawatts(w - left_w)}, field="mw")


@operation(STAFF, Right.TRADE)
def skip_bid(*, actor: Actor, bid_id: int, reason: str, now: datetime) -> Order:
    """Pass a bid over. Dearer ones then set no price in its zone (PRICE-4)."""
    require_reason(reason, "ACT-5")
    merit_order, line = find_line(actor, bid_id, now)
    _require_binding(merit_order, to_instant(now), "")
    if line.product.reserve is not Reserve.MFRR or line.price_cents is None:
        raise Refused("ACT-5", _("Only an mFRR bid with a price has a place in the price order."))
    if line.bid.orders.counting().filter(kind=ActivationKind.SKIPPED).exists():
        raise Refused("ACT-5", _("The bid is skipped already."))
    if not line.free_w():
        raise Refused("ACT-5", _("The whole bid is ordered already."))
    span, kind = Span(merit_order.start, merit_order.end), ActivationKind.SKIPPED
    draft = _draft(merit_order, line, kind, span, line.free_w(), Purpose.CONGESTION, reason)
    return place_orders(actor=actor, drafts=[draft], now=now)[0]


def _require_binding(merit_order: MeritOrder, at: int, field: str) -> None:
    if at < (binds := gate(merit_order.start, merit_order.figures)):
        text = _("The bid binds only from %s, and its BSP may change it until then.")
        raise Refused("ACT-1", text % second_label(binds), field=field)


@operation(STAFF, Right.TRADE)
def enter_call(
    *,
    actor: Actor,
    bid_id: int,
    called_at: datetime,
    reason: str,
    now: datetime,
    way: str = Way.DIRECT,
    w: int | None = None,
    purpose: str = Purpose.BALANCING,
    start: datetime | None = None,
    end: datetime | None = None,
) -> Order:
    """Enter an activation that was ordered by telephone.

    It has happened, so neither a bar nor the price order refuses it.
    """
    require_reason(reason, "ACT-5")
    (merit_order, line), way, at = find_line(actor, bid_id, now), Way(way), to_instant(called_at)
    if called_at > now:
        raise Refused("ACT-5", _("Enter a call after it is made."), field="called_at")
    _require_binding(merit_order, at, "called_at")
    if fault := merit_order.way_fault(line, way):
        raise fault
    if way is Way.FASTER and purpose != Purpose.CONGESTION:
        raise Refused("ACT-5", _("Faster activation is for congestion only."), field="purpose")
    span = _agreed_span(merit_order, line, way, at, start, end)
    w = line.free_w(span) if w is None else w
    if fault := merit_order.volume_fault(line, span, w):
        raise fault
    draft = _draft(merit_order, line, way.kind, span, w, Purpose(purpose), reason)
    channel = Order.Channel.TELEPHONE
    orders = place_orders(
        actor=actor, drafts=[draft], now=now, channel=channel, ordered_at=called_at
    )
    return _tell(orders, now)[0]


def _agreed_span(
    merit_order: MeritOrder,
    line: Line,
    way: Way,
    at: int,
    start: datetime | None,
    end: datetime | None,
) -> Span:
    usual = timing.ordered_span(line.offer, way, at, merit_order.figures)
    widest = timing.widest_span(line.offer, way)
    earliest, latest = max(at, widest.start), min(merit_order.end, widest.end - 1)
    if earliest > latest:
        text = _("The bid's time was over at that call. Take a later bid.")
        raise Refused("ACT-5", text, field="called_at")
    first = to_instant(start) if start else usual.start
    if not earliest <= first <= latest:
        text = _("It would start at %(start)s. Give a start from %(first)s to %(last)s.")
        times = {"start": first, "first": earliest, "last": latest}
        raise Refused("ACT-5", text % {k: second_label(t) for k, t in times.items()}, field="start")
    # A stated start can lie in another quarter than the usual one.
    most = min(widest.end, timing.end_of_next_quarter(first)) if way.is_direct else widest.end
    last = to_instant(end) if end else most if start else min(most, usual.end)
    if not first < last <= most:
        text = _("Give an end after the start, and %s at the latest.") % second_label(most)
        raise Refused("ACT-5", text, field="end")
    return Span(first, last)
