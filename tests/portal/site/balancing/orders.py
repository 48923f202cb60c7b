"""Bids of the running quarter, which staff can order, and what they have ordered."""

from datetime import timedelta

from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import ActivationStart, Order, Restriction
from portal.activation.orders import restricting
from settlement.periods import QUARTER_S, format_local, to_instant, to_utc
from tests.activation import energy_offer
from tests.entry import TODAY, days
from tests.market import NOW
from tests.portal.site.crowds import _copies, _numbered

_START = to_instant(NOW)
_EARLIER = NOW - timedelta(hours=3)
_CONGESTION = {"ground": "causes_congestion"}
NORWEGIAN_ROUTES = (
    *("restrictions_reprice", "restrictions-reprice", "orders_correct", "orders-correct"),
    *("control_room_new", "activation_start"),
)


def _bids(scene, *prices, start=_START):
    span = {"start": start, "end": start + QUARTER_S}
    offers = [energy_offer(scene.market.tso.zones[0], 2, euros, **span) for euros in prices]
    return scene.market.energy_bids(scene.names["bsp"], *offers, now=_EARLIER)


def _bar(scene, bid):
    about = scene.acting("staff") | _CONGESTION | {"reason": f"Secret-{scene.country}-restriction"}
    return restricting.bar_bid(bid_id=bid.pk, **about)


def _sweden(scene):
    free, taken, barred = _bids(scene, 501, 502, 503)
    order = scene.market.order(taken, now=NOW)
    scene.add(_bar(scene, barred))
    scene.records.setdefault(Order, order)
    own = ("answer", "confirm", "decline", "record_answer", "deactivate", "cancel", "correct")
    scene.named |= {f"orders_{name}": order for name in own}
    about_bids = ("orders_new", "orders_telephone", "orders_skip")
    scene.named |= dict.fromkeys((*about_bids, "restrictions_bar", "restrictions_reprice"), free)
    market = {"product": "mfrr_up", "zone": free.zone}
    span = {"start": format_local(_START), "end": format_local(_START + QUARTER_S)}
    direct = {"way": "direct", "purpose": "balancing", "mw": "1"}
    scene.bodies |= {
        "orders_new": direct,
        "orders_telephone": direct | {"called_at": span["start"], "start": "", "end": ""},
        "orders_volume": market | {"mw": "1"},
        "orders_answer": {"order_ids": [order.pk], "answer": "activated"},
        "orders_record_answer": {"answer": "activated"},
        "orders_deactivate": {"called_at": ""},
        "restrictions_bar": _CONGESTION,
        "restrictions_new": market | span | _CONGESTION | {"party_id": free.party_id, "group": ""},
    }


def _norway(scene):
    zone, before = scene.market.tso.zones[0], _START - 4 * QUARTER_S
    [bid, barred], [earlier] = _bids(scene, 501, 502), _bids(scene, 501, start=before)
    scene.market.store(
        {"day_ahead": f"zone,start,end,price\n{zone},{TODAY} 10:00,{TODAY} 10:15,30\n"}
    )
    # The scene's BSP is approved for mFRR-D only from a later day.
    earlier.product = "mfrr_d_up"
    order = scene.market.order(earlier, kind="direct", now=to_utc(before - 300))
    scene.records.setdefault(Order, order)
    scene.records.setdefault(Restriction, _bar(scene, barred))
    scene.named |= {"restrictions_reprice": bid, "orders_correct": order}
    times = {"start": format_local(before + 60), "stop": format_local(before + QUARTER_S + 60)}
    scene.bodies |= {"orders_correct": times, "control_room_new": {"first_day": str(days(400))}}


def equip(scene):
    if build := {"SE": _sweden, "NO": _norway}.get(scene.country):
        build(scene)
        own = {"tso": scene.market.tso, "defaults": {"first_day": days(300)}}
        scene.add(ActivationStart.objects.get_or_create(**own)[0])


def crowd(scene, size):
    if scene.country == "SE":
        serials = _numbered(size)
        free = EnergyBid.objects.get(pk=scene.named["orders_new"].pk)
        # Dearer, so that the first page keeps its barred bid, which takes a query of its own.
        dear = {"price_cents": 9_000_00}
        bids = _copies(free, [dear | {"reference": f"Ranked {serial}"} for serial in serials])
        _copies(scene.named["orders_cancel"], [{"bid_id": bid.pk, "watts": 1} for bid in bids])
        _copies(scene.records[Restriction], [{"reference": f"Barred {n}"} for n in serials])
