"""A BSP's bids for mFRR-D, and the room that they take."""

from datetime import date, timedelta

import pytest
from django.urls import reverse

from portal.auctions.models import SegmentBid
from portal.auctions.monthly import bidding, inviting
from portal.core.refusals import Conflict, Refused
from portal.obligations.purchasing import make_special_purchase
from portal.obligations.room import Room
from portal.resources.limits import grant_exemption
from portal.resources.models import Prequalification
from portal.resources.prequalifying import revoke_prequalification
from settlement.codes import Product
from settlement.periods import to_utc
from tests.auctions import SECOND, hour, offer
from tests.entry import mw
from tests.market import NOW, listed
from tests.portal.auctions.invited import GATE, MONTH, UP, InvitingMarket
from tests.portal.runs.test_races import together

LAST = date(2026, 10, 31)


@pytest.fixture
def norway():
    market = InvitingMarket()
    market.bidder("Alfa", [UP, "mfrr_up", "afrr_up"], 50)
    return market


def left_mw(market, product, day, number=12):
    room = Room(market.party("Alfa"), day).as_it_stands
    return room.left_w(Product(product), "NO1", hour(number, day)) / 10**6


@pytest.mark.rule("BID-8")
def test_a_bid_is_ten_mw_or_the_one_from_five(norway):
    segment = norway.invite(days="weekends")
    for wrong, rule in ((4, "BID-8"), (10.5, "BID-2"), (0, "BID-2")):
        with pytest.raises(Refused, match=rule):
            norway.offer("Alfa", segment, wrong)
    small = norway.offer("Alfa", segment, 5)
    with pytest.raises(Refused, match="at least 10 MW"):
        norway.offer("Alfa", segment, 9)
    norway.offer("Alfa", segment, 10)
    given = norway.terms_of("Alfa", 9)
    bidding.change_bid(actor=norway.actor("Alfa"), bid_id=small.pk, now=NOW, **given)
    assert [bid.watts for bid in SegmentBid.objects.standing()] == [mw(9), mw(10)]


@pytest.mark.rule("BID-8")
def test_the_one_small_bid_is_for_all_the_invitations_segments_together(norway):
    norway.drafted()
    weekdays, weekends = (norway.segment(days=days) for days in ("weekdays", "weekends"))
    norway.act(inviting.publish_invitation)
    small = norway.offer("Alfa", weekdays, 9)
    with pytest.raises(Refused, match="in the whole invitation"):
        norway.offer("Alfa", weekends, 9)
    bidding.withdraw_bid(actor=norway.actor("Alfa"), bid_id=small.pk, now=NOW)
    assert norway.offer("Alfa", weekends, 9).watts == mw(9)


def test_a_bids_conditions_have_to_fit_together(norway):
    segment = norway.invite(days="weekends")
    for field, wrong in [
        ("min_mw", {"min_w": mw(11)}),
        ("min_mw", {"min_w": mw(1.5)}),
        ("duration_minutes", {"least_duration_minutes": 60, "duration_minutes": 59}),
        ("group", {"group": "Another's"}),
    ]:
        with pytest.raises(Refused) as refusal:
            norway.offer("Alfa", segment, 10, **wrong)
        assert refusal.value.field == field
    norway.offer("Alfa", segment, 10, min_w=mw(10), least_duration_minutes=60, duration_minutes=60)


@pytest.mark.rule("BID-8", "QUAL-8")
def test_a_slow_bid_needs_an_exemption_for_its_own_group_and_the_whole_month(norway):
    def exempt(last_day, resource=None):
        grant_exemption(
            actor=norway.staff,
            party_id=norway.party("Alfa").pk,
            resource_id=resource and resource.pk,
            kind="mfrr_d_entry",
            first_day=MONTH,
            last_day=last_day,
            reason="Liquidity",
            now=NOW,
        )

    segment = norway.invite(days="weekends")
    exempt(LAST, norway.resource("Alfa", "Elsewhere", zone="NO2"))
    with pytest.raises(Refused, match=r"15 minutes.* on 3 Oct 2026"):
        norway.offer("Alfa", segment, 10, activation_minutes=16)
    exempt(LAST - timedelta(days=1))
    with pytest.raises(Refused, match="on 31 Oct 2026"):
        norway.offer("Alfa", segment, 10, activation_minutes=16)
    exempt(LAST, Prequalification.objects.first().resource)
    assert norway.offer("Alfa", segment, 10, activation_minutes=16).pk


@pytest.mark.rule("BID-8", "TIME-1")
def test_from_the_gate_on_a_bid_is_binding(norway):
    segment = norway.invite(days="weekends")
    bid = norway.offer("Alfa", segment, 10, now=GATE - SECOND)
    about = {"actor": norway.actor("Alfa"), "bid_id": bid.pk}
    for late in (
        lambda: norway.offer("Alfa", segment, 10, now=GATE),
        lambda: bidding.change_bid(now=GATE, **about, **norway.terms_of("Alfa", 11)),
        lambda: bidding.withdraw_bid(now=GATE, **about),
    ):
        with pytest.raises(Refused, match="binding"):
            late()
    assert bidding.withdraw_bid(now=GATE - SECOND, **about).state == "ended"
    with pytest.raises(Conflict):
        bidding.change_bid(now=GATE - SECOND, **about, **norway.terms_of("Alfa", 11))


@pytest.mark.rule("BID-6")
def test_a_bid_takes_room_from_mfrr_and_afrr_on_every_day_of_the_month(norway):
    norway.offer("Alfa", norway.invite(hours=(6, 22)), 30)
    month = norway.invitation.days
    assert {left_mw(norway, "mfrr_up", day) for day in month} == {20}
    assert [left_mw(norway, "afrr_up", day) for day in (MONTH, LAST)] == [20, 20]
    assert [left_mw(norway, "afrr_up", LAST, number) for number in (5, 6, 21, 22)] == [
        50,
        20,
        20,
        50,
    ]
    around = (MONTH - timedelta(days=1), LAST + timedelta(days=1))
    assert [left_mw(norway, "mfrr_up", day) for day in around] == [50, 50]
    norway.act(inviting.cancel_invitation, reason="Not needed")
    assert left_mw(norway, "mfrr_up", LAST) == 50


@pytest.mark.rule("BID-6")
def test_a_daily_bid_gets_only_what_the_months_bid_leaves(norway):
    bid = norway.offer("Alfa", norway.invite(), 30)
    now = GATE + timedelta(days=3)
    norway.tick(now)
    auction = norway.auction("frr", day=MONTH, now=now)
    with pytest.raises(Refused, match="1 MW too much"):
        norway.bid(
            "Alfa", auction, offer("afrr_up", "NO1", 21, 5, day=MONTH, group=bid.group), now=now
        )
    norway.bid("Alfa", auction, offer("afrr_up", "NO1", 20, 5, day=MONTH, group=bid.group), now=now)


@pytest.mark.rule("BID-6")
def test_one_hour_that_is_owed_bounds_the_whole_months_bid(norway):
    segment = norway.invite()
    make_special_purchase(
        actor=norway.staff,
        party_id=norway.party("Alfa").pk,
        product="mfrr_up",
        zone="NO1",
        start=to_utc(hour(23, LAST)),
        end=to_utc(hour(24, LAST)),
        volume_w=mw(20),
        price_cents=100,
        reason="An outage",
        now=NOW,
    )
    with pytest.raises(Refused, match=r"31 Oct 2026: .* at 23:00 .* 1 MW too much"):
        norway.offer("Alfa", segment, 31)
    bid = norway.offer("Alfa", segment, 30)
    given = norway.terms_of("Alfa", 30, 7)
    changed = bidding.change_bid(actor=norway.actor("Alfa"), bid_id=bid.pk, now=NOW, **given)
    assert list(SegmentBid.objects.standing()) == [changed]


def test_the_prequalification_has_to_hold_on_the_segments_days_alone(norway):
    norway.drafted()
    weekdays, weekends = norway.segment(days="weekdays"), norway.segment(days="weekends")
    norway.act(inviting.publish_invitation)
    pk = Prequalification.objects.get(product=UP).pk
    revoke_prequalification(
        actor=norway.staff, prequalification_id=pk, first_day=LAST, reason="Failed", now=NOW
    )
    with pytest.raises(Refused, match="31 Oct 2026"):
        norway.offer("Alfa", weekends, 10)
    assert norway.offer("Alfa", weekdays, 50).pk


def test_the_form_offers_a_group_that_is_approved_from_the_segments_first_day(time_machine):
    time_machine.move_to(NOW, tick=False)
    norway = InvitingMarket()
    norway.bidder("Alfa", ["mfrr_up"], 50)
    norway.prequalify(Prequalification.objects.get().resource, UP, 50, first_day=date(2026, 10, 3))
    url = reverse("auctions:segment_bids_new", args=[norway.invite(days="weekends").pk])
    group = norway.terms_of("Alfa", 10)["group"]
    body = {"group": group, "volume_mw": "12", "price": "4,50"}
    body |= {"activation_minutes": 10, "deactivation_minutes": 0}
    page = norway.browser("Alfa").post(url, body, follow=True)
    assert "The bid is received" in page.text
    assert SegmentBid.objects.values_list("watts", "price_cents").get() == (mw(12), 450)


@pytest.mark.rule("PUB-2")
def test_the_api_keeps_every_version_and_shows_it_to_no_rival(norway, time_machine):
    time_machine.move_to(NOW, tick=False)
    norway.admit("Beta")
    alfa, beta = norway.api("Alfa"), norway.api("Beta")
    body = {"segment_id": norway.invite(days="weekends").pk, "volume_mw": "20", "price": "4.50"}
    body |= {"group": norway.terms_of("Alfa", 20)["group"], "min_mw": "10", "rest_minutes": 60}
    body |= {"activation_minutes": 10, "deactivation_minutes": 0}
    first = alfa.post("/api/v1/segment-bids/", body, format="json").json()
    path = f"/api/v1/segment-bids/{first['id']}/"
    assert [beta.get(path).status_code, beta.post(f"{path}withdraw/").status_code] == [404, 404]
    second = alfa.post(f"{path}change/", {"price": "0"}, format="json").json()
    assert {name: value for name, value in second.items() if first[name] != value} == {
        "id": first["id"] + 1,
        "price": "0.00",
        "replaces_id": first["id"],
    }
    assert [bid["state"] for bid in listed(alfa, "segment-bids/")] == ["open", "ended"]
    assert alfa.post(f"{path}withdraw/").status_code == 409
    assert listed(beta, "segment-bids/") == []


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
@pytest.mark.pitfall("one unit's capacity offered twice")
def test_of_simultaneous_bids_only_those_pass_that_fit(norway):
    segment = norway.invite(days="weekends")
    given = norway.terms_of("Alfa", 30) | {"actor": norway.actor("Alfa"), "now": NOW}
    results = together(*[lambda: bidding.place_bid(segment_id=segment.pk, **given)] * 3)
    assert sorted(type(result).__name__ for result in results) == ["Refused"] * 2 + ["SegmentBid"]
