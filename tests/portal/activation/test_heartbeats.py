"""Heartbeats, the bar for silence, and the week's availability."""

from datetime import UTC, date, datetime, timedelta

import pytest
from django.core.exceptions import PermissionDenied

from portal.activation import merit
from portal.activation.extending import BarCause
from portal.activation.heartbeats import weeks
from portal.activation.heartbeats.answering import answer_heartbeat, answer_heartbeats
from portal.activation.heartbeats.beating import beat
from portal.activation.heartbeats.excusing import excuse_heartbeats
from portal.activation.models.bids import EnergyBid
from portal.activation.models.heartbeats import AvailabilityWeek, Heartbeat
from portal.core import registry
from portal.core.clock import end_of
from portal.core.models import Notification
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.models import MarketDay
from portal.parties.models import Party
from tests.activation import NOON, ActivationMarket, energy_offer
from tests.entry import TODAY, days
from tests.heartbeats import at, miss_heartbeat
from tests.market import listed
from tests.portal.site.lasting import lasting_data

pytestmark = pytest.mark.rule("ACT-6")
MONDAY = date(2026, 6, 22)


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    """Alpha has a bid in each of the eight quarters from noon, and Beta has none."""
    with lasting_data(django_db_blocker):
        market = ActivationMarket("no-2026")
        market.energy_bidder("Alpha")
        market.admit("Beta")
        market.energy_bids("Alpha", *(energy_offer("NO1", 10, 80, n) for n in range(8)))
        market.start_activation()
        yield market


def states():
    return list(Heartbeat.objects.order_by("pk").values_list("state", flat=True))


def barred(market, now):
    """The numbers of the quarters whose bid is barred for silence."""
    found = merit.candidates(Calendar(market.tso.pk), NOON, NOON + 7_200, now)
    silent = (c.bid for c in found if any(bar.cause is BarCause.SILENCE for bar in c.bars))
    return [(bid.start - at(0)) // timedelta(minutes=15) for bid in silent]


def answer(market, now):
    return answer_heartbeats(actor=market.actor("Alpha"), now=now)


def told(action):
    found = Notification.objects.filter(key__startswith=action)
    names = dict(Party.objects.values_list("pk", "name"))
    return sorted((names.get(notification.party_id) for notification in found), key=str)


def test_a_bsp_gets_one_each_interval_from_an_hour_before_its_bids(market):
    beat(at(-60))
    assert states() == []
    for moment in (at(-60, 1), at(-60, 11)):
        beat(moment)
    answer(market, at(-59))
    beat(at(-46, 59))
    assert states() == ["answered"]
    beat(at(-45))
    assert states() == ["answered", "waiting"]
    assert {heartbeat.party.name for heartbeat in Heartbeat.objects.all()} == {"Alpha"}


def test_none_is_sent_before_the_tso_activates_in_kvart(market, django_assert_num_queries):
    market.start_activation(days(1))
    with django_assert_num_queries(1):
        beat(at(0))
    assert states() == []


def test_the_interval_and_the_time_to_answer_are_parameters(market):
    market.set_parameter("heartbeat_minutes", "5", reason="Test")
    market.set_parameter("answer_seconds", "30", reason="Test")
    for moment in (at(0), at(0, 30), at(5)):
        beat(moment)
    assert states() == ["missed", "waiting"]


@pytest.mark.parametrize(("seconds", "state"), [(59, "answered"), (60, "missed")])
def test_an_answer_counts_within_two_minutes(market, seconds, state):
    beat(at(0))
    beat(at(1))
    answer(market, at(1, seconds))
    assert states() == [state]
    assert barred(market, at(8)) == []


def test_silence_bars_the_bids_until_the_next_answer(market):
    miss_heartbeat(at(0))
    assert barred(market, at(1, 59)) == []
    assert barred(market, at(2)) == [0, 1]
    assert told("heartbeat.missed") == ["Alpha", None]
    for name in ("Alpha", None):
        kinds = [todo.kind for todo in registry.todos_of(market.actor(name), at(3))]
        assert "heartbeat.silence" in kinds

    answer(market, at(4))
    assert barred(market, at(4)) == barred(market, at(180)) == []
    assert states() == ["missed"]
    assert "heartbeat.silence" not in [t.kind for t in registry.todos_of(market.staff, at(4))]


@pytest.mark.parametrize(("answered_at", "lost"), [(at(7, 30), []), (at(7, 31), [1])])
def test_a_past_period_is_judged_at_its_ordering_time(market, answered_at, lost):
    miss_heartbeat(at(0))
    answer(market, answered_at)
    assert barred(market, at(8)) == []
    assert barred(market, at(180)) == lost


def test_a_lasting_silence_has_no_gap_and_is_told_once(market):
    miss_heartbeat(at(0))
    miss_heartbeat(at(15, 9))
    assert barred(market, at(17, 8)) == [1]
    miss_heartbeat(at(30))
    beat(at(45))
    assert len(answer(market, at(45, 5))) == 2
    assert barred(market, at(180)) == [1, 2, 3]
    assert told("heartbeat.missed") == ["Alpha", None]


def test_a_bid_that_was_ordered_after_all_was_not_unavailable(market):
    miss_heartbeat(at(0))
    answer(market, at(10))
    market.order(EnergyBid.objects.get(start=at(15)), now=at(11))
    assert barred(market, at(180)) == []


def test_a_bar_lapses_when_kvart_sends_no_more(market):
    miss_heartbeat(at(0))
    beat(at(100))
    assert states() == ["missed", "waiting"]
    assert barred(market, at(100)) == [1]


@pytest.mark.parametrize(("pause_s", "first"), [(60, "missed"), (61, "uncounted")])
def test_a_heartbeat_is_missed_only_if_kvart_ran_throughout(market, pause_s, first):
    for seconds in (0, pause_s, 70, 120):
        beat(at(0, seconds))
    assert states() == {"missed": ["missed"], "uncounted": ["uncounted", "waiting"]}[first]
    assert bool(barred(market, at(2))) == (first == "missed")


def test_a_clock_that_jumps_leaves_one_heartbeat_and_no_blame(
    market, django_assert_max_num_queries
):
    beat(at(-30))
    for minutes in (*range(-15, 120, 15), 3 * 24 * 60):
        with django_assert_max_num_queries(9):
            beat(at(minutes))
    assert states() == ["waiting"]
    beat(at(3 * 24 * 60, 10))
    weeks.close_weeks(end_of(days(30)))
    assert states() == ["uncounted"]
    assert barred(market, at(180)) == told("heartbeat") == told("availability") == []
    assert AvailabilityWeek.objects.get().share_hundredths is None


def test_an_answer_is_not_late_for_the_time_that_kvart_stood_still(market):
    beat(at(0))
    answer(market, at(30))
    assert states() == ["answered"]


def test_answering_an_answered_one_again_lifts_no_bar(market):
    beat(at(0))
    [first] = answer(market, at(1))
    miss_heartbeat(at(15))
    again = answer_heartbeat(actor=market.actor("Alpha"), heartbeat_id=first.pk, now=at(18))
    assert again.answered_at == at(1)
    assert barred(market, at(18)) == [1, 2]
    with pytest.raises(Heartbeat.DoesNotExist):
        answer_heartbeat(actor=market.actor("Beta"), heartbeat_id=first.pk, now=at(18))


def test_staff_excuse_what_waited_during_an_outage(market):
    day = MarketDay.objects.get_or_create(tso=market.tso, day=TODAY)[0]
    miss_heartbeat(at(0))
    miss_heartbeat(at(15))
    version = MarketDay.objects.get(pk=day.pk).version
    assert version == day.version + 2
    given = {"actor": market.staff, "reason": "The site was down", "now": at(60)}
    beta = market.party("Beta").pk
    for span in ({"start": at(2)}, {"start": at(15)}, {"start": at(0), "party_id": beta}):
        with pytest.raises(Refused):
            excuse_heartbeats(end=at(15), **span, **given)
    with pytest.raises(PermissionDenied):
        excuse_heartbeats(start=at(0), end=at(15), **given | {"actor": market.actor("Alpha")})

    excuse_heartbeats(start=at(1, 59), end=at(15), **given)
    assert states() == ["uncounted", "missed"]
    assert barred(market, at(180)) == [2]
    assert told("heartbeat.excused") == ["Alpha"]
    week = AvailabilityWeek.objects.get()
    assert (week.missed_count, week.uncounted_count) == (1, 1)
    assert MarketDay.objects.get(pk=day.pk).version == version + 1


def _week_of(market, answered_count, monday=MONDAY):
    """With one missed heartbeat."""
    times = dict.fromkeys(("sent_at", "answer_by", "watched_at"), at(-600))
    own = {"tso": market.tso, "party": market.party("Alpha"), "monday": monday, **times}
    stored = Heartbeat.objects.bulk_create(
        Heartbeat(message_id=str(number), state="answered" if number else "missed", **own)
        for number in range(answered_count + 1)
    )
    weeks.recount(Calendar(market.tso.pk), stored)


@pytest.mark.parametrize(
    ("answered_count", "percent", "state", "addressees"),
    [(99, "99.00", "met", []), (98, "98.98", "unmet", ["Alpha", None])],
)
def test_norway_requires_99_per_cent_a_week(market, answered_count, percent, state, addressees):
    _week_of(market, answered_count)
    midnight = end_of(MONDAY + timedelta(days=6))
    weeks.close_weeks(midnight - timedelta(seconds=1))
    assert told("availability") == []
    for _again in range(2):
        weeks.close_weeks(midnight)
    assert told("availability") == addressees
    [row] = listed(market.api("Alpha"), f"availability-weeks/?week={TODAY}")
    assert (row["percent"], row["required_percent"], row["state"]) == (percent, "99.00", state)
    assert listed(market.api("Beta"), "availability-weeks/") == []
    assert percent in market.browser().get("/availability/").text


def test_the_week_with_the_25_hour_day_ends_at_its_own_midnight(market):
    _week_of(market, 1, date(2026, 10, 19))
    for hour, is_closed in ((22, False), (23, True)):
        weeks.close_weeks(datetime(2026, 10, 25, hour, tzinfo=UTC))
        assert AvailabilityWeek.objects.get().is_closed == is_closed


def test_sweden_measures_the_week_and_requires_nothing():
    sweden = ActivationMarket("se-2024")
    _week_of(sweden, 1)
    weeks.close_weeks(end_of(days(7)))
    week = AvailabilityWeek.objects.get()
    assert (week.share_hundredths, week.state, told("availability")) == (5_000, "measured", [])


def test_a_bsp_answers_by_api_by_button_and_by_an_open_page(market, time_machine):
    time_machine.move_to(at(0), tick=False)
    api, browser = market.api("Alpha"), market.browser("Alpha")
    ways = (
        lambda: api.post("/api/v1/heartbeats/answer/"),
        lambda: browser.post("/heartbeats/answer/"),
        lambda: browser.post("/heartbeats/pulse/", headers={"HX-Request": "true"}),
    )
    for number, way in enumerate(ways):
        beat(at(15 * number))
        time_machine.move_to(at(15 * number, 5), tick=False)
        browser.get("/heartbeats/pulse/")
        assert states()[-1] == "waiting"
        assert (answered := way()).status_code in (200, 302)
    assert "Last answered 25 Jun 2026 12:30" in answered.text
    assert [row["state"] for row in listed(api, "heartbeats/")] == ["answered"] * 3
    assert api.post("/api/v1/heartbeats/answer/").json() == {"results": []}
