"""A TSO that activates energy bids. Everything goes through the real operations."""

from datetime import timedelta

from portal.activation.bids.submitting import submit_energy_bids
from portal.activation.models.orders import ActivationStart
from portal.activation.orders.placing import Draft, place_orders
from settlement.activation.offers import EnergyOffer
from settlement.codes import ActivationKind, Product
from settlement.periods import QUARTER_S, to_instant
from tests.auctions import AuctionMarket, cents, hour
from tests.entry import TODAY, mw
from tests.market import NOW

NOON = hour(12, TODAY)
"""Two hours after NOW, so its gate is open."""


def quarter(number):
    """The start of the quarter that many after NOON."""
    return NOON + number * QUARTER_S


def energy_offer(zone, megawatts, euros, number=0, *, product="mfrr_up", min_mw=None, **more):
    given = {"start": quarter(number), "end": quarter(number + 1)} | more
    return EnergyOffer(
        product=Product(product),
        zone=zone,
        w=mw(megawatts),
        min_w=min_mw and mw(min_mw),
        price_cents=None if euros is None else cents(euros),
        **given,
    )


class ActivationMarket(AuctionMarket):
    def energy_bidder(self, name, products=("mfrr_up", "mfrr_down"), max_mw=100, **more):
        return self.bidder(name, products, max_mw, **more)

    def start_activation(self, first_day=TODAY):
        ActivationStart.objects.update_or_create(tso=self.tso, defaults={"first_day": first_day})

    def energy_bids(self, name, *offers, now=NOW):
        """Return the bids that the offers became."""
        submission = submit_energy_bids(actor=self.actor(name), offers=offers, now=now)
        return list(submission.begun.order_by("pk"))

    def order(self, bid, megawatts=None, kind="scheduled", *, now=None, **more):
        """Order a bid for its period, as a selection would."""
        given = {
            "start": to_instant(bid.start),
            "end": to_instant(bid.end),
            "w": mw(megawatts) if megawatts else bid.watts,
            "price_cents": bid.price_cents,
        }
        draft = Draft(bid=bid, kind=ActivationKind(kind), **given | more)
        now = now or bid.start - timedelta(seconds=450)
        return place_orders(actor=self.staff, drafts=[draft], now=now)[0]
