"""A quarter whose bids were selected earlier today, and the need of the days to come."""

from datetime import timedelta

from portal.activation.models.selections import Selection
from portal.activation.selecting.needs import version_of
from portal.activation.selecting.selecting import select_period
from portal.markets.calendar import Calendar
from settlement.periods import HOUR_S, QUARTER_S, format_local, to_instant, to_utc
from tests.activation import energy_offer
from tests.auctions import hour
from tests.entry import days
from tests.market import NOW
from tests.needs import LEAD, give
from tests.portal.site.crowds import _copies

_START = to_instant(NOW) - 3 * HOUR_S
_SPAN = {"start": _START, "end": _START + QUARTER_S}
_EARLIER = NOW - timedelta(hours=5)


def equip(scene):
    if scene.country != "SE":
        return
    market, day = scene.market, days(9)
    offers = [energy_offer("SE1", 1, euros, **_SPAN) for euros in (511, 512)]
    bid, _outbid = market.energy_bids(scene.names["bsp"], *offers, now=_EARLIER)
    # The needs meet each other, so the scene gets no order that its other parts do not expect.
    give(market, {"SE1": 1, "SE2": -1, ("SE2", "SE1"): 5}, start=_START, now=_EARLIER)
    scene.add(selection := select_period(Calendar(market.tso.pk), _START, to_utc(_START) - LEAD))
    scene.named["activation:selection_"] = selection
    scene.named |= {"energy_bid_outcome": bid, "energy_bids-outcome": bid}
    span = {"start": format_local(hour(1, day)), "end": format_local(hour(2, day)), "mw": "5"}
    scene.own_arguments["activation:day_needs"] = {"day": day}
    scene.queries["api:needs-list"] = {"day": days(0)}
    scene.bodies |= {
        "activation:day_needs": {"seen_version": version_of(market.tso.pk, day), "SE1.0": "5"},
        "activation:needs_new": {"key": "SE1"} | span,
        "api:needs-list": {"rows": [{"zone": "SE1"} | span]},
    }


def crowd(scene, size):
    if scene.country == "SE":
        first = scene.records[Selection]
        shifts = [timedelta(days=400 + Selection.objects.count() + n) for n in range(size)]
        late = {"state": Selection.State.LATE}
        _copies(first, [late | {"start": first.start - s, "end": first.end - s} for s in shifts])
