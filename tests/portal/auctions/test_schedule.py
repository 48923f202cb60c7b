"""The auctions by the clock."""

from datetime import date, datetime, timedelta

import pytest

from portal.auctions import schedule, steering
from portal.auctions.inputs import CAPACITY, DEMAND, InputKey, set_standing_inputs
from portal.auctions.models import Auction, Clearing, Notice
from portal.core.models import AuditEntry, Notification
from portal.core.refusals import Refused
from portal.core.tasks import run_due_work
from portal.markets.terms import add_rulebook
from tests.auctions import DELIVERY, SECOND, offer
from tests.entry import days, mw
from tests.market import NOW
from tests.portal.auctions.lifecycle import Trial, two_bidders, up

HOUR = timedelta(hours=1)


def utc(text):
    return datetime.fromisoformat(f"{text}Z")


def tick(market, now):
    schedule.open_auctions(now)
    schedule.close_auctions(now)
    schedule.send_reminders(now)
    market.work(now)


def set_standing(market, key, megawatts, now=NOW):
    row = [None if megawatts is None else mw(megawatts)] * 24
    about = {"market": key.market, "first_day": DELIVERY, "values": {key: row}}
    set_standing_inputs(actor=market.staff, now=now, **about)


def about_the_sale(market, kind):
    return [text for text in market.told(kind) if str(market.sale) in text]


@pytest.mark.rule("BID-1")
def test_an_auction_opens_at_midnight_seven_days_before_its_day():
    Trial().standing("frr")
    midnight = utc("2026-06-25 22:00")

    schedule.open_auctions(midnight - SECOND)
    assert sorted(Auction.objects.values_list("day", flat=True)) == [days(n) for n in range(2, 8)]
    schedule.open_auctions(midnight)

    assert Auction.objects.get(day=days(8)).opens_at == midnight


def test_a_market_without_any_demand_opens_no_auction():
    Trial(), Trial("dk-2025"), Trial("no-2026").standing("frr")

    schedule.open_auctions(NOW)

    assert set(Auction.objects.values_list("rulebook", "market")) == {("no-2026", "frr")}


@pytest.mark.rule("BID-1", "TIME-1")
@pytest.mark.pitfall("The 25-hour day lost an hour")
@pytest.mark.parametrize(
    ("day", "hours", "opens", "gates"),
    [
        ("2026-10-25", 25, "10-17 22:00", ("10-23 22:30", "10-24 16:00", "10-24 05:30")),
        ("2026-10-26", 24, "10-18 22:00", ("10-24 22:30", "10-25 17:00", "10-25 06:30")),
        ("2027-03-28", 23, "03-20 23:00", ("03-26 23:30", "03-27 17:00", "03-27 06:30")),
        ("2027-03-29", 24, "03-21 23:00", ("03-27 23:30", "03-28 16:00", "03-28 05:30")),
    ],
)
def test_gates_keep_their_local_times_when_the_clocks_change(day, hours, opens, gates):
    market, keys, year = Trial(), ("fcr_first", "fcr_second", "frr"), day[:4]
    for key in keys:
        market.standing(key)

    schedule.open_auctions(utc(f"{year}-{opens}"))

    found = [Auction.objects.get(day=date.fromisoformat(day), market=key) for key in keys]
    assert [auction.closes_at for auction in found] == [utc(f"{year}-{gate}") for gate in gates]
    assert {(a.opens_at, len(a.hours)) for a in found} == {(utc(f"{year}-{opens}"), hours)}


@pytest.mark.rule("BID-1")
def test_a_bid_that_arrived_before_the_gate_still_gets_in_and_one_at_it_does_not():
    market = two_bidders()
    gate = market.sale.closes_at

    tick(market, gate + schedule.GRACE - SECOND)
    market.offer("Beta", up(15, 1), now=gate - SECOND)
    with pytest.raises(Refused, match="The gate closed"):
        market.offer("Alpha", up(15, 0.5), now=gate)
    tick(market, gate + schedule.GRACE)

    assert market.won() == {"Beta": 15}


@pytest.mark.rule("BID-1")
def test_open_auctions_follow_a_changed_gate_from_its_first_day_and_the_market_is_told():
    market = two_bidders()
    market.set_parameter("auction_opening_days", 2, since=DELIVERY)
    market.set_parameter("frr_gate", 10 * 60, since=DELIVERY)

    schedule.open_auctions(NOW)
    schedule.open_auctions(NOW)

    market.sale.refresh_from_db()
    assert market.sale.closes_at == market.sale.results_due_at == utc("2026-06-27 08:00")
    assert Auction.objects.get(day=days(2)).closes_at == utc("2026-06-26 05:30")
    assert len(market.told("auction.moved", "Alpha")) == 5
    assert "10:00" in Notice.objects.get(auction=market.sale).text


def test_a_changed_gate_moves_no_auction_into_the_past_and_none_that_staff_extended():
    market = two_bidders()
    market.steer(steering.extend_gate, NOW, closes_at=utc("2026-06-27 06:00"))
    market.set_parameter("frr_gate", 60)

    schedule.open_auctions(utc("2026-06-26 04:00"))

    gates = dict(Auction.objects.values_list("day", "closes_at"))
    assert [gates[days(n)] for n in (2, 3, 4)] == [
        utc("2026-06-26 05:30"),
        utc("2026-06-27 06:00"),
        utc("2026-06-27 23:00"),
    ]


def test_an_open_auction_follows_a_new_rulebook():
    market = two_bidders()
    add_rulebook(actor=market.staff, rulebook="se-2027", since=DELIVERY, now=NOW)

    schedule.open_auctions(NOW)

    books = dict(Auction.objects.values_list("day", "rulebook"))
    assert (books[days(2)], books[DELIVERY], Notice.objects.count()) == ("se-2024", "se-2027", 0)


def test_due_work_closes_and_clears_once_however_often_it_runs():
    market = two_bidders()
    now = market.sale.closes_at + schedule.GRACE

    def counts():
        return [model.objects.count() for model in (Auction, Clearing, AuditEntry, Notification)]

    run_due_work(now)
    assert market.state == "closed"
    market.work(now)
    before = counts()
    run_due_work(now + SECOND)
    market.work(now + SECOND)

    assert (market.state, market.won(), counts()) == ("cleared", {"Alpha": 10, "Beta": 5}, before)


@pytest.mark.rule("CLR-7")
def test_a_result_that_comes_when_it_was_due_does_not_overrule_a_mailed_one():
    market = two_bidders()
    tick(market, utc("2026-06-27 07:00"))
    assert (Auction.objects.get(day=days(3)).state, market.won()) == ("review", {})


def test_after_an_outage_all_gates_close_and_results_that_are_overdue_wait_for_staff():
    market = two_bidders()

    tick(market, utc("2026-06-28 06:59:59"))  # The third day's results are due in a second.

    states = dict(Auction.objects.values_list("day", "state"))
    assert [states[days(n)] for n in range(2, 11)] == ["review"] * 2 + ["cleared"] + ["open"] * 6
    assert market.won() == {}
    market.steer(steering.publish_result)
    assert market.won() == {"Alpha": 10, "Beta": 5}


@pytest.mark.parametrize(
    ("key", "named"),
    [
        (InputKey("frr", DEMAND, "SE1", "afrr_up"), "Demand aFRR up, SE1"),
        (InputKey("frr", CAPACITY, "SE2", "", "SE3"), "Border SE2 → SE3"),
    ],
)
def test_a_missing_input_holds_the_clearing_until_it_is_given(key, named):
    market = two_bidders()
    set_standing(market, key, None)

    now = market.close(market.sale)
    tick(market, now + HOUR)
    [alert] = market.told("auction.held")
    assert (market.state, market.won(), named in alert) == ("held", {}, True)

    set_standing(market, key, 0, now + HOUR)
    tick(market, now + HOUR)
    assert (market.state, market.won()) == ("cleared", {"Alpha": 10, "Beta": 5})


def test_staff_hear_of_a_missing_demand_three_times_and_the_last_two_at_noon():
    market = Trial()
    market.sale = market.auction("fcr_first", day=days(5))
    market.rate(11, days(5))
    set_standing(market, InputKey("fcr_first", DEMAND, "SE", "fcr_n"), None)
    assert market.sale.closes_at == utc("2026-06-28 22:30")

    for count, moment in enumerate(("06-25 22:30", "06-27 10:30", "06-28 10:30")):
        schedule.send_reminders(utc(f"2026-{moment}") - SECOND)
        assert len(about_the_sale(market, "auction.lacks")) == count
        schedule.send_reminders(utc(f"2026-{moment}"))
        assert len(about_the_sale(market, "auction.lacks")) == count + 1


@pytest.mark.rule("BID-3")
@pytest.mark.parametrize(("currency", "state"), [("EUR", "cleared"), ("SEK", "held")])
def test_a_missing_rate_alerts_staff_and_holds_only_an_auction_that_needs_it(currency, state):
    market = Trial()
    market.bidder("Alpha", ["fcr_n"])
    market.sale = market.auction("fcr_first", {("fcr_n", "SE"): 1})
    market.offer("Alpha", offer("fcr_n", "SE1", 1, 110, currency=currency))

    schedule.send_reminders(market.sale.closes_at - 36 * HOUR)
    assert "The rate for SEK" in about_the_sale(market, "auction.lacks")[0]
    now = market.close(market.sale)
    assert market.state == state

    market.rate(11, now=now)
    tick(market, now)
    assert market.price("fcr_n", "SE") == {"EUR": 11_000, "SEK": 1_000}[currency]


def test_only_a_regular_who_has_sent_nothing_is_reminded_and_only_once():
    market = two_bidders()
    market.bidder("Gamma", ["mfrr_up"], zones=["SE3"])
    earlier, coming = (Auction.objects.get(day=days(n)) for n in (2, 4))
    for name in ("Alpha", "Beta", "Gamma"):
        market.bid(name, earlier, up(1, 5, day=days(2)))
    market.bid("Beta", coming, up(1, 5, day=days(4)))
    market.close(market.sale)
    due = coming.closes_at - 2 * HOUR

    schedule.send_reminders(due - SECOND)
    assert market.told("auction.reminder", "Alpha") == []
    schedule.send_reminders(due)
    schedule.send_reminders(due + HOUR)

    told = {name: market.told("auction.reminder", name) for name in ("Alpha", "Beta", "Gamma")}
    assert {name: len(texts) for name, texts in told.items()} == {"Alpha": 1, "Beta": 0, "Gamma": 0}


def test_the_next_instant_is_each_alert_the_reminder_and_the_gate():
    market = Trial()
    gate = market.auction("frr").closes_at

    found = [schedule.next_instant(gate - hours * HOUR) for hours in (13, 12, 2)]

    assert found == [gate - 12 * HOUR, gate - 2 * HOUR, gate]
    assert schedule.next_instant(gate) == gate + schedule.GRACE
