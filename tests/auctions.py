"""A TSO that runs its capacity auctions. Everything goes through the real operations."""

from datetime import timedelta

from portal.auctions import inputs, rates, schedule, submitting
from portal.auctions.clearing import execute_clearing
from portal.auctions.models import Auction, Clearing
from portal.core.clock import day_of
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from settlement.bidding.offers import Offer
from settlement.codes import Product
from settlement.periods import HOUR_S, day_periods
from tests.entry import EntryMarket, days, mw
from tests.market import NOW

DELIVERY = days(3)
SECOND = timedelta(seconds=1)


def hour(number, day=DELIVERY):
    """The start of the day's hour of that number, counted from 0. One past the last is its end."""
    return day_periods(day, HOUR_S)[0] + number * HOUR_S


def cents(euros):
    return round(euros * 100)


def offer(product, zone, megawatts, euros, first=0, hours=1, *, day=DELIVERY, min_mw=None, **more):
    return Offer(
        product=Product(product),
        zone=zone,
        start=hour(first, day),
        end=hour(first + hours, day),
        w=mw(megawatts),
        min_w=min_mw and mw(min_mw),
        price_cents=cents(euros),
        **more,
    )


class AuctionMarket(EntryMarket):
    def bidder(self, name, products, max_mw=100, *, zones=None, size_mw=None, **more):
        """A BSP that may bid: one unit a zone, approved for `max_mw` of each product."""
        self.admit(name)
        if not Party.objects.filter(tso=self.tso, name="Balance").exists():
            self.admit("Balance", ("brp",))
        size_w = mw(size_mw or max_mw)
        for zone in zones or self.tso.zones[:1]:
            unit = self.resource(name, f"{name} {zone}", zone=zone, up_w=size_w, down_w=size_w)
            for product in products:
                self.prequalify(unit, product, max_mw, **more)
        if Calendar(self.tso.pk).entry(DELIVERY).structure:
            self.structure(name)
        return self.party(name)

    def standing(self, market, demand_mw=None, *, border_mw=0, first_day=None, now=NOW):
        """Give every input a figure. `demand_mw` is by (product, area), and 0 elsewhere."""
        first_day = first_day or day_of(now) + timedelta(days=1)
        found = inputs.find_market(Calendar(self.tso.pk), market, first_day, "day")

        def figure(key):
            if key.kind == inputs.DEMAND:
                return mw((demand_mw or {}).get((key.product, key.zone), 0))
            return mw(border_mw) if key.kind == inputs.CAPACITY else 0

        values = {key: [figure(key)] * 24 for key in inputs.keys_of(*found)}
        inputs.set_standing_inputs(
            actor=self.staff, market=market, first_day=first_day, values=values, now=now
        )

    def auction(self, market, demand_mw=None, *, day=DELIVERY, now=NOW, **more):
        """Set the market's standing figures, open its auctions, and return that of the day."""
        self.standing(market, demand_mw, now=now, **more)
        schedule.open_auctions(now)
        return Auction.objects.get(tso=self.tso, market=market, day=day)

    def rate(self, per_euro, day=DELIVERY, now=NOW):
        rates.set_rate(actor=self.staff, first_day=day, rate=round(per_euro * 10**6), now=now)

    def bid(self, name, auction, *offers, now=NOW, **more):
        """Make these the BSP's whole set, whatever it has sent before and whatever their prices."""
        actor = self.actor(name)
        given = {
            "seen_version": submitting.open_book(actor, auction.pk).version,
            "accept_unusual": True,
        }
        return submitting.submit_bids(
            actor=actor, auction_id=auction.pk, offers=offers, now=now, **given | more
        )

    def work(self, now):
        """Do what the workers would with the clearings that are queued."""
        for pk in Clearing.objects.filter(state="running").order_by("pk").values_list("pk"):
            execute_clearing(pk[0], now=now)

    def close(self, auction):
        """Let the auction's gate pass, and with it the earlier ones. Return the time."""
        now = Auction.objects.get(pk=auction.pk).closes_at + schedule.GRACE
        earlier = Auction.objects.filter(state="open", closes_at__lt=now)
        gates = {gate + schedule.GRACE for gate in earlier.values_list("closes_at", flat=True)}
        for moment in sorted({*gates, now}):
            schedule.close_auctions(moment)
            self.work(moment)
        auction.refresh_from_db()
        return now
