"""Small auctions to follow from gate to ledger, and ways to read what became of them."""

import csv
import io
import zipfile

from portal.auctions import interventions, steering
from portal.auctions.inputs import DEMAND, InputKey, set_day_inputs
from portal.auctions.models import Auction, Bid
from portal.core.models import Notification
from portal.obligations.models import Award
from settlement.money import MEGA
from tests.auctions import AuctionMarket, hour, offer
from tests.entry import mw
from tests.market import NOW


class Trial(AuctionMarket):
    """`self.sale` is the auction under trial."""

    def demand(self, product, area, *hourly_mw, now=NOW):
        """Set the first hours' demand on the delivery day, and 0 for the rest."""
        row = [*map(mw, hourly_mw), *[0] * (len(self.sale.hours) - len(hourly_mw))]
        key = InputKey(self.sale.market, DEMAND, area, product)
        about = {"market": self.sale.market, "day": self.sale.day}
        set_day_inputs(actor=self.staff, values={key: row}, now=now, **about)

    def offer(self, name, *offers, **more):
        return self.bid(name, self.sale, *offers, **more)

    def steer(self, operation, now=None, **more):
        if operation not in (steering.publish_result, steering.preview_result):
            more.setdefault("reason", "A test")
        now = now or self.sale.closes_at
        done = operation(actor=self.staff, auction_id=self.sale.pk, now=now, **more)
        self.sale.refresh_from_db()
        return done

    def clear_again(self):
        self.steer(steering.clear_again)
        self.work(self.sale.closes_at)
        self.sale.refresh_from_db()

    def intervene(self, bid, kind="rejected", reason="A bottleneck", now=NOW, **more):
        return interventions.intervene(
            actor=self.staff, bid_id=bid.pk, kind=kind, reason=reason, now=now, **more
        )

    def review_results(self):
        self.tso.reviews_results = True
        self.tso.save(update_fields=["reviews_results"])

    @property
    def state(self):
        return Auction.objects.get(pk=self.sale.pk).state

    def bids_of(self, name):
        return list(
            Bid.objects.standing().filter(auction=self.sale, party__name=name).order_by("pk")
        )

    def won(self):
        """MW in the ledger by BSP, over all its awards."""
        found = {}
        for award in Award.objects.holding().filter(tso=self.tso).select_related("party"):
            found[award.party.name] = found.get(award.party.name, 0) + award.watts
        return {name: watts / MEGA for name, watts in found.items()}

    def price(self, product="mfrr_up", area="SE3", number=0):
        self.sale.refresh_from_db()
        prices = {row[:3]: row.price_cents for row in self.sale.clearing.hour_results}
        return prices[area, product, hour(number, self.sale.day)]

    def told(self, kind, name=None):
        """The notifications of a kind to a party, or to staff."""
        party_id = name and self.party(name).pk
        own = Notification.objects.filter(tso_id=self.tso.pk, party_id=party_id).order_by("pk")
        return list(own.filter(key__startswith=f"{kind}:").values_list("text", flat=True))


def up(megawatts, euros, *when, **more):
    return offer("mfrr_up", "SE3", megawatts, euros, *when, **more)


def two_bidders():
    """15 MW are wanted in one hour. Alpha wins its 10 and Beta 5 of 10, at Beta's 8.37."""
    market = Trial("se-2024")
    for name in ("Alpha", "Beta"):
        market.bidder(name, ["mfrr_up"], zones=["SE3"])
    market.sale = market.auction("frr")
    market.demand("mfrr_up", "SE3", 15)
    market.offer("Alpha", up(10, 5.13))
    market.offer("Beta", up(10, 8.37))
    return market


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(bytes(content))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def table(content, name):
    return list(csv.DictReader(io.StringIO(unzipped(content)[name].decode("utf-8-sig"))))
