"""A made-up market day. The same market and day always give the same basis."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from random import Random
from typing import Any

from portal.sandbox.cast import Company, Market
from settlement.basis import rows
from settlement.codes import (
    ActivationKind,
    Auction,
    Cause,
    Direction,
    EnergyKind,
    Product,
    Purpose,
)
from settlement.money import MEGA
from settlement.periods import HOUR_S, QUARTER_S, day_periods, to_local
from settlement.rulebook import Rulebook

_PER_EURO = {"EUR": 1, "DKK": 7.46}


def synthetic_basis(
    market: Market, rulebook: Rulebook, day: date, ledger: Sequence[rows.Award] = ()
) -> rows.Basis:
    """It makes up no awards of a product that the `ledger` has from that day's auctions."""
    return _Day(market, rulebook, day, ledger).basis()


def daily_load(instant: int) -> float:
    """From about 0 at night to about 1 in the morning and evening peaks."""
    local = to_local(instant)
    hour = local.hour + local.minute / 60
    return sum(
        high * math.exp(-(((hour - peak) / 3.4) ** 2)) for peak, high in ((8.5, 0.9), (17.5, 1))
    )


class _Day:
    def __init__(
        self, market: Market, rulebook: Rulebook, day: date, ledger: Sequence[rows.Award]
    ) -> None:
        self.market, self.rulebook, self.day = market, rulebook, day
        self.random = Random(f"{market.country} {day}")
        self.hours = day_periods(day, HOUR_S)
        self.ledger = [award for award in ledger if award.start in self.hours]
        self.auctioned = {a.product for a in self.ledger if a.auction is not Auction.SPECIAL}
        self.tables: dict[str, list[Any]] = defaultdict(list)
        self.energy: list[rows.Energy] = []
        self.regulated_mw: dict[tuple[str, str, int], float] = defaultdict(float)

    def basis(self) -> rows.Basis:
        self._prices_and_activations()
        self._capacity()
        self._position(self.market.retailer, EnergyKind.CONSUMPTION, size_mw=520, error=0.02)
        self._position(self.market.wind, EnergyKind.PRODUCTION, size_mw=180, error=0.12)
        self._position(self.market.generator, EnergyKind.PRODUCTION, size_mw=400, error=0.01)
        return replace(rows.Basis.of(self.tables), energy=rows.EnergyRows.of(self.energy))

    def _cents(self, euros: float) -> int:
        return round(euros * _PER_EURO[self.rulebook.currency] * 100)

    def _prices_and_activations(self) -> None:
        random, period_s = self.random, self.rulebook.period_s
        level, need_mw = random.uniform(30, 75), 0.0
        for start in day_periods(self.day, period_s):
            span: Any = {"start": start, "end": start + period_s}
            euros = level * (0.55 + daily_load(start)) + random.gauss(0, 2)
            need_mw = 0.8 * need_mw + random.gauss(0, 14)
            # Not at midnight: that ramp would reach into a day that is already settled.
            is_regulated = abs(need_mw) > 14 and start != self.hours[0]
            direction = Direction.of(round(need_mw) if is_regulated else 0)
            marginal = self._cents(euros * 1.1 + direction.sign * (14 + abs(need_mw) * 0.7))
            for number, zone in enumerate(self.rulebook.zones):
                day_ahead = self._cents(euros * (0.9 + 0.06 * number))
                self.tables["day_ahead"].append(
                    rows.DayAhead(zone=zone, price_cents=day_ahead, **span)
                )
                self._publish(zone, direction, day_ahead, marginal, abs(round(need_mw)), span)
            if direction is not Direction.NONE:
                self._activate(
                    self.market.generator, direction, abs(round(need_mw)), marginal, span
                )
            if is_regulated and abs(need_mw) > 32:
                bid = marginal - direction.sign * self._cents(random.uniform(1, 6))
                self._activate(self.market.flexible, direction, 10, bid, span)

    def _publish(
        self, zone: str, direction: Direction, day_ahead: int, marginal: int, mw: int, span: Any
    ) -> None:
        if self.rulebook.price_file == "mari":
            wh = direction.sign * mw * MEGA // 4
            self.tables["mari"].append(
                rows.Mari(
                    zone=zone,
                    scheduled_direction=direction,
                    scheduled_cents=marginal,
                    scheduled_wh=wh,
                    **span,
                )
            )
        elif Product.MFRR_D_UP not in self.rulebook.products:
            # Where there is mFRR-D the activations set the prices, to show both ways.
            up = max(day_ahead, marginal) if direction is Direction.UP else day_ahead
            down = min(day_ahead, marginal) if direction is Direction.DOWN else day_ahead
            imbalance = down if direction is Direction.DOWN else up
            self.tables["regulation"].append(
                rows.Regulation(
                    zone=zone,
                    direction=direction,
                    up_cents=up,
                    down_cents=down,
                    imbalance_cents=imbalance,
                    **span,
                )
            )

    def _activate(self, bsp: Company, direction: Direction, mw: int, bid: int, span: Any) -> None:
        flexible = bsp is self.market.flexible
        brp, zone = self.market.retailer if flexible else bsp, bsp.zones[0]
        activation = rows.Activation(
            id=f"{self.day:%y%m%d}-{len(self.tables['activations']) + 1:03d}",
            bsp=bsp.name,
            brp=brp.name,
            zone=zone,
            product=Product(f"mfrr_{direction}"),
            kind=ActivationKind.SCHEDULED,
            purpose=Purpose.BALANCING,
            w=mw * MEGA,
            price_cents=bid,
            **span,
        )
        self.tables["activations"].append(activation)
        share = 0.7 if self.random.random() < 0.12 else 1
        wh = round(share * mw * MEGA * self.rulebook.period_s / HOUR_S)
        self.tables["deliveries"].append(
            rows.Delivery(activation=activation.id, brp=brp.name, wh=wh, **span)
        )
        for quarter in range(activation.start, activation.end, QUARTER_S):
            self.regulated_mw[brp.name, zone, quarter] += direction.sign * mw * share

    def _capacity(self) -> None:
        market, products = self.market, self.rulebook.products
        own = next(
            p for p in (Product.FCR_N, Product.MFRR_D_UP, Product.MFRR_DOWN) if p in products
        )
        auction = Auction.FIRST if own is Product.FCR_N else Auction.MAIN
        self._award(market.generator, Product.MFRR_UP, Auction.MAIN, 60, self.hours[6:21])
        self._award(market.generator, Product.MFRR_DOWN, Auction.MAIN, 30, self.hours)
        self._award(market.flexible, own, auction, 12, self.hours)
        if own is Product.MFRR_D_UP:
            # A failed activation is charged at its zone's capacity price, so there has to be one.
            for product in (Product.MFRR_UP, Product.MFRR_DOWN):
                self._award(market.flexible, product, Auction.MAIN, 10, self.hours)

        held: dict[str, Any] = {
            "bsp": market.flexible.name,
            "zone": market.flexible.zones[0],
            "product": own,
        }
        outage = self.random.choice(self.hours[2:12])
        self.tables["availability"].append(
            rows.Availability(
                **held,
                start=outage + QUARTER_S,
                end=outage + HOUR_S,
                w=7 * MEGA,
                cause=Cause.NOTIFIED,
            )
        )
        if own is Product.FCR_N:
            self._fcr(held)

    def _award(
        self, bsp: Company, product: Product, auction: Auction, mw: int, hours: range
    ) -> None:
        if product in self.auctioned:
            return
        sold: dict[str, Any] = {"zone": bsp.zones[0], "product": product, "auction": auction}
        self.tables["awards"].append(
            rows.Award(bsp=bsp.name, w=mw * MEGA, start=hours[0], end=hours[-1] + HOUR_S, **sold)
        )
        for hour in hours:
            cents = self._cents(6 + 14 * daily_load(hour) + self.random.uniform(0, 4))
            self.tables["capacity_prices"].append(
                rows.CapacityPrice(price_cents=cents, start=hour, end=hour + HOUR_S, **sold)
            )

    def _fcr(self, held: dict[str, Any]) -> None:
        awards = (*self.tables["awards"], *self.ledger)
        own = [a for a in awards if (a.bsp, a.zone, a.product) == tuple(held.values())]
        for hour in self.hours:
            w = sum(award.w for award in own if award.start <= hour < award.end)
            if hour == self.hours[20] and w >= 4 * MEGA:
                w -= 4 * MEGA
                buyback = rows.Buyback(**held, start=hour, end=hour + HOUR_S, w=4 * MEGA)
                self.tables["buybacks"].append(buyback)
            plan = rows.FcrPlan(
                **held, brp=self.market.retailer.name, start=hour, end=hour + HOUR_S, w=w
            )
            self.tables["fcr_plans"].append(plan)
        for start in day_periods(self.day):
            microhertz = 50 * MEGA + 100 * round(self.random.gauss(0, 250))
            self.tables["frequency"].append(
                rows.Frequency(start=start, end=start + QUARTER_S, microhertz=microhertz)
            )

    def _position(self, brp: Company, metered: EnergyKind, *, size_mw: int, error: float) -> None:
        produces = metered is EnergyKind.PRODUCTION
        traded = EnergyKind.SALE if produces else EnergyKind.PURCHASE
        planned = [EnergyKind.PRODUCTION_PLAN, EnergyKind.POWER_PLAN] * (
            produces and self.rulebook.plans_production
        )
        for number, zone in enumerate(brp.zones, 1):
            miss, weather = 0.0, self.random.uniform(0, 2 * math.pi)
            for start in day_periods(self.day):
                is_wind = brp is self.market.wind
                shape = math.sin(weather + start / 30_000) ** 2 if is_wind else daily_load(start)
                forecast_mw = size_mw / number * (0.6 + 0.4 * shape)
                miss = 0.85 * miss + self.random.gauss(0, error / 2)
                regulated_mw = self.regulated_mw[brp.name, zone, start] * (1 if produces else -1)
                figures = dict.fromkeys([traded, *planned], round(forecast_mw * 10) * MEGA // 40)
                figures[metered] = max(
                    0, round((forecast_mw * (1 + miss) + regulated_mw) * 250) * 1_000
                )
                for kind, wh in figures.items():
                    self.energy.append(
                        rows.Energy(brp.name, zone, kind, start, start + QUARTER_S, wh)
                    )
