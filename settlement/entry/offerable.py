"""How much a BSP may offer in one zone and hour, and how that comes about (RES-7, RES-8)."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction
from math import floor
from typing import NamedTuple

from settlement.codes import Direction, Product
from settlement.entry.terms import CapKind, Figures
from settlement.money import format_exact, format_trimmed
from settlement.periods import HOUR_S

NEW_REQUIREMENTS_DAY = date(2023, 9, 1)
"""From this day's prequalifications on, a reservoir keeps a margin instead of resting."""
LONGEST_RECOVERY_HOURS = 24
_CAP_STEP_W = 100_000
_OUT = ("OBL-8", "it is out of service")
_FCR = (Product.FCR_N, Product.FCR_D_UP, Product.FCR_D_DOWN)


@dataclass(frozen=True, slots=True, kw_only=True)
class Approval:
    """One resource's prequalification for one product."""

    resource_id: int
    name: str
    product: Product
    max_w: int
    up_w: int
    down_w: int
    min_w: int = 0
    keeps_margin: bool = False
    recovery_hours: int = 0
    capped_as: frozenset[CapKind] = frozenset()
    barred: tuple[str, str] | None = None
    """The rule and the reason for which it does not count on the day."""
    out_hours: frozenset[int] = frozenset()
    """The starts of the hours in which the resource is out of service."""


class Cap(NamedTuple):
    cap_w: int
    approved_w: int
    """What all BSPs together hold of the capped kind."""

    @property
    def share(self) -> Fraction:
        return (
            Fraction(self.cap_w, self.approved_w) if self.approved_w > self.cap_w else Fraction(1)
        )


class Term(NamedTuple):
    """One step of the working. The steps add up to the volume."""

    watts: int
    text: str
    rule: str
    resource_id: int | None = None


Committed = Mapping[tuple[Product, int], int]
"""What the BSP already owes or has bid in the zone: W by product and the hour's start."""


def _mw(watts: int) -> str:
    return f"{format_trimmed(watts)} MW"


def _needs(product: Product, figures: Figures) -> tuple[Fraction, Fraction]:
    """Return the upward and the downward capacity that 1 MW of a bid takes.

    >>> _needs(Product.FCR_D_UP, {"fcr_d_margin": Fraction(1, 5)})
    (Fraction(1, 1), Fraction(1, 5))
    """
    if product is Product.FCR_N:
        return 1 + figures["fcr_n_margin"], 1 + figures["fcr_n_margin"]
    needs = Fraction(1), figures["fcr_d_margin"]
    return needs if product is Product.FCR_D_UP else (needs[1], needs[0])


def _largest_bid_w(free_w: Sequence[Fraction | int], product: Product, figures: Figures) -> int:
    needs = zip(free_w, _needs(product, figures), strict=True)
    return max(0, min(floor(free / need) for free, need in needs if need))


@dataclass(slots=True)
class _Pool:
    """Reservoirs with a margin that are approved for the same products."""

    up_w: int = 0
    down_w: int = 0
    gives_w: Counter[Product] = field(default_factory=Counter)


def _pools(with_margin: Sequence[tuple[Approval, int]]) -> list[_Pool]:
    by_resource = defaultdict(list)
    for approval, watts in with_margin:
        by_resource[approval.resource_id].append((approval, watts))
    pools: dict[frozenset[Product], _Pool] = defaultdict(_Pool)
    for own in by_resource.values():
        pool = pools[frozenset(approval.product for approval, _watts in own)]
        pool.up_w += max(approval.up_w for approval, _watts in own)
        pool.down_w += max(approval.down_w for approval, _watts in own)
        pool.gives_w.update({approval.product: watts for approval, watts in own})
    return list(pools.values())


def _given_w(pools: Sequence[_Pool], product: Product) -> int:
    return sum(pool.gives_w[product] for pool in pools)


class ZoneVolumes:
    """A BSP's approvals in one zone on one day."""

    def __init__(
        self,
        approvals: Sequence[Approval],
        *,
        caps: Mapping[tuple[CapKind, Product], Cap],
        committed: Committed,
        figures: Figures,
    ) -> None:
        self._caps, self._committed, self._figures = caps, committed, figures
        self._approvals: dict[Product, list[Approval]] = defaultdict(list)
        for approval in approvals:
            self._approvals[approval.product].append(approval)
        # What each resource can give after margins and caps. Reading the terms fills these.
        self._usable_w: Counter[Product] = Counter()
        self._with_margin: list[tuple[Approval, int]] = []
        self._resting: list[tuple[Approval, int]] = []
        self._daily = {product: list(self._daily_terms(product)) for product in self._approvals}
        self._daily_w = {p: sum(t.watts for t in terms) for p, terms in self._daily.items()}
        self._pools = _pools(self._with_margin)
        self._with_outages = [a for a in approvals if a.out_hours and not a.barred]
        self._lowered: dict[frozenset[int], ZoneVolumes] = {frozenset(): self}

    def _at(self, hour: int) -> "ZoneVolumes":
        """Return the volumes without the resources that are out of service in the hour."""
        if not self._with_outages:
            return self
        out = frozenset(a.resource_id for a in self._with_outages if hour in a.out_hours)
        if out not in self._lowered:
            self._lowered[out] = ZoneVolumes(
                [
                    replace(a, barred=a.barred or _OUT) if a.resource_id in out else a
                    for own in self._approvals.values()
                    for a in own
                ],
                caps=self._caps,
                committed=self._committed,
                figures=self._figures,
            )
        return self._lowered[out]

    def daily_w(self, product: Product) -> int:
        """Before outages, and before what other bids take."""
        return self._daily_w.get(product, 0)

    def watts(self, product: Product, hour: int, own_hours: Collection[int] = ()) -> int:
        """`own_hours` are those of the bids being judged, which need no rest from themselves."""
        volumes = self._at(hour)
        hourly = volumes._hourly_terms(product, hour, own_hours)
        return volumes.daily_w(product) + sum(term.watts for term in hourly)

    def reductions(self, product: Product, hour: int, own_hours: Collection[int]) -> list[str]:
        """Say why the hour has less than the day's volume."""
        out = (a for a in self._with_outages if a.product is product and hour in a.out_hours)
        terms = self._at(hour)._hourly_terms(product, hour, own_hours)
        return [
            *(f"{approval.name} is out of service ({_OUT[0]})" for approval in out),
            *(f"{term.text} ({term.rule})" for term in terms if term.watts),
        ]

    def shared_w(self, products: Sequence[Product], hour: int) -> int:
        """Return what products of one direction can give together, if no MW serves two."""
        approved_w, capacity_w = Counter[int](), Counter[int]()
        for product in products:
            for approval in self._approvals.get(product, ()):
                if not approval.barred and hour not in approval.out_hours:
                    own_w = approval.up_w if product.direction is Direction.UP else approval.down_w
                    approved_w[approval.resource_id] += approval.max_w
                    capacity_w |= Counter({approval.resource_id: own_w})
        return (approved_w & capacity_w).total()

    def working(self, product: Product, hour: int) -> list[Term]:
        volumes = self._at(hour)
        return [*volumes._daily.get(product, ()), *volumes._hourly_terms(product, hour)]

    def _tightest(self, approval: Approval) -> tuple[CapKind, Cap] | None:
        """A resource under both caps has to respect the one that takes more."""
        keys = [(kind, approval.product) for kind in sorted(approval.capped_as)]
        caps = [(key[0], self._caps[key]) for key in keys if key in self._caps]
        return min((c for c in caps if c[1].share < 1), key=lambda c: c[1].share, default=None)

    def _daily_terms(self, product: Product) -> Iterator[Term]:
        counted = [approval for approval in self._approvals[product] if not approval.barred]
        for approval in self._approvals[product]:
            name, resource_id = approval.name, approval.resource_id
            yield Term(approval.max_w, f"{name} is prequalified", "RES-1", resource_id)
            if approval.barred:
                rule, why = approval.barred
                yield Term(-approval.max_w, f"{name} does not count: {why}", rule, resource_id)

        capped: dict[tuple[CapKind, Cap], list[tuple[int, int]]] = defaultdict(list)
        for approval in counted:
            allowed_w = approval.max_w
            if approval.keeps_margin:
                capacity_w = approval.up_w, approval.down_w
                allowed_w = min(allowed_w, _largest_bid_w(capacity_w, product, self._figures))
                if allowed_w < approval.max_w:
                    yield self._margin_term(approval, allowed_w)
            if tightest := self._tightest(approval):
                # The cap shrinks the approved volume. What the margin has taken is not lost twice.
                shrunk_w = min(allowed_w, floor(approval.max_w * tightest[1].share))
                capped[tightest].append((approval.max_w, allowed_w))
                allowed_w = shrunk_w
            self._usable_w[product] += allowed_w
            if approval.keeps_margin:
                self._with_margin.append((approval, allowed_w))
            elif approval.recovery_hours and product is Product.FCR_N:
                self._resting.append((approval, allowed_w))
        for (kind, cap), volumes in capped.items():
            approved_w, usable_w = map(sum, zip(*volumes, strict=True))
            kept_w = floor(approved_w * cap.share / _CAP_STEP_W) * _CAP_STEP_W
            if kept_w < usable_w:
                text = (
                    f"{kind.label}: {_mw(cap.approved_w)} are approved nationally against a cap "
                    f"of {_mw(cap.cap_w)}, so your {_mw(approved_w)} shrink in proportion, "
                    f"rounded down to {_mw(kept_w)}"
                )
                yield Term(kept_w - usable_w, text, "RES-8")

    def _margin_term(self, approval: Approval, allowed_w: int) -> Term:
        up, down = (format_exact(need) for need in _needs(approval.product, self._figures))
        text = (
            f"{approval.name} has a limited reservoir: each MW takes {up} of its "
            f"{_mw(approval.up_w)} upward and {down} of its {_mw(approval.down_w)} downward, "
            f"which allows {_mw(allowed_w)}"
        )
        return Term(allowed_w - approval.max_w, text, "RES-7", approval.resource_id)

    def _hourly_terms(
        self, product: Product, hour: int, own_hours: Collection[int] = ()
    ) -> Iterator[Term]:
        left_w = self._daily_w.get(product, 0)
        for term in (
            *self._rest_terms(product, hour, own_hours),
            *self._shared_terms(product, hour),
        ):
            # A cap's rounding may already have taken part of what these would take.
            taken_w = min(left_w, -term.watts)
            left_w -= taken_w
            yield term if taken_w == -term.watts else term._replace(watts=-taken_w)

    def _rest_terms(
        self, product: Product, hour: int, own_hours: Collection[int]
    ) -> Iterator[Term]:
        """Older reservoirs are taken to work only where the other resources cannot cover a bid."""
        if product is not Product.FCR_N or not self._resting:
            return
        others_w = self._usable_w[product] - sum(watts for _approval, watts in self._resting)
        hours_away = (
            abs(start - hour) // HOUR_S
            for (owed, start), owed_w in self._committed.items()
            if owed is product and owed_w > others_w and start not in own_hours
        )
        nearest = min(hours_away, default=0)
        for approval, watts in self._resting:
            if 0 < nearest <= approval.recovery_hours:
                text = (
                    f"{approval.name} recovers for {approval.recovery_hours} h between FCR-N bids"
                )
                yield Term(-watts, text, "RES-7", approval.resource_id)

    def _shared_terms(self, product: Product, hour: int) -> Iterator[Term]:
        """The margin of one product's bid is not there for another's.

        What is owed of another product goes first to the resources that cannot give this one.
        """
        pools = [pool for pool in self._pools if product in pool.gives_w]
        borne_w = {}
        for other in (other for other in _FCR if other is not product):
            here_w = _given_w(pools, other)
            left_w = self._committed.get((other, hour), 0) - (self._usable_w[other] - here_w)
            if here_w and left_w > 0:
                borne_w[other] = min(left_w, here_w)
        if not (busy := [pool for pool in pools if pool.gives_w.keys() & borne_w.keys()]):
            return
        free_w: list[Fraction | int] = [sum(p.up_w for p in busy), sum(p.down_w for p in busy)]
        for other, watts in borne_w.items():
            needs = _needs(other, self._figures)
            free_w = [free - watts * need for free, need in zip(free_w, needs, strict=True)]
        lost_w = _given_w(busy, product) - _largest_bid_w(free_w, product, self._figures)
        if lost_w > 0:
            text = "The limited reservoirs also carry other FCR in this hour, with its margin"
            yield Term(-lost_w, text, "RES-7")
