"""A BSP's energy bids of a day, as they stood at one of its versions."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

from django.db.models import Q

from portal.activation.bids.rules import rules_of
from portal.activation.models.bids import EnergyBid, EnergyBidQuerySet
from portal.markets.calendar import Calendar
from portal.obligations.position import Market, in_order
from portal.parties.models import Party
from settlement.activation.backing import Pool
from settlement.activation.checking import EnergyRules
from settlement.activation.lines import Layout, Traits
from settlement.activation.offers import EnergyOffer
from settlement.activation.terms import gate
from settlement.periods import day_end, day_periods, day_start, to_instant


@dataclass
class BidDay:
    """The page names its version, so that every cell means the same bid when it comes back."""

    calendar: Calendar
    party: Party
    day: date
    version: int
    now: datetime

    def __post_init__(self) -> None:
        self.rulebook = self.calendar.nearest_rulebook(self.day)
        self.figures = self.calendar.figures(self.day)
        self.periods = day_periods(self.day, self.rulebook.period_s)
        self.open_periods = [
            p for p in self.periods if to_instant(self.now) < gate(p, self.figures)
        ]

    @property
    def _ever(self) -> EnergyBidQuerySet:
        own = EnergyBid.objects.filter(party=self.party)
        return own.between(day_start(self.day), day_end(self.day))

    @cached_property
    def layout(self) -> Layout:
        lasts = Q(ended_by=None) | Q(ended_by__gt=self.version)
        bids = self._ever.filter(lasts, submission__lte=self.version)
        return Layout((bid.offer for bid in bids), self.periods)

    @cached_property
    def rules(self) -> EnergyRules | None:
        return rules_of(self.calendar, self.party, self.day)

    @property
    def _pools(self) -> Sequence[Pool]:
        return self.rules.pools if self.rules else ()

    def pools(self, market: Market) -> list[Pool]:
        own = (pool for pool in self._pools if (pool.product, pool.zone) == market)
        return sorted(own, key=lambda pool: pool.group)

    @cached_property
    def markets(self) -> list[Market]:
        bid_in = (line.market for line in self.layout.lines)
        return in_order({*((pool.product, pool.zone) for pool in self._pools), *bid_in})

    def blank(self, market: Market, group: str = "") -> Traits:
        groups = [pool.group for pool in self.pools(market)]
        return Traits(
            product=market[0],
            zone=market[1],
            group=group if group in groups else next(iter(groups), ""),
            currency=self.rulebook.currency,
        )

    def unsent(self, changes: Sequence[EnergyOffer]) -> list[EnergyOffer]:
        """Leave out what already stands so, as it does when a form is sent twice."""
        standing = {bid.reference: bid.offer for bid in self._ever.standing()} if changes else {}
        return [o for o in changes if standing.get(o.reference) != (o if o.w else None)]

    def crossing(self, changes: Sequence[EnergyOffer], seen_version: int) -> list[EnergyBid]:
        """Return the bids that others have since begun or ended in the periods of the changes."""
        touched = {(offer.product.value, offer.zone, offer.start) for offer in changes}
        later = self._ever.filter(Q(submission__gt=seen_version) | Q(ended_by__gt=seen_version))
        return [
            bid
            for bid in later.select_related("submission", "ended_by").order_by("start", "pk")
            if (bid.product, bid.zone, to_instant(bid.start)) in touched
        ]
