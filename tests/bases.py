"""Small bases for tests, written in MW, MWh, euros and market time.

A row lies in the rulebook's `HOME` zone from 10:00 to 11:00 on 24 June 2026 unless it says
otherwise. `when` is a start and an end, such as "10:00 10:15" or "2026-06-23T23:45 00:00".
"""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from settlement import codes
from settlement.basis import files, rows
from settlement.engine import settle
from settlement.money import format_cents, format_mega
from settlement.periods import MARKET_TIME, to_instant, to_local
from settlement.rulebooks import all_rulebooks, get_rulebook

RULEBOOKS = sorted(all_rulebooks())
SWEDISH = ["se-2024", "se-2027"]
QUARTERLY = [key for key in RULEBOOKS if key != "dk-2020"]
MERIT_ORDER = [key for key in RULEBOOKS if key != "se-2027"]

HOME, NEXT_DOOR = "home", "next door"
"""Stand for the rulebook's first and second zone."""
HOUR, QUARTER = "10:00 11:00", "10:00 10:15"
BSP, BRP = "Alfa", "Bravo"


def at(text):
    moment = datetime.fromisoformat(text if "T" in text else f"2026-06-24T{text}")
    return to_instant(moment if moment.tzinfo else moment.replace(tzinfo=MARKET_TIME))


def _scaled(figure, decimals):
    if figure is None:
        return None
    exact = Decimal(str(figure)).scaleb(decimals)
    assert exact == int(exact), f"{figure} has more than {decimals} decimals"
    return int(exact)


def mega(figure):
    return _scaled(figure, 6)


def cents(figure):
    return _scaled(figure, 2)


def _span(when):
    return dict(zip(("start", "end"), map(at, when.split()), strict=True))


def _code(kind, text):
    return kind(text) if text else None


def day_ahead(price=50, when=HOUR, *, zone=HOME):
    return rows.DayAhead(zone=zone, price_cents=cents(price), **_span(when))


def area(label, when=HOUR, *, zone=HOME):
    return rows.PriceArea(zone=zone, area=label, **_span(when))


def regulation(direction=None, when=HOUR, *, zone=HOME, **prices):
    """Prices are `up`, `down`, `afrr_up`, `afrr_down` and `imbalance`."""
    return rows.Regulation(
        zone=zone,
        direction=_code(codes.Direction, direction),
        **{f"{name}_cents": cents(price) for name, price in prices.items()},
        **_span(when),
    )


def mari(direction=None, when=HOUR, *, zone=HOME, **demands):
    """`scheduled`, `direct_up` and `direct_down` are each a pair of MWh and price."""
    return rows.Mari(
        zone=zone,
        scheduled_direction=_code(codes.Direction, direction),
        **{f"{name}_wh": mega(mwh) for name, (mwh, _) in demands.items()},
        **{f"{name}_cents": cents(price) for name, (_, price) in demands.items()},
        **_span(when),
    )


def event(kind, when=HOUR, *, zone=HOME):
    return rows.Event(zone=zone, event=codes.EventKind(kind), **_span(when))


def energy(kind, mwh, when=QUARTER, *, brp=BRP, zone=HOME):
    return rows.Energy(brp, zone, codes.EnergyKind(kind), **_span(when), wh=mega(mwh))


def activation(
    product,
    mw,
    price=None,
    when=QUARTER,
    *,
    id=None,
    kind=None,
    purpose="balancing",
    side="production",
    cause=None,
    bsp=BSP,
    brp=BRP,
    zone=HOME,
):
    """An activation without an id gets one from `basis`."""
    return rows.Activation(
        id=id,
        bsp=bsp,
        brp=brp,
        zone=zone,
        product=codes.Product(product),
        kind=codes.ActivationKind(kind or ("automatic" if "afrr" in product else "scheduled")),
        purpose=codes.Purpose(purpose),
        w=mega(mw),
        price_cents=cents(price),
        side=codes.Side(side),
        cause=_code(codes.Cause, cause),
        **_span(when),
    )


def delivery(activation_id, mwh, when=QUARTER, *, brp=BRP):
    return rows.Delivery(activation=activation_id, brp=brp, wh=mega(mwh), **_span(when))


def capacity_price(product, price, when=HOUR, *, auction="main", zone=HOME):
    return rows.CapacityPrice(
        zone=zone,
        product=codes.Product(product),
        auction=codes.Auction(auction),
        price_cents=cents(price),
        **_span(when),
    )


def award(product, mw, when=HOUR, *, auction="main", price=None, bsp=BSP, zone=HOME):
    return rows.Award(
        bsp=bsp,
        zone=zone,
        product=codes.Product(product),
        auction=codes.Auction(auction),
        w=mega(mw),
        price_cents=cents(price),
        **_span(when),
    )


def buyback(product, mw, when=HOUR, *, special=None, bsp=BSP, zone=HOME):
    return rows.Buyback(
        bsp=bsp,
        zone=zone,
        product=codes.Product(product),
        w=mega(mw),
        special_cents=cents(special),
        **_span(when),
    )


def transfer(product, mw, giver, receiver, when=HOUR, *, confirmed="yes", to_zone=HOME):
    return rows.Transfer(
        from_bsp=giver,
        to_bsp=receiver,
        product=codes.Product(product),
        from_zone=HOME,
        to_zone=to_zone,
        w=mega(mw),
        confirmed=codes.Answer(confirmed),
        **_span(when),
    )


def available(product, mw, when=HOUR, *, cause=None, bsp=BSP, zone=HOME):
    return rows.Availability(
        bsp=bsp,
        zone=zone,
        product=codes.Product(product),
        w=mega(mw),
        cause=_code(codes.Cause, cause),
        **_span(when),
    )


def fcr_plan(product, mw, when=QUARTER, *, bsp=BSP, brp=BRP, zone=HOME):
    return rows.FcrPlan(
        bsp=bsp, brp=brp, zone=zone, product=codes.Product(product), w=mega(mw), **_span(when)
    )


def frequency(hz, when=HOUR):
    return rows.Frequency(microhertz=mega(hz), **_span(when))


def _placed(row, number, rulebook):
    zones = dict(zip((HOME, NEXT_DOOR), rulebook.zones, strict=False))
    changes = {
        name: zones[zone]
        for name in ("zone", "from_zone", "to_zone")
        if (zone := getattr(row, name, None)) in zones
    }
    if isinstance(row, rows.Activation) and row.id is None:
        changes["id"] = f"#{number}"
    return row._replace(**changes) if isinstance(row, rows.Energy) else replace(row, **changes)


def basis(key, *given, **parameters):
    """Sort rows into their files. Without any day-ahead row, the hour costs 50 at home."""
    if not any(isinstance(row, rows.DayAhead) for row in given):
        given = (*given, day_ahead())
    placed = [_placed(row, n, get_rulebook(key)) for n, row in enumerate(given)]
    return rows.Basis(
        parameters={name: Decimal(str(value)) for name, value in parameters.items()},
        energy=rows.EnergyRows.of(row for row in placed if isinstance(row, rows.Energy)),
        **{
            file.name: tuple(row for row in placed if isinstance(row, file.row_type))
            for file in files.ROW_FILES
        },
    )


def rows_of(whole):
    """The inverse of `basis`, parameters apart."""
    return [*whole.energy, *(row for file in files.ROW_FILES for row in getattr(whole, file.name))]


def settled(key, *given, **parameters):
    return settle(basis(key, *given, **parameters), get_rulebook(key))


def _short(text):
    return text.rstrip("0").rstrip(".")


def prices(result, time="10:00", zone=None):
    """Return "direction up down imbalance" for one period, such as "up 80 50 80"."""
    price = result.prices[zone or result.rulebook.zones[0], at(time)]
    figures = (price.up_cents, price.down_cents, price.imbalance_cents)
    return " ".join([price.direction, *(_short(format_cents(figure)) for figure in figures)])


def lines(result, charge, party=None):
    """Return "clock quantity amount" for each line of a charge, such as "10:00 2.5 200.00"."""
    return [
        f"{to_local(line.start):%H:%M} {_short(format_mega(line.quantity))} "
        f"{format_cents(line.amount_cents)}"
        for line in result.lines()
        if line.charge == charge and party in (None, line.party)
    ]


def amounts(result, charge, party=None):
    return [text.split()[-1] for text in lines(result, charge, party)]


def warnings(result):
    return [str(warning) for warning in result.warnings]
