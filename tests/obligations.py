"""BSPs that owe capacity, and what they do about it, all through the real operations."""

from datetime import timedelta

from portal.obligations.acting import Call
from portal.obligations.buybacks import buying
from portal.obligations.position import Position
from portal.obligations.shortfalls import reporting
from portal.obligations.transfers import agreeing
from portal.runs.execution import execute_run
from portal.runs.operations import start_run
from settlement.basis import rows
from settlement.codes import Product
from settlement.money import MEGA
from settlement.obligations.portions import Portion
from settlement.periods import QUARTER_S, day_end, day_start, to_utc
from settlement.rulebooks import get_rulebook
from tests.auctions import DELIVERY, AuctionMarket, hour, offer
from tests.entry import mw
from tests.market import NOW


def moment(number, minutes=0, day=DELIVERY):
    """That many minutes into the day's hour of that number. Below 0 it is the day before."""
    return to_utc(hour(number, day)) + timedelta(minutes=minutes)


EVE = moment(-4)
"""20:00 on the day before, when all the day's auctions have closed."""


def portion(megawatts, first=2, hours=6, product="fcr_d_up", zone="SE3", day=DELIVERY):
    """`megawatts` is one figure for all hours, or a list with one for each."""
    each = megawatts if isinstance(megawatts, list) else [megawatts] * hours
    span = hour(first, day), hour(first + len(each), day)
    return Portion.of(Product(product), zone, *span, [mw(figure) for figure in each])


class ObligationMarket(AuctionMarket):
    def clear(self, market, demand_mw, bids, *, day=DELIVERY, now=NOW):
        """Run an auction with these offers by BSP. `demand_mw` is by (product, area)."""
        auction = self.auction(market, demand_mw, day=day, now=now)
        for name, offers in bids.items():
            self.bid(name, auction, *offers, now=now)
        self.close(auction)
        assert auction.state == "cleared", auction.held_because
        return auction

    def owed(self, name, first=2, hours=6, product="fcr_d_up", zone="SE3", day=DELIVERY):
        """MW in each of the hours."""
        position = Position(self.party(name), hour(first, day), hour(first + hours, day))
        return [position.owed_w[Product(product), zone, h] / MEGA for h in position.hours]

    def call(self, name=None, at=EVE, reason="By telephone"):
        return Call(reason, at, name and self.party(name).pk)

    def offer(self, giver, receiver, what, now=EVE, **more):
        return agreeing.offer_transfer(
            actor=self.actor(giver),
            portion=what,
            receiver_id=self.party(receiver).pk,
            now=now,
            **more,
        )

    def accept(self, name, transfer, now=EVE, **more):
        return agreeing.confirm_transfer(
            actor=self.actor(name), transfer_id=transfer.pk, now=now, **more
        )

    def transfer(self, giver, receiver, what, now=EVE, **more):
        return self.accept(receiver, self.offer(giver, receiver, what, now, **more), now)

    def buy_back(self, name, what, now=EVE, **more):
        [buyback] = buying.buy_back(actor=self.actor(name), portion=what, now=now, **more)
        return buyback

    def fall_short(self, name, what, now=EVE, **more):
        return reporting.report_shortfall(actor=self.actor(name), portion=what, now=now, **more)

    def publish_prices(self, day=DELIVERY, microhertz=50 * MEGA):
        """Import what a run needs beside capacity: day-ahead prices, and the frequency."""
        book, start, end = get_rulebook(self.rulebook), day_start(day), day_end(day)
        prices = [
            rows.DayAhead(zone=z, start=start, end=end, price_cents=3_000) for z in book.zones
        ]
        frequency = [
            rows.Frequency(start=quarter, end=quarter + QUARTER_S, microhertz=microhertz)
            for quarter in range(start, end, QUARTER_S)
            if Product.FCR_N in book.products
        ]
        self.store_rows(*prices, *frequency)

    def run(self, day=DELIVERY):
        """Settle the day on the morning after. Its prices have to be published."""
        now = to_utc(day_end(day)) + timedelta(hours=9)
        run = start_run(actor=self.staff, day=day, now=now)
        execute_run(run.pk, now=now)
        run.refresh_from_db()
        return run


def hourly(product, zone, megawatts, euros, first=2, hours=6, **more):
    return [offer(product, zone, megawatts, euros, n, **more) for n in range(first, first + hours)]


def sweden(day=DELIVERY, now=NOW, rulebook="se-2024"):
    """Alpha owes 12 MW of FCR-D up in SE3 in hours 2 to 7, won at 10 EUR. Beta lost at 25.

    Each has 20 MW of FCR-D up, FCR-N, aFRR up and mFRR up in a zone: Alpha in SE3 and SE4, Beta
    in SE3, and Gamma in SE2. There is no second auction, unless a test opens it.
    """
    market = ObligationMarket(rulebook)
    products = ("fcr_d_up", "fcr_n", "afrr_up", "mfrr_up")
    for name, zones in (("Alpha", ("SE3", "SE4")), ("Beta", ("SE3",)), ("Gamma", ("SE2",))):
        market.bidder(name, products, 20, zones=zones, size_mw=100)
    bids = {
        "Alpha": hourly("fcr_d_up", "SE3", 12, 10, day=day),
        "Beta": hourly("fcr_d_up", "SE3", 8, 25, day=day),
    }
    market.clear("fcr_first", {("fcr_d_up", "SE"): 12}, bids, day=day, now=now)
    return market


def norway(day=DELIVERY, now=NOW):
    """Alpha owes 12 MW of mFRR up in NO1 in hours 2 to 7, won at 10 EUR.

    Alpha, Beta and Gamma each have 20 MW of mFRR up and aFRR up in NO1, and Delta in NO2.
    """
    market = ObligationMarket("no-2026")
    for name, zone in (("Alpha", "NO1"), ("Beta", "NO1"), ("Gamma", "NO1"), ("Delta", "NO2")):
        market.bidder(name, ("mfrr_up", "afrr_up"), 20, zones=(zone,), size_mw=100)
    bids = {"Alpha": hourly("mfrr_up", "NO1", 12, 10, day=day)}
    market.clear("frr", {("mfrr_up", "NO1"): 12}, bids, day=day, now=now)
    return market
