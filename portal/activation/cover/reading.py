"""What BSPs owe of mFRR and mFRR-D on a day, against their energy bids (OBL-7, BID-9)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.activation.extending import Bar
from portal.activation.merit import assess
from portal.activation.models.bids import EnergyBid
from portal.markets.calendar import Calendar
from portal.obligations import basis
from portal.obligations.plans.due import imported_name_sources, ledger_owed_w
from portal.obligations.position import Position
from portal.parties.models import Party
from settlement.activation.checking import ENERGY_PRODUCTS
from settlement.activation.cover import Tally, ending_w, tally
from settlement.activation.offers import EnergyOffer
from settlement.activation.terms import cover_due, gate
from settlement.basis.rows import Availability
from settlement.codes import Product, Reserve
from settlement.obligations.availability import combined
from settlement.periods import (
    HOUR_S,
    QUARTER_S,
    day_end,
    day_periods,
    day_start,
    period_start,
    to_instant,
)

_Holding = tuple[int, Product, str]
"""A BSP's id, a product and a zone."""


class State(models.TextChoices):
    """From the least pressing."""

    COVERED = "met", _("Covered")
    REPORTED = "reported", _("Reported")
    SHORTFALL = "unmet", _("Shortfall")
    DUE = "waiting", _("Bids are due")
    OVERDUE = "overdue", _("Overdue")


class Backed(NamedTuple):
    """A bid, with the bar that keeps it from counting."""

    offer: EnergyOffer
    bar: Bar | None = None


class Quarter(NamedTuple):
    party: Party
    product: Product
    zone: str
    start: int
    owed_w: int
    tally: Tally
    reported_w: int | None
    """What the BSP has reported as all that it has."""
    due: int
    gate: int
    now: int
    bars: tuple[Bar, ...]

    @property
    def missing_w(self) -> int:
        return max(0, self.owed_w - self.tally.covered_w)

    @property
    def wanted_w(self) -> int:
        """What is missing and not reported, and so calls for a bid."""
        has_w = self.owed_w if self.reported_w is None else min(self.owed_w, self.reported_w)
        return max(0, has_w - self.tally.covered_w)

    @property
    def is_open(self) -> bool:
        return self.now < self.gate

    @property
    def deadline(self) -> int:
        return self.due if self.now < self.due else self.gate

    @property
    def state(self) -> State:
        if not self.wanted_w:
            return State.REPORTED if self.missing_w else State.COVERED
        if not self.is_open:
            return State.SHORTFALL
        return State.DUE if self.now < self.due else State.OVERDUE

    @property
    def availability(self) -> Availability:
        return Availability(
            bsp=self.party.name,
            zone=self.zone,
            product=self.product,
            start=self.start,
            end=self.start + QUARTER_S,
            w=self.tally.covered_w,
        )


def by_market(quarters: Iterable[Quarter]) -> list[list[Quarter]]:
    """Split quarters, in the order of `DayCover`, by their BSP, product and zone."""
    return [list(own) for _key, own in groupby(quarters, lambda quarter: quarter[:3])]


@dataclass
class DayCover:
    """Of one BSP, or of all. Bars are taken as they are known at `now`."""

    calendar: Calendar
    day: date
    now: datetime
    party: Party | None = None
    within: tuple[int, int] | None = None
    """Where only a part of the day is of interest."""

    @cached_property
    def _span(self) -> tuple[int, int]:
        start, end = day_start(self.day), day_end(self.day)
        first, last = self.within or (start, end)
        return max(start, first), min(end, last)

    @cached_property
    def owed_w(self) -> dict[_Holding, dict[int, int]]:
        """By the hour."""
        found: dict[_Holding, dict[int, int]] = defaultdict(dict)
        if self._span[0] < self._span[1] and self.calendar.rulebook(self.day):
            for (party_id, product, zone, hour), watts in self._read_owed().items():
                if watts > 0 and product in ENERGY_PRODUCTS:
                    found[party_id, Product(product), zone][hour] = watts
        return dict(found)

    def _read_owed(self) -> dict[tuple[int, str, str, int], int]:
        tso_id, span = self.calendar.tso_id, (day_start(self.day), day_end(self.day))
        found: dict[tuple[int, str, str, int], int] = {}
        apart = [self.party] if self.party else []
        if not self.party:
            # The ledger is read for all at once. Only those with imported rows are read singly.
            names = {name for source in imported_name_sources for name in source(tso_id, *span)}
            apart = list(Party.objects.filter(tso=tso_id, name__in=names, is_bsp=True))
            ids = {party.pk for party in apart}
            ledger = ledger_owed_w(tso_id, self.day, list(ENERGY_PRODUCTS))
            found = {key: watts for key, watts in ledger.items() if key[0] not in ids}
        for party in apart:
            found |= {(party.pk, *slot): w for slot, w in Position(party, *span).owed_w.items()}
        return found

    @cached_property
    def bids(self) -> list[tuple[int, Backed]]:
        """Those that bear on an obligation, each with its BSP's id."""
        standing = EnergyBid.objects.filter(party__in={key[0] for key in self.owed_w}).standing()
        owed = [
            bid
            for bid in standing.between(*self._span).order_by("pk")
            if period_start(to_instant(bid.start), HOUR_S)
            in self.owed_w.get((bid.party_id, Product(bid.product), bid.zone), ())
        ]
        return [
            (bid.party_id, Backed(bid.offer, next((b for b in bars if b.cause.is_the_bsps), None)))
            for bid, _price_cents, bars in assess(self.calendar, owed, self.now)
        ]

    @cached_property
    def _reported_w(self) -> dict[tuple[str, Product, str, int], int]:
        only = {"party": self.party} if self.party else {"tso": self.calendar.tso_id}
        reported = combined(basis.reported_rows(*self._span, **only), ())
        return {(row.bsp, row.product, row.zone, row.start): row.w for row in reported}

    @cached_property
    def quarters(self) -> list[Quarter]:
        """Those in which something is owed, by BSP, product, zone and time."""
        return list(self._quarters(self.bids)) if self.owed_w else []

    def after(self, changes: Sequence[EnergyOffer]) -> list[Quarter]:
        """Return the BSP's quarters as they would be once it had submitted these."""
        if not changes or not self.owed_w or self.party is None:
            return self.quarters
        replaced = {offer.reference for offer in changes}
        kept = [own for own in self.bids if own[1].offer.reference not in replaced]
        return list(self._quarters([*kept, *((self.party.pk, Backed(o)) for o in changes if o.w)]))

    def _quarters(self, bids: Iterable[tuple[int, Backed]]) -> Iterator[Quarter]:
        placed = defaultdict(list)
        for party_id, bid in bids:
            for start in range(bid.offer.start, bid.offer.end, QUARTER_S):
                placed[party_id, bid.offer.product, bid.offer.zone, start].append(bid)
        rulebook = self.calendar.nearest_rulebook(self.day)
        figures, now = self.calendar.figures(self.day), to_instant(self.now)
        deadlines = {
            start: (cover_due(period, figures), gate(period, figures))
            for start in day_periods(self.day)
            if self._span[0] <= start < self._span[1]
            for period in [period_start(start, rulebook.period_s)]
        }
        for party, product, zone in self._holdings():
            hourly_w = self.owed_w[party.pk, product, zone]
            is_direct = rulebook.activation.cover_allows_direct and product.reserve is Reserve.MFRR
            for start, times in deadlines.items():
                if not (owed_w := hourly_w.get(period_start(start, HOUR_S))):
                    continue
                own = placed.get((party.pk, product, zone, start), [])
                counted = tally(
                    [bid.offer for bid in own if not bid.bar],
                    barred_w=sum(bid.offer.w for bid in own if bid.bar),
                    most_scheduled_w=ending_w(hourly_w, start) if is_direct else None,
                )
                reported_w = self._reported_w.get((party.name, product, zone, start))
                bars = tuple(bid.bar for bid in own if bid.bar)
                yield Quarter(
                    party, product, zone, start, owed_w, counted, reported_w, *times, now, bars
                )

    def _holdings(self) -> list[tuple[Party, Product, str]]:
        ids = {key[0] for key in self.owed_w}
        parties = {self.party.pk: self.party} if self.party else Party.objects.in_bulk(ids)
        found = [(parties[pk], product, zone) for pk, product, zone in self.owed_w]
        return sorted(found, key=lambda own: (own[0].name, ENERGY_PRODUCTS.index(own[1]), own[2]))
