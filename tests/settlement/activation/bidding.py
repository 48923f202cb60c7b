"""Energy bids judged without a database."""

from datetime import date
from fractions import Fraction
from itertools import count

from settlement.activation.backing import Pool, Unit
from settlement.activation.checking import EnergyRules
from settlement.activation.offers import EnergyOffer
from settlement.activation.reviewing import Reviewer
from settlement.codes import Product
from settlement.money import MEGA
from settlement.periods import HOUR_S, day_start
from settlement.rulebooks import get_rulebook

DAY = date(2026, 6, 24)
NOON = day_start(DAY) + 12 * HOUR_S
_serials = count(1)


class Desk:
    """A BSP with the objects A and B, of 100 MW each unless `units` says otherwise."""

    def __init__(self, rulebook="no-2026", *, day=DAY, units=None, figures=None, **more):
        self.book, self.day = get_rulebook(rulebook), day
        self.zone = self.book.zones[0]
        defaults = {known.name: known.default for known in self.book.all_parameters}
        places = [(self.zone, "A"), (self.zone, "B"), (self.book.zones[1], "C")]
        pools = [
            Pool(product=product, zone=zone, group=group, units=units or (Unit(MEGA, 100 * MEGA),))
            for zone, group in (places if self.book.entry.structure else [(self.zone, "")])
            for product in self.book.products
        ]
        self.rules = EnergyRules(
            book=self.book,
            day=day,
            figures={name: Fraction(v) for name, v in (defaults | (figures or {})).items()},
            pools=pools,
            **more,
        )

    def bid(self, mw=10, price=50, period=0, *, product="mfrr_up", min_mw=None, **more):
        start = more.pop("start", NOON + period * self.book.period_s)
        given = {
            "reference": f"bid-{next(_serials)}",
            "zone": self.zone,
            "group": "A",
            "end": start + self.book.period_s,
            "currency": self.book.currency,
        }
        return EnergyOffer(
            product=Product(product),
            start=start,
            w=round(mw * MEGA),
            min_w=min_mw and round(min_mw * MEGA),
            price_cents=None if price is None else round(price * 100),
            **given | more,
        )

    def review(self, *offers, standing=(), now=NOON - 2 * HOUR_S, **more):
        by_reference = {offer.reference: offer for offer in standing}
        reviewer = Reviewer(rules={self.day: self.rules}, standing=by_reference, now=now, **more)
        return reviewer.review(offers)

    def faults(self, *offers, **more):
        """Each attribute at fault, with its rule."""
        return {(f.attribute, f.rule) for f in self.review(*offers, **more).faults}
