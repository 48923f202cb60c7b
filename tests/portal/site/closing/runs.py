from copy import copy
from datetime import timedelta

from portal.markets.days import open_days
from portal.markets.models import MarketDay
from portal.runs.estimates.operations import estimate_gaps
from portal.runs.models import Estimate
from tests.market import DAY, NOW

_EMPTY_DAY = DAY - timedelta(days=120)


def equip(scene):
    """A day without data, of whose gaps one is estimated."""
    tso = scene.market.tso
    open_days(tso.pk, [_EMPTY_DAY])
    market_day = MarketDay.objects.get(tso=tso, day=_EMPTY_DAY)
    zone = tso.zones[0]
    (estimate,) = estimate_gaps(
        actor=scene.staff,
        day_id=market_day.pk,
        gap=f"result:regulation:{zone}",
        reason="Lost",
        now=NOW,
    )
    scene.add(estimate)
    scene.named["estimates_new"] = market_day
    scene.bodies["estimates_new"] = {"gap": f"price:day_ahead:price:{zone}", "figure": "30"}


def crowd(scene, size):
    copies = [copy(scene.records[Estimate]) for _ in range(size)]
    for one in copies:
        one.pk = None
    Estimate.objects.bulk_create(copies)
