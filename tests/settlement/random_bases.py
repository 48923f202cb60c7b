"""Random bases, crowded into a few hours so that their rows meet at awkward edges."""

from datetime import date, timedelta
from decimal import Decimal

from settlement import codes
from settlement.basis import rows
from settlement.codes import ActivationKind as Kind
from settlement.codes import Answer, Auction, Cause, Direction, Reserve
from settlement.money import MEGA
from settlement.periods import HOUR_S, QUARTER_S, day_start
from settlement.rulebooks import get_rulebook
from tests import bases

PARTIES = ("Alfa", 'Bråvik, "Kraft"', "=1+1", "Dønna")
CLOCK_CHANGES = (date(2026, 3, 29), date(2026, 10, 25))
_KINDS = (*Kind, *[Kind.SCHEDULED, Kind.DIRECT] * 3)


def random_basis(random, key, days=2):
    """Cover the hours around the start of `days` days, one of which changes the clocks."""
    maker = _Maker(random, key, days)
    made = [*maker.prices(), *maker.activations(), *maker.capacity(), *maker.positions()]
    parameters = {
        parameter.name: parameter.default + Decimal(random.randrange(4)) / 100
        for parameter in maker.rulebook.parameters
        if random.random() < 0.2
    }
    return bases.basis(key, *made, **parameters)


class _Maker:
    def __init__(self, random, key, days):
        self.random, self.pick, self.days = random, random.choice, days
        self.rulebook = get_rulebook(key)
        self.zones = self.rulebook.zones[:2]
        first = self.pick(CLOCK_CHANGES) - timedelta(days=random.randrange(days))
        midnights = [day_start(first + timedelta(days=n)) for n in range(days)]
        self.hours = [midnight + n * HOUR_S for midnight in midnights for n in range(-1, 4)]
        self.products = random.sample(self.rulebook.products, 2)

    def some(self, most):
        return range(self.random.randint(0, most * self.days))

    def chance(self, share):
        return self.random.random() < share

    def maybe(self, value):
        return self.pick([value, None])

    def price(self):
        return self.pick([0, -1_000, 5_000, 8_000, self.random.randint(-9_999, 29_999)])

    def volume(self):
        return self.pick([0, 1, 5 * MEGA, 10 * MEGA, *self.random.sample(range(40 * MEGA), 2)])

    def span(self, step_s, most):
        start = self.pick(self.hours) + self.random.randrange(0, HOUR_S, step_s)
        return {"start": start, "end": start + step_s * self.random.randint(1, most)}

    def periods(self, step_s):
        for hour in self.hours:
            for start in range(hour, hour + HOUR_S, step_s):
                yield {"start": start, "end": start + step_s}

    def prices(self):
        for n, span in enumerate(self.periods(self.rulebook.period_s)):
            for zone in (*self.zones, "FI"):
                place = {"zone": zone, **span}
                if not n or self.chance(0.85):
                    yield rows.DayAhead(price_cents=self.price(), **place)
                if self.chance(0.4):
                    yield rows.PriceArea(area=self.pick(["north", "south", None]), **place)
                if self.chance(0.08):
                    yield rows.Event(event=self.pick(list(codes.EventKind)), **place)
                if self.rulebook.price_file == "mari" and self.chance(0.8):
                    yield self._mari(place)
                elif self.chance(0.2):
                    yield self._regulation(place)

    def _regulation(self, place):
        names = ("up", "down", "afrr_up", "afrr_down", "imbalance")
        cells = {f"{name}_cents": self.maybe(self.price()) for name in names}
        undirected = cells["imbalance_cents"] is not None and self.chance(0.3)
        direction = None if undirected else self.pick(list(Direction))
        return rows.Regulation(direction=direction, **cells, **place)

    def _mari(self, place):
        cells = {"scheduled_direction": self.pick([*Direction, None])}
        for name in ("scheduled", "direct_up", "direct_down"):
            if self.chance(0.7):
                sign = self.pick([1, -1]) if name == "scheduled" else 1
                cells |= {f"{name}_cents": self.price(), f"{name}_wh": sign * self.volume()}
        return rows.Mari(**cells, **place)

    def activations(self):
        products = [
            product
            for product in (*self.rulebook.products, *self.products * 3)
            if product.reserve is not Reserve.FCR
        ]
        for number in self.some(14):
            product = self.pick(products)
            automatic = product.reserve is Reserve.AFRR
            row = rows.Activation(
                id=f"A{number}",
                bsp=self.pick(PARTIES),
                brp=self.pick(PARTIES),
                zone=self.pick([*self.zones, self.zones[0], "FI"]),
                product=product,
                kind=Kind.AUTOMATIC if automatic else self.pick(_KINDS),
                purpose=self.pick([*codes.Purpose, codes.Purpose.BALANCING]),
                w=self.volume() or 7 * MEGA,
                price_cents=None if automatic else self.price(),
                side=self.pick(list(codes.Side)),
                cause=self.pick([None, None, Cause.GRID]),
                **self.span(*self.pick([(1, 700), (1, 5_000), (300, 12), (QUARTER_S, 6)])),
            )
            yield row
            yield from self._deliveries(row)

    def _deliveries(self, row):
        ordered_wh = row.w * (row.end - row.start) // HOUR_S
        start = row.start - row.start % QUARTER_S
        for _ in range(reports := self.pick([0, 1, 1, 2])):
            yield rows.Delivery(
                activation=row.id,
                brp=self.pick(PARTIES),
                wh=ordered_wh * self.pick([-10, 0, 33, 70, 95, 100, 120, 250]) // 100 // reports,
                start=start,
                end=start + QUARTER_S * self.random.randint(1, 3),
            )

    def capacity(self):
        for product in self.products:
            for zone in self.zones:
                yield from self._market(product, zone)
            for _ in self.some(6):
                zone = self.pick(self.zones)
                crosses = product.reserve is Reserve.FCR
                yield rows.Transfer(
                    from_bsp=self.pick(PARTIES),
                    to_bsp=self.pick(PARTIES),
                    product=product,
                    from_zone=zone,
                    to_zone=self.pick(self.zones) if crosses else zone,
                    w=self.volume(),
                    confirmed=self.pick([*Answer, Answer.YES, Answer.YES]),
                    **self.span(HOUR_S, 4),
                )

    def _market(self, product, zone):
        market = {"zone": zone, "product": product}
        auctions = [Auction.MAIN]
        if product.reserve is Reserve.FCR:
            auctions = [Auction.FIRST, Auction.SECOND]
        for span in self.periods(HOUR_S):
            for auction in auctions:
                price = abs(self.price())
                yield rows.CapacityPrice(auction=auction, price_cents=price, **market, **span)
            for bsp in PARTIES:
                held = {"bsp": bsp, **market, **span}
                if self.chance(0.5):
                    yield rows.Award(auction=self.pick(auctions), w=self.volume(), **held)
                if self.chance(0.1):
                    price = abs(self.price())
                    yield rows.Award(
                        auction=Auction.SPECIAL, price_cents=price, w=self.volume(), **held
                    )
                if self.chance(0.05):
                    special = self.maybe(self.price())
                    yield rows.Buyback(w=self.volume() // 4, special_cents=special, **held)
        for span in self.periods(QUARTER_S):
            for bsp in PARTIES:
                if self.chance(0.15):
                    cause = self.pick([None, *Cause])
                    yield rows.Availability(bsp=bsp, w=self.volume(), cause=cause, **market, **span)

    def positions(self):
        for _ in self.some(25):
            kind = self.pick([*codes.EnergyKind, *[codes.EnergyKind.PRODUCTION] * 2])
            yield rows.Energy(
                brp=self.pick(PARTIES[:3]),
                zone=self.pick(self.zones),
                kind=kind,
                wh=self.volume() * (self.pick([1, -1]) if kind.signed else 1),
                **self.span(QUARTER_S, self.pick([1, 7])),
            )
        if fcr := [p for p in self.rulebook.products if p.reserve is Reserve.FCR]:
            for span in self.periods(QUARTER_S):
                off = self.pick([0, 100_000, 500_000, *self.random.sample(range(600_000), 2)])
                yield rows.Frequency(microhertz=50 * MEGA + self.pick([off, -off]), **span)
            for _ in self.some(4):
                hour = self.pick(self.hours)
                yield rows.FcrPlan(
                    bsp=self.pick(PARTIES),
                    brp=self.pick(PARTIES),
                    zone=self.pick(self.zones),
                    product=self.pick(fcr),
                    w=self.volume(),
                    start=hour,
                    end=hour + HOUR_S,
                )
