"""From an invitation's gate to its awards and their settlement."""

from datetime import date, timedelta

import pytest

from portal.auctions.models import Notice
from portal.auctions.monthly import bidding, inviting, selecting
from portal.core.models import AuditEntry, Notification
from portal.core.refusals import Conflict, Refused
from portal.obligations.models import Award
from portal.obligations.room import offered_between
from portal.parties.agreements import give_notice
from portal.resources.models import Prequalification
from portal.resources.prequalifying import revoke_prequalification
from settlement.periods import day_end, day_start
from tests.auctions import SECOND
from tests.entry import mw
from tests.market import NOW, listed, totals
from tests.portal.auctions.invited import BOUND, CLOSED, UP, InvitingMarket

LONG_DAY = date(2026, 10, 25)
PRICES = {"day_ahead": "zone,start,end,price\nNO1,2026-10-25 00:00,2026-10-26 00:00,30\n"}


@pytest.fixture
def norway():
    market = InvitingMarket()
    for name in ("Alfa", "Beta"):
        market.bidder(name, [UP], 50)
    return market


@pytest.fixture
def segment(norway):
    """30 MW on the 217 hours of October's weekends."""
    return norway.invite(days="weekends")


def settled(market):
    market.store(PRICES)
    return totals(market.settle(LONG_DAY))


def is_tied_up(market, name):
    return bool(offered_between(market.party(name), day_start(LONG_DAY), day_end(LONG_DAY)))


@pytest.mark.rule("CLR-6")
@pytest.mark.pitfall("ties by place in a list")
def test_equal_prices_go_by_arrival_and_a_change_arrives_anew(norway, segment):
    first = norway.offer("Alfa", segment, 20)
    beta = norway.offer("Beta", segment, 20, now=NOW + SECOND)
    given = norway.terms_of("Alfa", 21) | {"now": NOW + 2 * SECOND}
    alfa = bidding.change_bid(actor=norway.actor("Alfa"), bid_id=first.pk, **given)
    dear = norway.offer("Beta", segment, 10, 5.01)
    assert norway.decide(alfa, beta, dear) == [(10, 500), (20, 500), (0, None)]
    assert [bid.state for bid in (alfa, beta, dear)] == ["part", "won", "lost"]
    assert dear.reason == "It asked 5.01, above the segment's price of 5.00."
    told = Notification.objects.get(key__startswith="invitation.result", party_id=alfa.party_id)
    assert told.text.replace("\xa0", "").endswith("10 MW, 5.00 EUR/MW, and earn 10850.00 EUR.")
    assert not is_tied_up(norway, "Beta")


@pytest.mark.rule("CLR-6", "CAP-1")
@pytest.mark.pitfall("the 25-hour day")
def test_a_bid_chosen_for_its_location_is_settled_as_bid_and_sets_no_price(norway, segment):
    bids = [norway.offer("Alfa", segment, *own) for own in ((11, 1), (20, 3.33))]
    bids.append(norway.offer("Beta", segment, 13, 9.99))
    norway.tick()
    norway.steer(bids[2], "location")
    assert norway.decide(*bids) == [(11, 333), (6, 333), (13, 999)]
    assert norway.invitation.segments.values_list("bought_w", "price_cents").get() == (mw(30), 333)
    assert settled(norway) == {"Alfa": 17 * 333 * 25, "Beta": 13 * 999 * 25}
    in_ledger = sum(award.amount_cents for award in Award.objects.filter(party=bids[2].party))
    assert in_ledger == bids[2].earned_cents == 13 * 999 * 217


@pytest.mark.rule("CLR-6")
def test_each_departure_from_the_price_order_gives_its_true_reason(norway, segment):
    passed = norway.offer("Alfa", segment, 10, 1)
    whole = norway.offer("Alfa", segment, 20, 2, min_w=mw(20))
    cut, chosen = norway.offer("Beta", segment, 30, 3), norway.offer("Beta", segment, 10, 8)
    with pytest.raises(Conflict):
        norway.steer(passed, "passed_over")
    norway.tick()
    with pytest.raises(Refused, match="less than the bid's 30 MW"):
        norway.steer(cut, available_mw=30)
    norway.steer(passed, "passed_over", reason="Too slow")
    norway.steer(whole, available_mw=19)
    norway.steer(cut, available_mw=29)
    norway.steer(chosen, "traits", reason="No resting time")
    bids = passed, whole, cut, chosen
    assert norway.decide(*bids) == [(0, None), (0, None), (20, 800), (10, 800)]
    assert [bid.reason for bid in bids] == [
        "Passed over (CLR-6): Too slow",
        "19 MW of it were available. That is less than its minimum (CLR-6): A bottleneck",
        "Only 20 MW more were needed when its turn came. "
        "29 MW of it were available (CLR-6): A bottleneck",
        "Chosen for its properties (CLR-6): No resting time",
    ]


@pytest.mark.rule("CLR-6", "PUB-2")
def test_the_bsp_learns_of_staffs_choice_only_with_the_result(norway, segment, time_machine):
    bid = norway.offer("Alfa", segment, 10)
    norway.offer("Beta", segment, 17, 6.54)
    norway.tick()
    time_machine.move_to(CLOSED, tick=False)
    staff, api, browser = norway.api(), norway.api("Alfa"), norway.browser("Alfa")

    def seen():
        pages = [browser.get(own.get_absolute_url()).text for own in (bid, norway.invitation)]
        entries = AuditEntry.objects.visible_to(norway.actor("Alfa")).values_list("summary")
        told = Notification.objects.filter(party_id=bid.party_id).values_list("text")
        return str([pages, listed(api, "segment-bids/"), list(entries), list(told)])

    steer, path = f"/api/v1/segment-bids/{bid.pk}/steer/", f"invitations/{segment.invitation_id}/"
    body = {"choice": "passed_over", "reason": "Behind a cut"}
    assert staff.post(steer, {"choice": "passed_over"}, format="json").status_code == 400
    assert api.post(steer, body, format="json").status_code == 403
    assert staff.post(steer, body, format="json").status_code == 200
    assert [own["paid_price"] for own in listed(staff, f"{path}selection/")] == [None, "6.54"]
    assert "Behind a cut" in norway.browser().get(norway.invitation.get_absolute_url()).text
    assert api.get(f"/api/v1/{path}selection/").status_code == 403
    before = seen()
    assert [word for word in ("Behind a cut", "Passed over", "6.54") if word in before] == []
    assert staff.post(f"/api/v1/{path}decide/").json()["state"] == "decided"
    assert "Passed over (CLR-6): Behind a cut" in (after := seen())
    assert "Beta" not in after


@pytest.mark.rule("BID-8")
def test_an_invitation_that_is_not_decided_while_its_bids_bind_lapses(norway, segment):
    bid = norway.offer("Alfa", segment, 10)
    with pytest.raises(Conflict):
        norway.act(selecting.decide_invitation)
    with pytest.raises(Refused, match="stopped binding"):
        norway.decide(now=BOUND)
    assert (norway.tick(BOUND - SECOND), is_tied_up(norway, "Alfa")) == ("closed", True)
    assert (norway.tick(BOUND), is_tied_up(norway, "Alfa")) == ("lapsed", False)
    bid.refresh_from_db()
    assert (bid.state, bid.reason) == ("lost", Notice.objects.first().text)
    assert bid.reason.endswith("has lapsed.")
    assert not Award.objects.exists()


@pytest.mark.rule("BID-8")
def test_a_withdrawn_decision_takes_back_awards_and_prices(norway, segment):
    alfa, beta = norway.offer("Alfa", segment, 30, 2), norway.offer("Beta", segment, 30, 3)
    assert norway.decide(alfa, now=BOUND - SECOND) == [(30, 200)]
    assert settled(norway) == {"Alfa": 30 * 200 * 25}
    with pytest.raises(Refused, match="no new decision"):
        norway.act(selecting.withdraw_decision, BOUND, reason="Wrong")
    with pytest.raises(Conflict):
        norway.act(inviting.cancel_invitation, reason="Wrong")
    norway.act(selecting.withdraw_decision, BOUND - SECOND, reason="Wrong")
    alfa.refresh_from_db()
    assert (alfa.state, Award.objects.holding().count()) == ("open", 0)
    assert norway.invitation.segments.values_list("bought_w", "price_cents").get() == (None, None)
    assert norway.changed_days() == ["2026-10-25"]
    assert is_tied_up(norway, "Beta")
    norway.steer(alfa, "passed_over")
    assert norway.decide(alfa, beta) == [(0, None), (30, 300)]
    assert {n: c for n, c in totals(norway.settle(LONG_DAY)).items() if c} == {
        "Beta": 30 * 300 * 25
    }


def revoke(market, resource_name):
    pk = Prequalification.objects.get(resource__name=resource_name).pk
    revoke_prequalification(
        actor=market.staff, prequalification_id=pk, first_day=LONG_DAY, reason="Failed", now=NOW
    )


@pytest.mark.rule("BID-6")
@pytest.mark.parametrize("loss", ["prequalification", "agreement"])
def test_nothing_is_awarded_that_the_bsp_has_lost_since_it_bid(norway, segment, loss):
    alfa, beta = norway.offer("Alfa", segment, 30, 2), norway.offer("Beta", segment, 30, 3)
    if loss == "agreement":
        about = {"agreement_id": alfa.party.agreements.get().pk, "reason": "", "now": NOW}
        give_notice(actor=norway.staff, last_day=LONG_DAY - timedelta(days=1), **about)
    else:
        revoke(norway, "Alfa NO1")
    with pytest.raises(Refused, match=r"of Alfa no longer fits.* 25 Oct 2026"):
        norway.decide()
    assert not Award.objects.exists()
    norway.steer(alfa, available_mw=0)
    assert norway.decide(alfa, beta) == [(0, None), (30, 300)]


@pytest.mark.rule("BID-6")
def test_another_station_group_does_not_stand_in_for_the_one_that_was_bid(norway, segment):
    wind = norway.resource("Alfa", "Wind", technology="wind", up_w=mw(40))
    norway.prequalify(wind, UP, 40)
    norway.structure("Alfa")
    with pytest.raises(Refused, match="can give 50 MW, and its bids come to 51 MW"):
        norway.offer("Alfa", segment, 51)
    norway.offer("Alfa", segment, 30)
    revoke(norway, "Alfa NO1")
    with pytest.raises(Refused, match=r"On 25 Oct 2026 .* can give 0 MW"):
        norway.decide()
