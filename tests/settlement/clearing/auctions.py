"""Small auctions for tests, in MW, euros and hours of the day."""

import random
from dataclasses import replace
from datetime import date
from decimal import Decimal

from settlement.clearing.engine import clear
from settlement.clearing.rows import Bid, Border, Demand, Folder
from settlement.codes import Product
from settlement.money import MEGA
from settlement.periods import HOUR_S, day_start
from settlement.rulebooks import get_rulebook

NORWAY, SWEDEN = get_rulebook("no-2026"), get_rulebook("se-2024")
DAY = date(2026, 11, 18)
UP, DOWN, FCR_N = Product.AFRR_UP, Product.AFRR_DOWN, Product.FCR_N


def at(hour, day=DAY):
    return day_start(day) + hour * HOUR_S


def watts(mw):
    return None if mw is None else round(mw * MEGA)


def _span(hours, day):
    return {"start": at(hours[0], day), "end": at(hours[1], day)}


def bid(name, mw, price, *, zone="NO1", product=UP, hours=(0, 1), least=None, group=None, day=DAY):
    return Bid(
        id=name,
        bsp="Fjell Kraft",
        zone=zone,
        product=product,
        w=watts(mw),
        min_w=watts(least),
        price_cents=round(price * 100),
        exclusive_group=group,
        **_span(hours, day),
    )


def demand(mw, *, zone="NO1", product=UP, hours=(0, 1), day=DAY):
    return Demand(zone=zone, product=product, w=watts(mw), **_span(hours, day))


def border(source, target, mw, price=0, *, hours=(0, 1)):
    figures = {"w": watts(mw), "price_cents": round(price * 100)}
    return Border(from_zone=source, to_zone=target, **figures, **_span(hours, DAY))


def folder(*rows, **parameters):
    bids, demands, borders = (
        tuple(row for row in rows if isinstance(row, kind)) for kind in (Bid, Demand, Border)
    )
    parameters = {name: Decimal(value) for name, value in parameters.items()}
    return Folder(bids=bids, demand=demands, borders=borders, parameters=parameters)


def rulebook_of(auction):
    rows = [*auction.bids, *auction.demand]
    return SWEDEN if any(row.zone.startswith("SE") for row in rows) else NORWAY


def cleared(*rows, **options):
    auction = folder(*rows)
    return clear(auction, rulebook_of(auction), **options)


def won(outcome):
    return {award.id: award.w / MEGA for award in outcome.awards if award.w}


def prices(outcome):
    """By zone and hour, for auctions of one product."""
    return {
        (zone, (hour - at(0)) // HOUR_S): cents / 100
        for (zone, _, hour), cents in outcome.prices_cents.items()
    }


def exchanged(outcome):
    return {key[:3]: w / MEGA for key, w in outcome.exchanges_w.items()}


def short(outcome):
    return sum(outcome.shortages_w.values()) / MEGA


def random_auction(seed, *, bids, zones, hours, largest, euros, fcr=False, needs=4):
    """`euros` are the prices to choose from; volumes are in the market's steps."""
    dice = random.Random(seed)
    step = 0.1 if fcr else 1
    names = [f"{'SE' if fcr else 'NO'}{n + 1}" for n in range(zones)]
    choices = list(Product)[:3] if fcr else list(Product)[3:7]
    products = dice.sample(choices, dice.choice([1, 2, 2, 3]))
    rows = []
    while len(rows) < bids:
        first = dice.randrange(hours)
        last = dice.choice([first + 1, first + 1, dice.randint(first + 1, min(hours, first + 6))])
        zone, product = dice.choice(names), dice.choice(products)
        grouped = not fcr and last == first + 1 and dice.random() < 0.2
        alike = [other for other in products if other.direction is product.direction]
        place = {"zone": zone, "hours": (first, last), "group": f"G{len(rows)}" * grouped or None}
        for _ in range(dice.randint(2, 3) if grouped else 1):
            size = dice.randint(1, largest)
            least = dice.choice([None, None, size * step, dice.randint(1, size) * step])
            place["product"] = dice.choice(alike)
            rows.append(bid("", size * step, dice.choice(euros), least=least, **place))
    dice.shuffle(rows)
    rows = [replace(row, id=f"B{dice.randrange(1000):03d}-{n}") for n, row in enumerate(rows)]
    for span in ((hour, hour + 1) for hour in range(hours)):
        rows += [
            demand(dice.randint(0, needs) * step, zone=zone, product=product, hours=span)
            for zone in (["SE"] if fcr else names)
            for product in products
            if dice.random() < 0.8
        ]
        rows += [
            border(a, b, dice.randint(0, 5 * needs), dice.choice([0, 0, 1]), hours=span)
            for a in names
            for b in names
            if a != b and not fcr and dice.random() < 1.4 / zones
        ]
    return folder(*rows)
