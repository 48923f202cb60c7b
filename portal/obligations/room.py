"""A BSP's room on a day: its prequalified volume, less what it owes and has on offer (BID-6)."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property

from django.utils.translation import gettext as _

from portal.core.access import Role
from portal.core.formatting import date_label
from portal.core.refusals import Refused
from portal.obligations.position import owed_between
from portal.parties.models import Party
from portal.parties.standing import Standing, standing_of
from portal.resources.offerable import Commitment, Offerable, reach_of
from settlement.bidding.room import Headroom, Use, by_hour, tied_w
from settlement.codes import Product
from settlement.periods import delivery_day

offer_sources: list[Callable[[Party, int, int], Iterable[tuple[Hashable, Use]]]] = []
"""What a BSP has on offer between two instants, each with a key for where it is offered."""
named_bid_sources: list[Callable[[Party, int, int], Iterable[tuple[int | None, str, Use]]]] = []
"""Its open bids again, each with the object or station group and the response that it names."""


def offered_between(party: Party, start: int, end: int) -> dict[Hashable, list[Use]]:
    found = defaultdict(list)
    for source in offer_sources:
        for where, use in source(party, start, end):
            found[where].append(use)
    return dict(found)


def commitments(party: Party, start: int, end: int) -> Iterator[Commitment]:
    offers = offered_between(party, start, end).values()
    uses = [*owed_between(party, start, end), *(use for own in offers for use in own)]
    for (zone, hour), own in by_hour(uses).items():
        for product in {use.product for use in own}:
            yield Commitment(product, zone, hour, tied_w(u for u in own if u.product is product))


class Room:
    """On a day, or on a stretch of days that have the first one's approvals."""

    def __init__(
        self, party: Party, day: date, *later_days: date, with_outages: bool = True
    ) -> None:
        self.party, self.days = party, (day, *later_days)
        self._with_outages = with_outages
        self._reach = reach_of(day)[0], reach_of(self.days[-1])[1]

    @cached_property
    def offerable(self) -> Offerable:
        return Offerable(self.party, self.days[0], with_outages=self._with_outages)

    @cached_property
    def owed(self) -> list[Use]:
        return owed_between(self.party, *self._reach)

    @cached_property
    def _offered(self) -> dict[Hashable, list[Use]]:
        return offered_between(self.party, *self._reach)

    @cached_property
    def as_it_stands(self) -> Headroom:
        return self.offering(())

    def offering(self, uses: Iterable[Use], *, instead_of: Hashable = None) -> Headroom:
        """Return the room with these uses beside what is on offer, or in the place of some."""
        kept = (use for where, own in self._offered.items() if where != instead_of for use in own)
        return self.offering_only([*kept, *uses])

    def offering_only(self, uses: Iterable[Use]) -> Headroom:
        terms = self.offerable.calendar.nearest_rulebook(self.days[0]).auctions
        return Headroom(
            self.offerable.volumes,
            owed=self.owed,
            offered=uses,
            products_share_capacity=terms.products_share_capacity,
        )

    @cached_property
    def _standings(self) -> list[Standing]:
        calendar = self.offerable.calendar
        later = (standing_of(self.party, Role.BSP, day, calendar) for day in self.days[1:])
        return [self.offerable.standing, *later]

    @cached_property
    def bar(self) -> Refused | None:
        """Why the BSP may not bid at all, on the first day that it may not."""
        return self.bar_on(())

    def bar_on(self, products: Collection[Product]) -> Refused | None:
        """The same, or why it may not bid in the market of one of the products (SAN-1)."""
        for standing in self._standings:
            for step in standing.barring(products):
                text = _("%(party)s may not offer capacity for %(day)s. %(step)s: %(why)s")
                about = {"party": self.party, "day": date_label(standing.day)}
                return Refused(step.rule, text % (about | {"step": step.title, "why": step.detail}))
        return None

    def require(self, uses: Sequence[Use], *, instead_of: Hashable = None) -> None:
        """Refuse uses that the BSP has no standing or no room for."""
        if bar := self.bar_on({use.product for use in uses}):
            raise bar
        after = self.offering(uses, instead_of=instead_of)
        for use in uses:
            if limit := after.excess(use, self.as_it_stands):
                text = f"{date_label(delivery_day(limit.hour))}: {limit.excess_in_words}"
                raise Refused("BID-6", text, field="volume_mw")
