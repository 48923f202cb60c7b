"""A Friday and a Saturday in a small market. Each step leaves work for the workers."""

from datetime import date, datetime, time, timedelta

from settlement.periods import MARKET_TIME

FRIDAY, SATURDAY, SUNDAY = (date(2026, 6, number) for number in (26, 27, 28))
FINAL_DAY = date(2026, 6, 14)
"""Its final run is due when Saturday begins."""


def _at(day, *reading):
    return datetime.combine(day, time(*reading), MARKET_TIME)


BEGINNING = _at(FRIDAY, 13, 30)
NEEDS_MW = {_at(FRIDAY, 15): 5, _at(SATURDAY, 8): 6, _at(SATURDAY, 16): 7}
FIRST_ORDER, SECOND_ORDER, THIRD_ORDER = (start - timedelta(seconds=450) for start in NEEDS_MW)


def _span(start, minutes):
    return {"start": start.isoformat(), "end": (start + timedelta(minutes=minutes)).isoformat()}


def sundays_auction(site):
    return site.value("SELECT id FROM auctions_auction WHERE day = %s", SUNDAY)


def draft_the_week(site):
    site.set_clock(BEGINNING)


def bid(site):
    auction = sundays_auction(site)
    for name, price in (("Gamma", "40"), ("Delta", "55")):
        offer = {"zone": "SE3", "mw": "8", "min_mw": "1", "price": price}
        capacity = [offer | {"product": "fcr_d_up"} | _span(_at(SUNDAY, n), 60) for n in (2, 3)]
        energy = [
            offer | {"product": "mfrr_up", "reference": f"{name} {n}"} | _span(start, 15)
            for n, start in enumerate(NEEDS_MW)
        ]
        site.post(name, f"auctions/{auction}/submit/", bids=capacity, confirm_prices=True)
        site.post(name, "energy-bids/submit/", bids=energy)
    site.post("staff", "clearings/", auction_id=auction)


def transfer(site):
    receiver = site.value("SELECT id FROM parties_party WHERE name = 'Delta'")
    what = {"product": "fcr_d_up", "zone": "SE3", "mw": "5"} | _span(_at(SATURDAY, 2), 120)
    offered = site.post("Gamma", "transfers/", receiver_id=receiver, **what)
    site.post("Delta", f"transfers/{offered['id']}/confirm/", seen_version=offered["version"])


def _review(site, name, verb):
    invoices = site.value("SELECT array_agg(id) FROM invoices_invoice")
    week = site.value("SELECT id FROM invoices_week")
    site.post(name, f"weeks/{week}/{verb}/", invoice_ids=invoices)


def prepare(site):
    _review(site, "staff", "prepare")


def release(site):
    _review(site, "colleague", "release")


def first_order(site):
    site.set_clock(FIRST_ORDER)


def final_run(site):
    site.set_clock(_at(SATURDAY, 0))


def gate(site):
    site.set_clock(_at(SATURDAY, 0, 31))


def second_order(site):
    site.set_clock(SECOND_ORDER)


def third_order(site):
    """By now Friday's run is due too, which pays for the first order."""
    site.set_clock(THIRD_ORDER)


STEPS = (
    *(draft_the_week, bid, transfer, prepare, release),
    *(first_order, final_run, gate, second_order, third_order),
)
