"""One period's bids as the control room has them: what is ordered, and what still can be."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property

from django.utils.translation import gettext as _

from portal.activation import merit
from portal.activation.extending import Bar, BarCause
from portal.activation.merit import Candidate
from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import Order, Restriction
from portal.activation.orders.words import second_label
from portal.core.formatting import megawatts
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from settlement.activation import timing
from settlement.activation.offers import BidKind, Bundle, EnergyOffer
from settlement.activation.timing import Span, Way
from settlement.codes import Product, Reserve
from settlement.periods import QUARTER_S, delivery_day, period_start, to_instant, to_utc


class Line:
    """A bid in the merit order."""

    def __init__(self, candidate: Candidate) -> None:
        self.bid, self.price_cents, self.bars = candidate
        self.is_available = candidate.is_available
        self.product = Product(self.bid.product)
        self.taken: list[tuple[Span, int]] = []
        """Each order's time and watts."""

    @cached_property
    def offer(self) -> EnergyOffer:
        return self.bid.offer

    @property
    def rank(self) -> tuple[bool, int]:
        """Lowest for the bid that costs the TSO least. Those without a price come last."""
        return self.price_cents is None, self.product.direction.sign * (self.price_cents or 0)

    def ordered_w(self, span: Span | None = None) -> int:
        """The most that is ordered at any one time, in all or within a span."""
        taken = [(s, w) for s, w in self.taken if span is None or _overlap(s, span)]
        peaks = (sum(w for s, w in taken if s.start <= at.start < s.end) for at, _w in taken)
        return max(peaks, default=0)

    def free_w(self, span: Span | None = None) -> int:
        return max(0, self.bid.watts - self.ordered_w(span))

    def least_w(self, span: Span) -> int:
        """A minimum is met once, so a bid that runs can be raised by any step."""
        return max(0, (self.bid.min_w or 0) - self.ordered_w(span))


def _overlap(one: Span, other: Span) -> bool:
    return one.start < other.end and other.start < one.end


def span_of(order: Order) -> Span:
    return Span(to_instant(order.start), to_instant(order.end))


def direct_period(calendar: Calendar, now: datetime) -> int:
    """Return an instant in the period whose standard bids can be ordered directly now."""
    instant = to_instant(now)
    return instant + int(calendar.figures(delivery_day(instant))["scheduled_lead_seconds"])


class MeritOrder:
    def __init__(
        self, calendar: Calendar, within: int, now: datetime, only: Reserve | None = None
    ) -> None:
        self.calendar, self.now, day = calendar, now, delivery_day(within)
        self.rulebook, self.figures = calendar.nearest_rulebook(day), calendar.figures(day)
        self.terms = self.rulebook.activation
        self.start = period_start(within, self.rulebook.period_s)
        self.end = self.start + self.rulebook.period_s
        bids = (
            EnergyBid.objects.filter(tso=calendar.tso_id).standing().between(self.start, self.end)
        )
        if only:
            bids = bids.filter(product__in=[own for own in Product if own.reserve is only])
        found = map(Line, merit.assess(calendar, bids.order_by("pk"), now))
        self.lines = sorted(found, key=lambda line: line.rank)
        """In price order, and in order of arrival where prices are equal."""
        self._by_id = {line.bid.pk: line for line in self.lines}
        self._bundles: dict[tuple[int, str, str], list[Line]] = defaultdict(list)
        for line in self.lines:
            if line.bid.bundle:
                self._bundles[line.bid.party_id, line.bid.bundle, line.bid.bundle_id].append(line)
        self._linked: dict[tuple[int, str], list[Order]] = defaultdict(list)
        orders = Order.objects.filter(tso=calendar.tso_id).performed()
        self.orders = list(orders.between(self.start, self.end + QUARTER_S).select_related("bid"))
        for order in self.orders:
            if order.bid_id in self._by_id:
                self._by_id[order.bid_id].taken.append((span_of(order), order.watts))
            elif order.bid and order.bid.technical_link and order.bid.start != to_utc(self.start):
                self._linked[order.party_id, order.bid.technical_link].append(order)

    def line_of(self, bid: EnergyBid) -> Line:
        if bid.pk not in self._by_id:
            raise Refused("ACT-1", _("This bid was replaced or withdrawn. Take one that stands."))
        return self._by_id[bid.pk]

    def bundle_of(self, line: Line) -> list[Line]:
        bid = line.bid
        return self._bundles[bid.party_id, bid.bundle, bid.bundle_id] if bid.bundle else [line]

    def together(self, line: Line) -> list[Line]:
        """Return the bids that one order of this bid activates."""
        return self.bundle_of(line) if line.bid.bundle == Bundle.INCLUSIVE else [line]

    def ways(self, line: Line) -> list[Way]:
        return timing.ways_of(line.offer, self.terms)

    def is_due(self, line: Line, way: Way) -> bool:
        opens, closes = timing.ordering_window(line.offer, way, self.figures)
        return opens <= to_instant(self.now) < closes

    def span(self, line: Line, way: Way) -> Span:
        return timing.ordered_span(line.offer, way, to_instant(self.now), self.figures)

    def way_fault(self, line: Line, way: Way) -> Refused | None:
        if way.kind not in self.terms.ordered_kinds:
            text = _("These terms have no activation of the kind “%s”.") % way.kind.label
        elif way not in (ways := self.ways(line)):
            text = _("The bid is not open to that. It takes: %s.")
            text %= "; ".join(way.label for way in ways) or _("nothing")
        else:
            return None
        return Refused("ACT-2", text, field="way")

    def obstacle(self, line: Line, way: Way, *, for_congestion: bool = False) -> Refused | None:
        """Return what keeps staff from ordering any of a bid in that way now."""
        faults = (
            fault
            for part in self.together(line)
            for fault in self._obstacles(part, way, for_congestion)
        )
        return next(faults, None)

    def _obstacles(self, line: Line, way: Way, for_congestion: bool) -> Iterator[Refused]:
        if fault := self.way_fault(line, way):
            yield fault
        if not self.is_due(line, way):
            opens, closes = timing.ordering_window(line.offer, way, self.figures)
            text = _("The bid can be ordered so from %(first)s to %(last)s.")
            text %= {"first": second_label(opens), "last": second_label(closes - 1)}
            yield Refused("ACT-5", text, field="way")
        for bar in line.bars:
            is_beside = bar.is_for_direct_only and not way.is_direct
            if not is_beside and not (for_congestion and self._only_keeps(bar)):
                yield Refused(bar.rule, _("The bid is unavailable. %s") % bar.why)
        span = self.span(line, way)
        if not line.free_w(span):
            yield Refused("ACT-5", _("The whole bid is ordered already."))
        if (minutes := line.bid.duration_minutes) and span.end - span.start > minutes * 60:
            text = _("The bid may run for %d minutes, and this order would last longer.")
            yield Refused("ACT-2", text % minutes, field="way")
        for order in self._linked.get((line.bid.party_id, line.bid.technical_link), ()):
            if _overlap(span_of(order), span):
                yield Refused("ACT-2", _("%s uses the same unit, by a technical link.") % order)
        yield from self._bundle_obstacles(line, span)

    def _bundle_obstacles(self, line: Line, span: Span) -> Iterator[Refused]:
        for other in self.bundle_of(line):
            if line.bid.bundle == Bundle.EXCLUSIVE and other is not line and other.taken:
                text = _("Bid %d of the same exclusive group is ordered already.")
                yield Refused("ACT-2", text % other.bid.pk)
            is_before = line.bid.bundle == Bundle.MULTIPART and other.rank < line.rank
            if is_before and other.free_w(span):
                text = _("Order all of bid %d first: it is a cheaper part of the same bid.")
                yield Refused("ACT-2", text % other.bid.pk)

    @cached_property
    def _kept(self) -> set[str]:
        own = Restriction.objects.filter(tso=self.calendar.tso_id).between(self.start, self.end)
        kept = own.in_force(self.now).filter(ground=Restriction.Ground.KEPT_FOR_CONGESTION)
        return {restriction.why for restriction in kept}

    def _only_keeps(self, bar: Bar) -> bool:
        """Whether a bar keeps the bid from balancing, so that it is there for congestion."""
        return bar.cause is BarCause.STAFF and bar.why in self._kept

    def volume_fault(self, line: Line, span: Span, w: int) -> Refused | None:
        step_w, free_w = self.terms.step_w, line.free_w(span)
        least_w = min(free_w, max(step_w, line.least_w(span)))
        if least_w <= w <= free_w and (w % step_w == 0 or w == free_w):
            return None
        figures = {"least": megawatts(least_w), "most": megawatts(free_w)}
        if not free_w:
            return Refused("ACT-5", _("The whole bid is ordered already in that time."))
        if least_w == free_w:
            text = _("The bid can be ordered with %(most)s MW only.") % figures
        else:
            text = _("Order %(least)s to %(most)s MW, in steps of %(step)s MW.")
            text %= figures | {"step": megawatts(step_w)}
        return Refused("ACT-2", text, field="mw")

    def in_price_order(self, product: Product, zone: str | None, way: Way) -> Iterator[Line]:
        """Yield the standard bids that can be ordered so, each judged as its turn comes."""
        for line in self.lines:
            is_wanted = line.product is product and zone in (None, line.bid.zone)
            is_standard = line.bid.kind != BidKind.NON_STANDARD and line.price_cents is not None
            if is_wanted and is_standard and not self.obstacle(line, way):
                yield line

    def least_together_w(self, line: Line, way: Way) -> int:
        if len(parts := self.together(line)) > 1:
            return sum(part.free_w(self.span(part, way)) for part in parts)
        return line.least_w(self.span(line, way))

    def passed_over(self, line: Line, w: int, zone: str | None, way: Way) -> Line | None:
        """Return the cheapest bid that could have been ordered instead, for at most that volume."""
        for other in self.in_price_order(line.product, zone, way):
            if other.rank >= line.rank:
                break
            if other not in self.together(line) and self.least_together_w(other, way) <= w:
                return other
        return None
