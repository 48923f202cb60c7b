"""The rules that one energy bid has to meet on its own (ACT-1 to ACT-3)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction

from settlement.activation.backing import Pool
from settlement.activation.offers import BidKind, EnergyOffer
from settlement.activation.terms import DayAheadTie, bids_open, gate
from settlement.bidding.sizes import Flaw, off_step
from settlement.codes import ActivationKind, Direction, Product, Reserve
from settlement.entry.terms import Figures
from settlement.money import MAX_PRICE_CENTS, MEGA, divide, format_cents, format_trimmed
from settlement.periods import DAY_S, clock_label, delivery_day, format_local
from settlement.reading.words import listed, printable, quoted
from settlement.rulebook import Rulebook

ENERGY_PRODUCTS = (Product.MFRR_UP, Product.MFRR_DOWN, Product.MFRR_D_UP, Product.MFRR_D_DOWN)
STANDARD_ACTIVATION_S = 750
LONGEST_LIMIT_MINUTES = 7 * 24 * 60
_LONGEST_MFRR_D_ACTIVATION_S = 900
_USUAL_INTRADAY_CAP = 9_999
_LONGEST = {"reference": 60, "name": 200, "group": 200, "bundle_id": 60, "technical_link": 60}
_LONGEST |= {"zone": 8, "technology": 3}
_NAMED = 20


def moment(instant: int) -> str:
    return f"{delivery_day(instant)} {clock_label(instant)}"


def text_flaws(offer: EnergyOffer) -> Iterator[Flaw]:
    for attribute, longest in _LONGEST.items():
        if len(text := getattr(offer, attribute)) > longest:
            message = f"{quoted(text)} is too long. Use at most {longest} characters."
            yield Flaw(attribute, message, "ACT-1")
        elif not text.isprintable() and printable(text) != text:
            yield Flaw(attribute, f"{quoted(text)} holds a control character. Remove it.", "ACT-1")


def in_book_cents(cents: int, per_euro_millionths: int) -> int:
    """Convert a price in euros.

    >>> in_book_cents(10_001, 7_460_000)
    74607
    """
    return divide(cents * per_euro_millionths, MEGA)


@dataclass(frozen=True, slots=True, kw_only=True)
class EnergyRules:
    """The rules as they stand for one BSP on one day. A flaw names an attribute of the offer."""

    book: Rulebook
    day: date
    figures: Figures
    pools: Sequence[Pool]
    day_ahead_cents: Mapping[tuple[str, int], int] = field(default_factory=dict)
    """By zone and the period's start, as far as they are known."""
    per_euro_millionths: int | None = None
    barred: Mapping[Reserve, Flaw] = field(default_factory=dict)
    """The markets in which the BSP has no standing."""
    _found: dict[tuple[Product, str, str], Pool | Flaw] = field(default_factory=dict, init=False)

    @property
    def products(self) -> list[Product]:
        return [product for product in ENERGY_PRODUCTS if product in self.book.products]

    @property
    def currencies(self) -> list[str]:
        return [self.book.currency, *(["EUR"] if self.book.activation.takes_euro_bids else [])]

    @property
    def group_noun(self) -> str:
        return structure.noun if (structure := self.book.entry.structure) else ""

    @property
    def price_limit_cents(self) -> int:
        limit = self.figures["energy_price_limit"]
        if self.book.activation.limits_follow_intraday_cap:
            limit += max(Fraction(), self.figures["intraday_price_cap"] - _USUAL_INTRADAY_CAP)
        return int(limit * 100)

    def pool(self, offer: EnergyOffer) -> Pool | Flaw:
        """Find what the offer rests on. What it leaves out follows where there is one choice."""
        # Where the rulebook has no groups, the name is only the BSP's own.
        key = offer.product, offer.zone, offer.group if self.book.entry.structure else ""
        if key not in self._found:
            self._found[key] = self._find_pool(*key)
        return self._found[key]

    def _find_pool(self, product: Product, zone: str, group: str) -> Pool | Flaw:
        if product not in self.products:
            products = listed((known.value for known in self.products), "or")
            message = f"{product.label} takes no energy bids here. Use {products}."
            return Flaw("product", message, "ACT-1")
        if zone and zone not in self.book.zones:
            message = f"{quoted(zone)} is no zone of this TSO. Use {listed(self.book.zones, 'or')}."
            return Flaw("zone", message, "ACT-1")
        what = f"{product.label} in {zone}" if zone else product.label
        choices = [p for p in self.pools if p.product is product and zone in ("", p.zone)]
        if not choices:
            where = f" in any {self.group_noun}" if self.group_noun else ""
            message = f"You have nothing prequalified{where} that may offer {what} on {self.day}."
            return Flaw("zone" if zone else "product", message, "ACT-1")
        if len(found := [pool for pool in choices if group in ("", pool.group)]) == 1:
            return found[0]
        if found and (group or not self.group_noun):
            zones = listed(sorted(pool.zone for pool in found), "or")
            return Flaw("zone", f"Name the zone: {zones}.", "ACT-1")
        names = listed(map(quoted, sorted(pool.group for pool in choices)[:_NAMED]), "or")
        lead = f"{quoted(group)} cannot offer {what} on {self.day}. " if group else ""
        return Flaw("group", f"{lead}Name the {self.group_noun}: {names}.", "ACT-1")

    def completed(self, offer: EnergyOffer) -> EnergyOffer:
        implied: dict[str, object] = {}
        if isinstance(pool := self.pool(offer), Pool):
            implied |= {name: getattr(pool, name) for name in ("zone", "group")}
        implied = {name: one for name, one in implied.items() if one and not getattr(offer, name)}
        if not offer.currency:
            implied["currency"] = self.book.currency
        if offer.kind is BidKind.PERIOD_SHIFT and not (offer.shifts_start or offer.shifts_end):
            implied |= {"shifts_start": True, "shifts_end": True}
        return replace(offer, **implied) if implied else offer  # type: ignore[arg-type]

    def is_open(self, start: int, now: int) -> bool:
        return self.gate_flaw(start, now) is None

    def gate_flaw(self, start: int, now: int) -> Flaw | None:
        if now >= (closes := gate(start, self.figures)):
            message = (
                f"The gate for {moment(start)} closed at {moment(closes)}. "
                "The bids that stood then are binding."
            )
            return Flaw("start", message, "ACT-1")
        if (opens := bids_open(self.day, self.figures)) is not None and now < opens:
            return Flaw("start", f"Bids for {self.day} are taken from {moment(opens)}.", "ACT-1")
        return None

    def period_flaw(self, offer: EnergyOffer) -> Flaw | None:
        minutes = self.book.period_s // 60
        if offer.start % self.book.period_s:
            message = f"{format_local(offer.start)} begins no period of {minutes} minutes."
            return Flaw("start", message, "ACT-1")
        if offer.end != (end := offer.start + self.book.period_s):
            message = f"A bid is for one period of {minutes} minutes. End it at {moment(end)}."
            return Flaw("end", message, "ACT-1")
        return None

    def price_cents(self, offer: EnergyOffer) -> int | None:
        """In the rulebook's currency. None also while the rate that it needs is unset."""
        if offer.price_cents is None or offer.currency == self.book.currency:
            return offer.price_cents
        if offer.currency not in self.currencies or self.per_euro_millionths is None:
            return None
        return in_book_cents(offer.price_cents, self.per_euro_millionths)

    def lapses(self, offer: EnergyOffer) -> Iterator[Flaw]:
        """Yield the flaws that a bid can also come to have after it was accepted."""
        if bar := self.barred.get(offer.product.reserve):
            yield bar
        elif isinstance(pool := self.pool(offer), Flaw):
            yield pool
        elif pool.unqualified:
            names = listed(map(quoted, pool.unqualified[:_NAMED]))
            message = (
                f"{quoted(pool.group)} holds what is not prequalified: {names}. Its bids are void "
                "until that is approved, or leaves the object."
            )
            yield Flaw("group", message, "ACT-6")
        if (cents := self.price_cents(offer)) is not None and (
            message := self._beyond_limit(offer, cents) or self._against_day_ahead(offer, cents)
        ):
            yield Flaw("price_cents", message, "ACT-1")

    def flaws(self, offer: EnergyOffer) -> Iterator[Flaw]:
        yield from text_flaws(offer)
        yield from self.lapses(offer)
        yield from self._size_flaws(offer)
        if offer.currency not in self.currencies:
            yield Flaw("currency", f"Bids here are in {listed(self.currencies, 'or')}.", "ACT-1")
        if offer.price_cents is None and offer.kind is not BidKind.PERIOD_SHIFT:
            yield Flaw("price_cents", "The bid has no price. Give 0 only if it is zero.", "ACT-1")
        elif abs(offer.price_cents or 0) > MAX_PRICE_CENTS:
            message = f"Give a price within ±{format_cents(MAX_PRICE_CENTS)}."
            yield Flaw("price_cents", message, "ACT-1")
        yield from self._kind_flaws(offer)
        yield from self._limit_flaws(offer)

    def _priced(self, offer: EnergyOffer, cents: int) -> str:
        own = f"{format_cents(cents)} {self.book.currency}"
        if offer.currency == self.book.currency:
            return own
        return f"{format_cents(offer.price_cents or 0)} {offer.currency}, or {own},"

    def _beyond_limit(self, offer: EnergyOffer, cents: int) -> str:
        if cents > (limit := self.price_limit_cents):
            return f"{self._priced(offer, cents)} is too high. Give at most {format_cents(limit)}."
        if cents < -limit and self.book.activation.has_price_floor:
            return f"{self._priced(offer, cents)} is too low. Give at least {format_cents(-limit)}."
        return ""

    def _against_day_ahead(self, offer: EnergyOffer, cents: int) -> str:
        tie, direction = self.book.activation.day_ahead_tie, offer.product.direction
        day_ahead = self.day_ahead_cents.get((offer.zone, offer.start))
        if day_ahead is None or tie is DayAheadTie.NONE or offer.kind is BidKind.PERIOD_SHIFT:
            return ""
        nearest = day_ahead + (direction.sign if tie is DayAheadTie.BEYOND else 0)
        if (cents - nearest) * direction.sign >= 0:
            return ""
        side, bound = ("low", "least") if direction is Direction.UP else ("high", "most")
        return (
            f"{self._priced(offer, cents)} is too {side} for {offer.product.label}: the day-ahead "
            f"price in {offer.zone} at {clock_label(offer.start)} is {format_cents(day_ahead)}. "
            f"Give at {bound} {format_cents(nearest)}."
        )

    def _size_flaws(self, offer: EnergyOffer) -> Iterator[Flaw]:
        is_mfrr_d = offer.product.reserve is Reserve.MFRR_D and offer.product in self.products
        least_w = int(self.figures["mfrr_d_small_mw" if is_mfrr_d else "least_energy_bid"] * MEGA)
        largest_w = int(self.figures["largest_energy_bid"] * MEGA)
        if not least_w <= offer.w <= largest_w:
            bounds = f"{format_trimmed(least_w)} to {format_trimmed(largest_w)}"
            yield Flaw("w", f"A bid is {bounds} MW, not {format_trimmed(offer.w)}.", "ACT-1")
        elif message := off_step(offer.w, MEGA):
            yield Flaw("w", message, "ACT-1")
        elif not 0 <= (offer.min_w or 0) <= offer.w:
            message = f"Give a minimum from 0 to the bid's {format_trimmed(offer.w)} MW."
            yield Flaw("min_w", message, "ACT-2")
        elif offer.min_w and (message := off_step(offer.min_w, MEGA)):
            yield Flaw("min_w", message, "ACT-2")
        elif self.book.activation.keeps_unit_minimum and isinstance(pool := self.pool(offer), Pool):
            minimums_w = [unit.min_w for unit in pool.units]
            if offer.w < min(minimums_w):
                least = format_trimmed(min(minimums_w))
                yield Flaw("w", f"Give at least {least} MW, the smallest unit's minimum.", "ACT-3")
            # One step is indivisible in any bid.
            if (offer.min_w or 0) > (most_w := max(MEGA, *minimums_w)):
                message = (
                    f"At most {format_trimmed(most_w)} MW may be indivisible: the largest minimum "
                    f"among the units of {quoted(pool.group)}. Lower the bid's minimum."
                )
                yield Flaw("min_w", message, "ACT-3")

    def _kind_flaws(self, offer: EnergyOffer) -> Iterator[Flaw]:
        ordered, seconds = self.book.activation.ordered_kinds, offer.activation_s
        is_mfrr_d = offer.product.reserve is Reserve.MFRR_D
        if (offer.shifts_start or offer.shifts_end) and (
            is_mfrr_d or ActivationKind.PERIOD_SHIFT not in ordered
        ):
            side = "shifts_start" if offer.shifts_start else "shifts_end"
            attribute = "kind" if offer.kind is BidKind.PERIOD_SHIFT else side
            yield Flaw(attribute, f"{offer.product.label} has no period shift here.", "ACT-2")
        if seconds is None:
            return
        rule, message = "ACT-2", ""
        if is_mfrr_d and seconds > _LONGEST_MFRR_D_ACTIVATION_S:
            rule, message = (
                "ACT-10",
                "mFRR-D is fully activated within 15 minutes. Give at most that.",
            )
        elif not 0 < seconds <= DAY_S:
            message = "Give an activation time above zero and within a day, or leave it out."
        elif is_mfrr_d or seconds == STANDARD_ACTIVATION_S:
            pass
        elif seconds > STANDARD_ACTIVATION_S:
            if offer.kind is not BidKind.NON_STANDARD:
                message = "A bid that takes more than 12.5 minutes is non-standard. Mark it so."
        elif ActivationKind.FASTER not in ordered:
            message = "There is no faster activation here. Leave the activation time out."
        elif offer.kind not in (BidKind.DIRECT, BidKind.NON_STANDARD):
            message = "Faster activation is direct. Open the bid to direct activation."
        if message:
            yield Flaw("activation_s", message, rule)

    def _limit_flaws(self, offer: EnergyOffer) -> Iterator[Flaw]:
        step = self.book.period_s // 60
        for attribute, least in (("rest_minutes", 0), ("duration_minutes", step)):
            if (minutes := getattr(offer, attribute)) is None:
                continue
            if minutes % step or not least <= minutes <= LONGEST_LIMIT_MINUTES:
                message = f"Give a multiple of {step} minutes, up to a week."
                yield Flaw(attribute, message, "ACT-2")
            elif minutes and not offer.technical_link:
                message = (
                    "A resting time or longest duration holds along a technical link. Name one."
                )
                yield Flaw("technical_link", message, "ACT-2")
