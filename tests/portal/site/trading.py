"""The scenes' capacity markets. The gates that have passed did so ahead of the scenes' clock."""

from dataclasses import replace
from datetime import date, timedelta

from portal.auctions import interventions, steering
from portal.auctions.inputs import DayInputs
from portal.auctions.models import Auction, ExchangeRate, Invitation
from portal.auctions.monthly import bidding, inviting, selecting
from portal.auctions.schedule import GRACE
from portal.auctions.submitting import submit_bids
from portal.markets.registers import choose_review
from portal.obligations import purchasing
from portal.resources.offerable import Offerable
from settlement.periods import day_start, format_local, format_utc, to_utc
from tests.auctions import cents, hour, offer
from tests.entry import days, document, mw
from tests.market import NOW

BSPS_PRICE, RIVALS_PRICE, MARGINAL_PRICE = "135.79", "246.83", "311.17"
"""Both callers' bids win, and a third BSP's sets the price. That alone may be public."""
BSPS_EARNINGS = "622.34"
MONTHLY_PRICE = "157.93"


def _send_bids(scene, auction):
    for who, name, megawatts, price in (
        ("bsp", "Secret", 2, BSPS_PRICE),
        ("rival bsp", "Rivals", 1, RIVALS_PRICE),
        ("third bsp", "Thirds", 5, MARGINAL_PRICE),
    ):
        one = offer("mfrr_up", "SE1", megawatts, float(price), day=auction.day, name=f"{name}-bid")
        offers = [one]
        if who == "bsp":
            offers.append(replace(one, w=mw(1), price_cents=cents(400), name="Loser"))
        submit_bids(
            actor=replace(scene.market.actor(scene.names[who]), via=f"{name}-receipt"),
            auction_id=auction.pk,
            offers=offers,
            accept_unusual=True,
            now=NOW,
        )


def hold_auctions(scene):
    """An auction that is cleared, one in review, one in fallback and one that is open."""
    market, staff, bsp = scene.market, scene.acting("staff"), scene.parties["bsp"]
    market.prequalify(scene.rivals_resource, "mfrr_up")
    market.structure(scene.names["rival bsp"])
    market.rate(11)
    market.auction("frr", {("mfrr_up", "SE1"): 5})
    scene.auctions = list(Auction.objects.filter(tso=market.tso).order_by("day")[:4])
    cleared, in_review, in_fallback, taking_bids = scene.auctions
    for auction in scene.auctions:
        _send_bids(scene, auction)
    steering.begin_fallback(auction_id=in_fallback.pk, reason="Test", **staff)
    market.close(cleared)
    choose_review(reviews_results=True, **staff)
    market.close(in_fallback)

    won, lost = cleared.bids.filter(party=bsp)
    standing = taking_bids.bids.filter(party=bsp).first()
    asked = interventions.intervene(bid_id=won.pk, kind="price", reason="Secret-doubt", **staff)
    purchase = purchasing.make_special_purchase(
        party_id=bsp.pk,
        product="mfrr_up",
        zone="SE1",
        start=to_utc(hour(23, days(8))),
        end=to_utc(hour(25, days(8))),
        volume_w=mw(1),
        price_cents=cents(9),
        reason="Secret-purchase",
        **staff,
    )
    rate = ExchangeRate.objects.get(tso=market.tso)
    scene.add(cleared, cleared.clearing, won, won.submission, asked, purchase, rate)
    scene.named |= {
        **dict.fromkeys(("auctions:auction_", "auctions:curve"), cleared),
        "auctions:clearing_": cleared.clearing,
        **dict.fromkeys(("auctions_publish", "auctions_clear"), in_review),
        **dict.fromkeys(("auctions_enter_fallback", "auctions_end_fallback"), in_fallback),
        **dict.fromkeys(
            (
                *("auctions:grid", "auctions:template", "clearings_new"),
                *("auctions_extend", "auctions_begin_fallback", "auctions_withdraw_bids"),
                *(f"api:auctions-{name}" for name in ("submit", "check", "room", "template")),
            ),
            taking_bids,
        ),
        **dict.fromkeys(("bids_withdraw", "interventions_new"), standing),
        "bids_buy": lost,
    }
    _address_auctions(scene, cleared, taking_bids)


def _address_auctions(scene, cleared, taking_bids):
    day, grids = taking_bids.day, ("auctions:day_inputs", "auctions:standing_inputs")
    hours = {"start": format_utc(hour(1, day)), "end": format_utc(hour(2, day))}
    what = {"product": "mfrr_up", "zone": "SE1"}
    demand = {"kind": "demand", "values": ["6"] * 24, **what}
    scene.own_arguments |= {name: {"market": "frr", "day": day} for name in grids}
    scene.queries |= {
        "api:auction_inputs-list": {"market": "frr", "day": day},
        "api:capacity_results-list": {"tso": "SE", "day": cleared.day, "limit": 1_000},
        "api:auctions-hours": {"limit": 1_000},
        "public:results": {"tso": "SE", "market": "frr", "product": "mfrr_up"},
        **{name: {"product": "mfrr_up"} for name in ("auctions:auction", "auctions:curve")},
    }
    scene.values |= {"volume_mw": "1", "price": "9"}
    version = DayInputs(cleared.tso_id, cleared.book, cleared.terms, day).version
    sent = {"bids": [{"mw": "1", "price": "300", **what, **hours}], "version": 1}
    typed = {"version": 1, "token": "a", "do": "submit", "line": "a mfrr_up SE1", "a-source": "|"}
    typed |= {"a-divisibility": "divisible", "a-block_hours": 1, "a.mw.1": "1", "a.price.1": "300"}
    cell = {"seen_version": version, "demand-SE1-mfrr_up.0": "6"}
    scene.bodies |= {
        **dict.fromkeys(("api:auctions-submit", "api:auctions-check"), sent),
        **dict.fromkeys(grids, cell),
        "auctions:grid": typed,
        "api:auction_inputs-list": {"market": "frr", "day": str(day), "rows": [demand]},
        "auctions_extend": {"closes_at": format_local(hour(-12, day))},
        "auctions_clear": {"time_limit_s": 10},
        "auctions_withdraw_bids": {"version": 1},
        "auctions_enter_fallback": {"result": document("awards.csv", content=b"id,mw\n")},
        "rates_new": {"rate": "11.5", "last_day": ""},
        "interventions_new": {"kind": "rejected"},
        "interventions_answer": {"answer": "Some words"},
        "purchases_special": {"party_id": scene.parties["bsp"].pk, **what, **hours},
        "purchases_end": {"last_day": str(days(8))},
    }


def _times(month):
    gate, end = (to_utc(day_start(month - timedelta(days=n))) for n in (5, 2))
    return {"closes_at": gate, "binds_until": end}


def _invitation(scene, month, name):
    """With two segments, of an hour each at the weekends."""
    staff = scene.acting("staff")
    invitation = inviting.draft_invitation(month=month, note=name, **_times(month), **staff)
    for first in (0, 1):
        inviting.add_segments(
            invitation_id=invitation.pk,
            name=name,
            product="mfrr_d_up",
            zones=["NO1"],
            days="weekends",
            from_hour=first,
            to_hour=first + 1,
            volume_w=mw(20),
            **staff,
        )
    return invitation


def _bid_for(scene, invitation):
    """Publish it, and return the BSP's bid."""
    inviting.publish_invitation(invitation_id=invitation.pk, **scene.acting("staff"))
    segment = invitation.segments.first()
    bids = [
        bidding.place_bid(
            segment_id=segment.pk,
            group=_group(scene, who, segment),
            volume_w=mw(10),
            price_cents=cents(float(price)),
            activation_minutes=5,
            deactivation_minutes=5,
            limit_group=f"{name}-limits",
            **scene.acting(who),
        )
        for who, name, price in (("bsp", "Secret", MONTHLY_PRICE), ("rival bsp", "Rivals", 200))
    ]
    return bids[0]


def _group(scene, who, segment):
    [name] = bidding.backings_for(segment, Offerable(scene.parties[who], segment.invitation.month))
    return name


def invite_bids(scene):
    """An mFRR-D invitation that is decided, one that is closed, an open one and a draft."""
    market, staff = scene.market, scene.acting("staff")
    for resource in (scene.resource, scene.rivals_resource):
        market.prequalify(resource, "mfrr_d_up")
    market.structure(scene.names["rival bsp"])
    scene.invitations = decided, closed, taking_bids, draft = [
        _invitation(scene, date(2026, month, 1), name)
        for month, name in enumerate(("Decided", "Closed", "Open", "Secret-draft"), 8)
    ]
    won, waiting, standing = (_bid_for(scene, own) for own in (decided, closed, taking_bids))
    inviting.close_invitations(decided.closes_at + GRACE)
    selecting.decide_invitation(invitation_id=decided.pk, **staff)
    inviting.close_invitations(closed.closes_at + GRACE)
    selecting.steer_bid(
        bid_id=waiting.pk, choice="by_price", available_w=mw(6), reason="Secret-choice", **staff
    )
    scene.add(Invitation.objects.get(pk=decided.pk), won.segment, won)
    scene.named |= {
        **dict.fromkeys(("invitations_publish", "segments_new"), draft),
        **dict.fromkeys(("invitations_decide", "api:invitations-selection"), closed),
        **dict.fromkeys(("invitations_move", "invitations_cancel"), taking_bids),
        **dict.fromkeys(("segment_bids_change", "segment_bids_withdraw"), standing),
        "segments_remove": draft.segments.first(),
        "segment_bids_new": taking_bids.segments.last(),
        "segment_bids_steer": waiting,
    }
    scene.values |= {"volume_mw": "10", "price": "9"}
    bid = {"group": won.group, "activation_minutes": 5, "deactivation_minutes": 5}
    hours = {"days": "weekends", "from_hour": 5, "to_hour": 6}
    scene.bodies |= {
        "invitations_new": {
            "month": "2026-12-01",
            "closes_at": "2026-11-25 12:00",
            "binds_until": "2026-11-28 12:00",
        },
        "invitations_move": {"closes_at": "2026-09-27 12:00", "binds_until": "2026-09-28 12:00"},
        "segments_new": {"product": "mfrr_d_up", "zones": ["NO1"], **hours},
        **dict.fromkeys(("segment_bids_new", "segment_bids_change"), bid),
        "segment_bids_steer": {"choice": "location"},
    }


def register_contract(scene):
    what = {"party_id": scene.parties["bsp"].pk, "product": "mfrr_up", "zone": "DK1"}
    scene.add(
        purchasing.register_contract(
            first_day=days(1),
            last_day=days(2),
            volume_w=mw(1),
            price_cents=cents(9),
            reference="Secret-contract",
            **what,
            **scene.acting("staff"),
        )
    )
    scene.bodies["purchases_contract"] = what | {
        "last_day": str(days(2)),
        "volume_mw": "1",
        "price": "9",
    }
