"""A period's folder, from the bids, need and borders as they stand."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from portal.activation import merit
from portal.activation.merit import Candidate
from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import Order
from portal.activation.selecting.links import hindrances
from portal.activation.selecting.needs import DayNeeds
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from settlement.activation.links import Against
from settlement.activation.offers import BidKind, Bundle, Conditional
from settlement.activation.selecting.rows import Bid, Folder
from settlement.codes import ActivationKind, Product
from settlement.periods import delivery_day, to_utc

_PRODUCTS = (Product.MFRR_UP, Product.MFRR_DOWN)


class Gathered:
    def __init__(self, calendar: Calendar, start: int, now: datetime) -> None:
        day = delivery_day(start)
        self.calendar, self.now, self.rulebook = calendar, now, calendar.require_rulebook(day)
        self.start, self.end = start, start + self.rulebook.period_s
        self.candidates = [
            found
            for found in merit.candidates(calendar, start, self.end, now)
            if found.bid.product in _PRODUCTS
            and found.bid.kind != BidKind.PERIOD_SHIFT
            and found.price_cents is not None
        ]
        self.bars: dict[str, str] = {}
        """Why each unavailable bid is so, by its id in the folder."""
        self._orders = list(self._orders_on_its_bids())
        self._causes: dict[int, str] = {}
        self._done: set[int] = set()
        self._find_bars()
        given = DayNeeds(calendar.tso_id, self.rulebook, day)
        self.folder = Folder(
            start=start,
            end=self.end,
            bids=tuple(self._rows()),
            needs_w=given.needs_w(start),
            borders_w=given.borders_w(start),
        )

    def still_holds_for(self, taken: Iterable[Candidate], now: datetime) -> bool:
        """Bids bind at their gate, but staff or a fault may have come between since."""
        before = {found.bid.pk: found.price_cents for found in taken}
        standing = EnergyBid.objects.standing().in_bulk(before).values()
        after = merit.assess(self.calendar, standing, now)
        return (
            before == {found.bid.pk: found.price_cents for found in after if found.is_available}
            and list(self._orders_on_its_bids()) == self._orders
        )

    def _orders_on_its_bids(self) -> QuerySet[Order]:
        own = Order.objects.counting().filter(tso=self.calendar.tso_id)
        return own.between(self.start, self.end).filter(bid__start=to_utc(self.start))

    def _bar(self, bid: EnergyBid, cause: str, why: str, rule: str) -> None:
        self._causes.setdefault(bid.pk, cause)
        earlier = self.bars.get(str(bid.pk), "")
        self.bars[str(bid.pk)] = f"{earlier} {why} ({rule})".strip()

    def _find_bars(self) -> None:
        bids = [found.bid for found in self.candidates]
        for bid, _price, bars in self.candidates:
            for bar in (bar for bar in bars if not bar.is_for_direct_only):
                self._bar(bid, bar.cause, bar.why, bar.rule)
            if bid.kind == BidKind.NON_STANDARD:
                why = _("It is slower than the standard product, so only staff order it.")
                self._bar(bid, BidKind.NON_STANDARD, why, "ACT-2")
        waiting = [bid for bid in bids if bid.conditional == Conditional.AVAILABLE_IF]
        for bid, hindrance in hindrances(self.calendar, waiting, self.now):
            if hindrance.against is Against.SCHEDULED:
                self._bar(bid, "link", hindrance.why, "ACT-2")
        if self._orders:
            self._bar_the_ordered(bids)

    def _bar_the_ordered(self, bids: list[EnergyBid]) -> None:
        skipped = {o.bid_id for o in self._orders if o.kind == ActivationKind.SKIPPED}
        ordered_w: Counter[int | None] = Counter()
        for order in self._orders:
            ordered_w[order.bid_id] += order.watts * (order.kind != ActivationKind.SKIPPED)
        used = {(b.party_id, b.bundle_id) for b in bids if b.bundle and ordered_w[b.pk]}
        for bid in bids:
            if ordered_w[bid.pk]:
                self._bar(bid, "ordered", _("Staff had already ordered it."), "ACT-5")
                if bid.bundle == Bundle.MULTIPART and ordered_w[bid.pk] >= bid.watts:
                    self._done.add(bid.pk)  # It no longer holds back the dearer parts.
            elif bid.pk in skipped:
                self._bar(bid, "skipped", _("Staff skipped it."), "ACT-5")
            elif bid.bundle == Bundle.EXCLUSIVE and (bid.party_id, bid.bundle_id) in used:
                why = _("Staff had ordered another bid of its exclusive group.")
                self._bar(bid, "ordered", why, "ACT-2")

    def _rows(self) -> Iterable[Bid]:
        names = dict(Party.objects.filter(tso=self.calendar.tso_id).values_list("pk", "name"))
        # Two BSPs may use one id, so a group is known by its first bid.
        firsts: dict[tuple[int, str], int] = {}
        for bid, price_cents, _bars in self.candidates:
            assert price_cents is not None
            bundle = Bundle(bid.bundle) if bid.bundle and bid.pk not in self._done else None
            yield Bid(
                id=str(bid.pk),
                bsp=names[bid.party_id],
                zone=bid.zone,
                product=Product(bid.product),
                w=bid.watts,
                min_w=bid.min_w,
                price_cents=price_cents,
                bundle=bundle,
                bundle_id=bundle and str(firsts.setdefault((bid.party_id, bid.bundle_id), bid.pk)),
                unavailable=self._causes.get(bid.pk),
            )
