"""Staff enter, refuse, correct and reverse transfers, and OBL-1 stays true down the line."""

import pytest

from portal.core.models import AuditEntry
from portal.core.refusals import Conflict
from portal.obligations.buybacks.buying import reverse_buyback
from portal.obligations.models import Transfer
from tests.auctions import SECOND
from tests.obligations import EVE, moment, norway, portion, sweden
from tests.portal.obligations.handing import (
    NO1,
    award,
    correct,
    decline,
    mfrr,
    move,
    queued,
    refusal,
    refuse,
    reverse,
    state,
    states,
    told,
    withdraw,
)


def owed_in_norway(market, hours=1):
    return [market.owed(name, 2, hours, **NO1) for name in ("Alpha", "Beta", "Gamma")]


@pytest.mark.rule("OBL-3")
def test_staff_enter_a_call_with_its_reason_and_are_held_to_its_time():
    market = sweden()
    closes, now, what = moment(4), moment(12), portion(5, 2, 2)
    for call, field in [
        (None, "reason"),
        (market.call("Alpha", reason=" "), "reason"),
        (market.call(), "party_id"),
        (market.call("Alpha", now + SECOND), "called_at"),
        (market.call("Alpha", closes), "start"),
    ]:
        assert refusal(market.offer, None, "Beta", what, now, call=call).field == field
    call = market.call("Alpha", closes - SECOND, "Their portal was 100% down")
    transfer = market.offer(None, "Beta", what, now, call=call, is_confirmed=True)
    assert (transfer.state, market.owed("Beta", hours=3)) == ("confirmed", [5, 5, 0])
    for name in ("Alpha", "Beta"):
        history = AuditEntry.objects.visible_to(market.actor(name))
        entry = history.get(action="transfer.confirmed")
        for text in (entry.summary, *told(market, name, "confirmed")):
            assert "after a call at" in text and "03:59" in text
            assert "Reason: Their portal was 100% down" in text

    award(market, "Beta", portion(16, 6, 1))
    full = refusal(market.offer, None, "Beta", portion(5, 6, 1), now, call=call, is_confirmed=True)
    assert (full.rule, Transfer.objects.count()) == ("OBL-1", 1)
    for answer, outcome in ((decline, "declined"), (withdraw, "withdrawn")):
        offer = market.offer("Alpha", "Beta", portion(1, 7, 1))
        assert refusal(answer, market, None, offer).field == "reason"
        assert answer(market, None, offer, call=market.call()).state == outcome


@pytest.mark.rule("OBL-1")
def test_a_correction_changes_hours_and_megawatts_within_what_both_sides_can():
    market = sweden()
    award(market, "Beta", portion(12, 3, 1))
    transfer = market.offer("Alpha", "Beta", portion(5, 3, 3))
    assert isinstance(refusal(correct, market, transfer, portion(4, 3, 3)), Conflict)
    market.accept("Beta", transfer)
    now = moment(12)
    for wrong, rule in (([5, 5, 5], ""), ([5, 12.1, 5], "OBL-1"), ([8.1, 5, 5], "OBL-1")):
        assert refusal(correct, market, transfer, portion(wrong, 3), now).rule == rule

    better = portion([2, 8, 12, 0], 2)
    assert refusal(correct, market, transfer, better, now, at=moment(4)).rule == "OBL-3"
    correct(market, transfer, better, now, at=moment(4) - SECOND)
    assert market.owed("Alpha") == [10, 4, 0, 12, 12, 12]
    assert market.owed("Beta") == [2, 20, 12, 0, 0, 0]
    entry = AuditEntry.objects.visible_to(market.actor("Beta")).get(action="transfer.corrected")
    assert [(change["before"], change["after"]) for change in entry.changes] == [
        (f"{before} MW", f"{after} MW") for before, after in ((0, 2), (5, 8), (5, 12), (5, 0))
    ]

    assert refusal(reverse, market, transfer, reason="").field == "reason"
    assert refusal(refuse, market, None, transfer).rule == "OBL-3"
    assert reverse(market, transfer, now).state == "reversed"
    assert (market.owed("Alpha"), market.owed("Beta")) == ([12] * 6, [0, 12, 0, 0, 0, 0])
    assert isinstance(refusal(reverse, market, transfer), Conflict)


@pytest.mark.rule("OBL-1", "OBL-4")
def test_a_refusal_takes_the_onward_transfers_back_in_the_hours_that_have_not_begun():
    market = norway()
    first = market.transfer("Alpha", "Beta", mfrr(12, 2, 3))
    second = market.transfer("Beta", "Gamma", mfrr(10, 2, 3))
    third = market.offer("Gamma", "Alpha", mfrr(4, 4, 1))
    assert owed_in_norway(market, 3) == [[0] * 3, [2] * 3, [10] * 3]
    assert refusal(refuse, market, None, first, reason=" ").field == "reason"

    refuse(market, None, first, moment(2), reason="Line 7 is 100% loaded")
    assert owed_in_norway(market, 3) == [[0, 12, 12], [2, 0, 0], [10, 0, 0]]
    assert states(first) == ["confirmed", "refused", "refused"]
    assert states(second) == ["confirmed", "reversed", "reversed"]
    assert (state(third), queued(market, "transfer", moment(2))) == ("reversed", set())
    for name in ("Alpha", "Beta"):
        [text] = told(market, name, "refused")
        assert text.endswith("Sun 28 Jun 03:00–05:00. Reason: Line 7 is 100% loaded")
    assert len(told(market, "Gamma", "reversed")) == 2
    assert "Line 7" not in str(told(market, "Gamma"))


@pytest.mark.rule("OBL-1")
def test_only_what_is_needed_goes_back_offers_first_and_then_the_latest():
    market = norway()
    award(market, "Beta", mfrr(3, 2, 1))
    received = market.transfer("Alpha", "Beta", mfrr(9, 2, 1))
    older = market.transfer("Beta", "Gamma", mfrr(3, 2, 1))
    offered = market.offer("Beta", "Alpha", mfrr(4, 2, 1))
    newer = market.transfer("Beta", "Gamma", mfrr(5, 2, 1))

    correct(market, received, mfrr(5, 2, 1))
    assert [state(own) for own in (older, offered, newer)] == ["confirmed", "reversed", "confirmed"]
    assert owed_in_norway(market) == [[7], [0], [8]]
    reverse(market, received)
    assert [state(own) for own in (older, newer)] == ["confirmed", "reversed"]
    assert owed_in_norway(market) == [[12], [0], [3]]


@pytest.mark.rule("OBL-1")
def test_a_ring_of_transfers_unwinds_to_where_it_began():
    market = norway()
    ring = [
        market.transfer(giver, receiver, mfrr(12, 2, 1))
        for giver, receiver in (("Alpha", "Beta"), ("Beta", "Gamma"), ("Gamma", "Alpha"))
    ]
    refuse(market, None, ring[0])
    assert [state(own) for own in ring] == ["refused", "reversed", "reversed"]
    assert owed_in_norway(market) == [[12], [0], [0]]


@pytest.mark.rule("OBL-1")
def test_nothing_is_taken_back_past_a_buyback_or_into_a_giver_that_is_full():
    market = sweden()
    first = market.transfer("Alpha", "Beta", portion(12))
    onward = market.transfer("Beta", "Gamma", portion(12), to_zone="SE2")
    buyback = market.buy_back("Gamma", portion(0.1, 7, 1, zone="SE2"))
    assert f"Reverse {buyback} first" in refusal(reverse, market, first).message
    assert [state(first), state(onward), told(market, "Gamma", "reversed")] == [
        *["confirmed"] * 2,
        [],
    ]
    reverse_buyback(actor=market.staff, buyback_id=buyback.pk, call=market.call(), now=EVE)

    award(market, "Alpha", portion([8, 8.1]))
    assert "0.1 MW above its prequalified volume" in refusal(reverse, market, first).message
    assert market.owed("Gamma", zone="SE2") == [12] * 6
    move(market, "Alpha", portion(0.1, 3, 1), to_zone="SE4")
    reverse(market, first)
    assert market.owed("Alpha") == [20, 20, 12, 12, 12, 12]
    assert market.owed("Beta") == market.owed("Gamma", zone="SE2") == [0] * 6


@pytest.mark.rule("OBL-4")
def test_staff_do_all_of_it_on_pages(time_machine):
    market = norway()
    time_machine.move_to(EVE, tick=False)
    staff, call = market.browser(), {"called_at": "2026-06-27 19:55", "reason": "By telephone"}
    hours = {"start": "2026-06-28 02:00", "end": "2026-06-28 04:00"}
    sides = {"party_id": market.party("Alpha").pk, "receiver_id": market.party("Beta").pk}
    url = staff.post("/transfers/new/", NO1 | hours | sides | call | {"mw": "5 6"}).url
    assert url in staff.get("/queue/?kind=transfer").text
    assert staff.post(f"{url}confirm/", {"called_at": call["called_at"]}).status_code != 302
    staff.post(f"{url}confirm/", call)
    assert market.owed("Beta", 2, 2, **NO1) == [5, 6]

    for verb in ("correct", "refuse", "reverse"):
        assert "Later transfers and moves that need these MW" in staff.get(f"{url}{verb}/").text
    assert 'value="5 6"' in staff.get(f"{url}correct/").text
    staff.post(f"{url}correct/", hours | call | {"mw": "7"})
    assert market.owed("Beta", 2, 2, **NO1) == [7, 7]
    time_machine.move_to(moment(2), tick=False)
    staff.post(f"{url}refuse/", {"reason": "A bottleneck"})
    assert market.owed("Beta", 2, 2, **NO1) == [7, 0]
    staff.post(f"{url}reverse/", call)
    assert market.owed("Alpha", 2, 2, **NO1) == [12, 12]
    assert "A bottleneck" in market.browser("Alpha").get(url).text
