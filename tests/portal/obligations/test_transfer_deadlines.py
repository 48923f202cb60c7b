"""Each hour's own deadline, and what the clock does with an offer that nobody answers."""

from datetime import UTC, datetime, timedelta

import pytest

from portal.core.refusals import Conflict
from portal.core.tasks import run_due_work
from portal.obligations.transfers.due import next_instant
from tests.auctions import DELIVERY, SECOND
from tests.market import NOW
from tests.obligations import EVE, moment, norway, portion, sweden
from tests.portal.obligations.handing import (
    AUTUMN,
    BEFORE_AUTUMN,
    NO1,
    award,
    let_stand,
    mfrr,
    move,
    queued,
    refusal,
    refuse,
    report,
    state,
    states,
    tick,
    told,
    urls,
    withdraw,
)

GRACE = 5 * SECOND


def utc(day, hours):
    return datetime(day.year, day.month, day.day, tzinfo=UTC) + timedelta(hours=hours)


# On both days hour 2 begins at 00:00 UTC. In October the clock reads 02:00 then, and an hour later.
on_both_days = pytest.mark.parametrize(("day", "built"), [(DELIVERY, NOW), (AUTUMN, BEFORE_AUTUMN)])


@pytest.mark.rule("OBL-3", "OBL-5")
@on_both_days
def test_in_sweden_an_hour_closes_one_hour_after_its_end(day, built):
    market = sweden(day, built)
    award(market, "Alpha", portion(12, 0, 2, day=day), now=built)
    for number in range(4):
        closes, what = utc(day, number), portion(1, number, 1, day=day)
        in_time = closes - SECOND
        for late, rule in (
            (refusal(market.offer, "Alpha", "Beta", what, closes), "OBL-3"),
            (refusal(report, market, "Beta", "receiver", "Alpha", what, closes), "OBL-3"),
            (refusal(move, market, "Alpha", what, closes, to_zone="SE4"), "OBL-5"),
        ):
            assert (late.rule, late.field) == (rule, "start")
        move(market, "Alpha", what, in_time, to_zone="SE4")
        offer = market.offer("Alpha", "Beta", what, in_time)
        assert refusal(market.accept, "Beta", offer, closes).rule == "OBL-3"
        assert refusal(report, market, "Beta", "receiver", "Alpha", what, closes).rule == "OBL-3"
        if number % 2:
            market.accept("Beta", offer, in_time)
        else:
            report(market, "Beta", "receiver", "Alpha", what, in_time)
    assert market.owed("Alpha", 0, 5, day=day) == [10, 10, 10, 10, 12]
    assert market.owed("Beta", 0, 5, day=day) == [1, 1, 1, 1, 0]


@pytest.mark.rule("OBL-4")
@on_both_days
def test_in_norway_an_hour_closes_one_hour_before_it_and_can_be_refused_until_it_begins(day, built):
    market = norway(day, built)
    for number in (2, 3, 4):
        closes, what = utc(day, number - 3), mfrr(1, number, 1, day=day)
        begins = utc(day, number - 2)
        assert refusal(market.offer, "Alpha", "Beta", what, closes).rule == "OBL-4"
        offer = market.offer("Alpha", "Beta", what, closes - SECOND)
        assert refusal(market.accept, "Beta", offer, closes).rule == "OBL-4"
        market.accept("Beta", offer, closes - SECOND)
        assert market.owed("Beta", number, 1, day=day, **NO1) == [1]
        assert queued(market, "transfer", begins - SECOND) == urls(offer)
        assert queued(market, "transfer", begins) == set()
        assert refusal(refuse, market, None, offer, begins).rule == "OBL-4"
        assert refuse(market, None, offer, begins - SECOND).state == "refused"
    assert market.owed("Alpha", day=day, **NO1) == [12] * 6


@pytest.mark.rule("OBL-3")
@on_both_days
def test_hours_lapse_one_by_one_and_the_rest_can_still_be_confirmed(day, built):
    market = sweden(day, built)
    offer = market.offer("Alpha", "Beta", portion(12, 2, 4, day=day), utc(day, -4))
    tick(utc(day, 2) + GRACE - SECOND)
    assert states(offer) == ["waiting"] * 4
    for _again in range(2):
        run_due_work(utc(day, 2) + GRACE)
    assert (state(offer), states(offer)) == ("waiting", ["lapsed", *["waiting"] * 3])
    assert [len(told(market, name, "lapsed")) for name in ("Alpha", "Beta")] == [1, 1]

    # The second hour has closed too, though the clock has not got to it.
    market.accept("Beta", offer, utc(day, 3))
    assert market.owed("Beta", 2, 4, day=day) == [0, 0, 12, 12]
    tick(utc(day, 9))
    assert (state(offer), states(offer)) == ("part", ["lapsed"] * 2 + ["confirmed"] * 2)
    again = refusal(market.accept, "Beta", offer, utc(day, 9))
    assert isinstance(again, Conflict)
    assert again.message.endswith("Its state is: confirmed in part.")


def test_reminders_and_the_givers_warning_come_once_and_the_clock_knows_when():
    market = sweden()
    assert next_instant(EVE) is None
    market.offer("Alpha", "Beta", portion(12, 2, 1))
    # Buybacks of 02:00 close at 01:00, and its transfer at 04:00.
    warned, reminded, lapsed = moment(0, 30), moment(3, 30), moment(4) + GRACE

    def counts(kind):
        return [len(told(market, name, kind)) for name in ("Alpha", "Beta")]

    after = EVE
    for instant, kind, expected in (
        (warned, "warning", [1, 0]),
        (reminded, "reminder", [1, 1]),
        (lapsed, "lapsed", [1, 1]),
    ):
        assert next_instant(after) == next_instant(instant - SECOND) == instant
        tick(instant - SECOND)
        assert counts(kind) == [0, 0]
        for now in (instant, instant + SECOND):
            tick(now)
            assert counts(kind) == expected
        after = instant
    assert next_instant(lapsed) is None
    assert "close Sun 28 Jun 01:00. You can switch to a buyback" in told(market, "Alpha")[0]
    assert "Its hour Sun 28 Jun 02:00 lapses Sun 28 Jun 04:00." in told(market, "Alpha")[1]


def test_nobody_is_warned_where_no_buyback_is_open_or_reminded_of_what_is_answered():
    market = sweden()
    award(market, "Alpha", portion(5, 2, 1, "afrr_up"))
    market.offer("Alpha", "Beta", portion(5, 2, 1, "afrr_up"))
    report(market, "Gamma", "receiver", "Alpha", portion(1, 2, 1), to_zone="SE2")
    market.transfer("Alpha", "Beta", portion(1, 2, 1))
    withdraw(market, "Alpha", market.offer("Alpha", "Beta", portion(1, 2, 1)))
    tick(moment(0, 45))
    market.offer("Alpha", "Beta", portion(1, 2, 1), moment(1))
    tick(moment(1))
    assert told(market, "Alpha", "warning") == []
    tick(moment(3, 45))
    counts = [len(told(market, name, "reminder")) for name in ("Alpha", "Beta", "Gamma")]
    assert counts == [3, 2, 1]


@pytest.mark.rule("OBL-3")
def test_an_answer_that_came_in_time_counts_although_its_hour_has_lapsed():
    market = sweden()
    closes, later = moment(4), moment(9)
    in_time, late = ({"call": market.call("Beta", at)} for at in (closes - SECOND, closes))
    offer = market.offer("Alpha", "Beta", portion(5, 2, 1))
    tick(later)
    assert "lapsed Sun 28 Jun 04:00" in refusal(market.accept, "Beta", offer, later).message
    assert refusal(market.accept, None, offer, later, **late).rule == "OBL-3"
    assert market.accept(None, offer, later, **in_time).state == "confirmed"

    # The other way round, the giver's call is entered as a report.
    [taken] = report(market, "Gamma", "receiver", "Alpha", portion(7, 2, 1), to_zone="SE2")
    tick(later)
    given = market, None, "giver", "Gamma", portion(7, 2, 1), later
    assert refusal(report, *given, to_zone="SE2", call=market.call("Alpha", closes)).rule == "OBL-3"
    assert report(*given, to_zone="SE2", call=market.call("Alpha", closes - SECOND)) == [taken]
    assert (state(taken), market.owed("Alpha", 2, 1)) == ("confirmed", [0])


@pytest.mark.rule("OBL-1", "OBL-4")
def test_a_lapsed_hour_comes_back_only_with_free_megawatts_and_then_to_the_review():
    market = norway()
    first = market.offer("Alpha", "Beta", mfrr(8, 2, 1))
    let_stand(market, None, first)
    now, call = moment(1, 10), market.call("Alpha", moment(0, 50))
    tick(now)
    assert "lapses Sun 28 Jun 01:00" not in str(told(market, "Alpha"))
    second = market.offer(None, "Gamma", mfrr(5, 2, 1), now, call=call)
    assert refusal(market.accept, None, first, now, call=call).rule == "OBL-1"
    tick(now)
    assert (state(second), queued(market, "transfer", now)) == ("lapsed", set())
    market.accept(None, first, now, call=call)
    assert (market.owed("Beta", 2, 1, **NO1), queued(market, "transfer", now)) == ([8], urls(first))


@pytest.mark.rule("OBL-3")
def test_the_api_tells_the_two_hours_of_two_oclock_apart(time_machine):
    market = sweden(AUTUMN, BEFORE_AUTUMN)
    time_machine.move_to(utc(AUTUMN, 1.5), tick=False)
    body = {"product": "fcr_d_up", "zone": "SE3", "end": "2026-10-25 03:00", "mw": ["1", "2"]}
    body |= {"party_id": market.party("Alpha").pk, "receiver_id": market.party("Beta").pk}
    body |= {"reason": "By telephone", "is_confirmed": True}
    staff = market.api()
    unclear = staff.post("/api/v1/transfers/", body | {"start": "2026-10-25 02:00"}, "json")
    assert unclear.status_code == 400
    made = staff.post("/api/v1/transfers/", body | {"start": "2026-10-25T02:00+02:00"}, "json")
    assert [row["closes_at"] for row in made.json()["hours"]] == [
        "2026-10-25T02:00:00Z",
        "2026-10-25T03:00:00Z",
    ]
    assert market.owed("Beta", 2, 3, day=AUTUMN) == [1, 2, 0]
    assert "02:30 CET" in told(market, "Alpha", "confirmed")[0]
