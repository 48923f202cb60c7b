"""The merit order as rows, for the control room, its own page and the API."""

from collections import Counter
from dataclasses import dataclass

from django.utils.translation import gettext_lazy as _

from portal.activation.models.bids import EnergyBid
from portal.activation.orders.merit_order import Line, MeritOrder
from portal.core.formatting import megawatts
from portal.parties.models import Party
from settlement.activation.offers import BidKind, Bundle
from settlement.activation.timing import Way
from settlement.codes import Product

STATES = {
    "available": _("Available"),
    "part": _("Ordered in part"),
    "active": _("Ordered"),
    "blocked": _("Unavailable"),
}


@dataclass(frozen=True, slots=True)
class Rank:
    line: Line
    merit_order: MeritOrder
    party: str
    place: int
    running_w: int
    """The product's available MW up to and with this bid."""

    @property
    def bid(self) -> EnergyBid:
        return self.line.bid

    @property
    def ordered_w(self) -> int:
        return self.line.ordered_w()

    @property
    def state(self) -> str:
        if not self.line.free_w():
            return "active"
        if not self.line.is_available:
            return "blocked"
        return "part" if self.line.taken else "available"

    @property
    def state_label(self) -> str:
        return str(STATES[self.state])

    @property
    def ways(self) -> list[Way]:
        """Those in which it can be ordered now."""
        obstacle, ways = self.merit_order.obstacle, self.merit_order.ways(self.line)
        return [way for way in ways if not obstacle(self.line, way, for_congestion=True)]

    @property
    def bars(self) -> list[str]:
        return [f"{bar.why} ({bar.rule})" for bar in self.line.bars]

    @property
    def attributes(self) -> str:
        bid, words = self.bid, []
        if bid.kind != BidKind.DIRECT:
            words.append(BidKind(bid.kind).label)
        if bid.min_w:
            least = _("Minimum %s MW") % megawatts(bid.min_w)
            words.append(str(_("Indivisible")) if bid.min_w == bid.watts else least)
        if bid.activation_s:
            words.append(_("Activates in %g min") % (bid.activation_s / 60))
        if bid.kind != BidKind.PERIOD_SHIFT and (bid.shifts_start or bid.shifts_end):
            words.append(str(_("Period shift")))
        if bid.bundle:
            words.append(Bundle(bid.bundle).label)
        return ", ".join(words)


def ranks(merit_order: MeritOrder, product: str = "", zone: str = "") -> list[Rank]:
    """Return each product's bids in price order."""
    names = dict(Party.objects.filter(tso=merit_order.calendar.tso_id).values_list("pk", "name"))
    places: Counter[Product] = Counter()
    running_w: Counter[Product] = Counter()
    found = []
    for line in sorted(merit_order.lines, key=lambda line: list(Product).index(line.product)):
        if product in ("", line.product) and zone in ("", line.bid.zone):
            places[line.product] += 1
            running_w[line.product] += line.bid.watts * line.is_available
            own = names[line.bid.party_id], places[line.product], running_w[line.product]
            found.append(Rank(line, merit_order, *own))
    return found
