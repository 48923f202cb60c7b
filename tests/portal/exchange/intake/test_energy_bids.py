from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.activation.models.bids import EnergyBid
from settlement.periods import day_periods, to_utc
from tests.activation import ActivationMarket, quarter
from tests.bid_documents import ENERGINET, STATNETT, bid_document, link, reason, series
from tests.market import NOW
from tests.messages import give_code, group_of, send

SECOND = timedelta(seconds=1)


def standing(*names):
    bids = EnergyBid.objects.standing()
    return {bid.reference: tuple(getattr(bid, name) for name in names) for bid in bids}


def bid(market, *own, now=NOW, **options):
    return send(market, "Alpha", bid_document(*own, **options), now)


@pytest.mark.rule("ACT-1")
def test_a_document_updates_and_cancels_the_bids_that_it_names_and_no_other(market):
    assert bid(market, series("a"), series("b"), series("c")).is_accepted
    answer = bid(market, series("a", 12, "60"), series("b", 0))
    assert answer.is_accepted, answer
    assert standing("watts", "price_cents") == {"a": (12_000_000, 6_000), "c": (10_000_000, 5_050)}


@pytest.mark.rule("ACT-1")
def test_a_bid_can_be_cancelled_until_its_gate(market):
    gate = to_utc(quarter(-3))
    bid(market, series("a"), series("b"))
    assert bid(market, series("a", 0), now=gate - SECOND).is_accepted
    for late in (series("b", 0), series("b")):
        assert bid(market, late, now=gate).series["b"].startswith("ACT-1: The gate")
    assert list(standing()) == ["b"]


@pytest.mark.rule("ACT-1", "ACT-2")
def test_one_answer_names_each_bad_series_with_its_rule_and_nothing_is_stored(market):
    answer = bid(
        market,
        series("good"),
        series("half", "1.5"),
        series("dear", price="10000.01"),
        series("unread", "ten"),
        series("least", minimum=None, parts={"divisible": "A01"}),
        series("faster", parts={"activation_ConstraintDuration.duration": "PT5M"}),
        series("whose", resource=("NSE", "YYY")),
        series(None),
        series("follower", number=1, status="A65", tail=link("unread", "A55")),
    )
    assert {name: text[:5] for name, text in answer.series.items()} == {
        **dict.fromkeys(("half", "dear", "unread", "whose", "Series 8"), "ACT-1"),
        **dict.fromkeys(("least", "faster"), "ACT-2"),
    }
    assert "7 series have faults" in answer.text and not answer.is_accepted
    assert not EnergyBid.objects.exists()


def test_good_series_are_not_stored_beside_one_that_cannot_be_read(market):
    assert list(bid(market, series("good"), series("unread", "ten")).series) == ["unread"]
    assert not EnergyBid.objects.exists()


def test_a_document_without_bids_is_rejected(market):
    assert "holds no Bid_TimeSeries" in bid(market).text


@pytest.mark.rule("ACT-2")
def test_a_group_is_cancelled_whole_and_no_simple_bid_joins_one(market):
    grouped = {"parts": {"exclusiveBidsIdentification": "x"}}
    assert bid(market, series("a", **grouped), series("b", **grouped), series("c")).is_accepted
    assert bid(market, series("a", 0)).series["a"].startswith("ACT-2")
    assert bid(market, series("c", **grouped)).series["c"].startswith("ACT-2")
    assert bid(market, series("a", 0), series("b", 0)).is_accepted


@pytest.mark.parametrize("newer_mw", [0, 20])
def test_a_document_that_was_held_up_does_not_undo_a_newer_one(market, newer_mw):
    def created(time):
        return {"parts": {"createdDateTime": f"2026-06-25T{time}Z"}}

    bid(market, series("a"), **created("07:50:00"))
    assert bid(market, series("a", newer_mw), **created("07:55:00")).is_accepted
    before = standing("watts")
    late = bid(market, series("a", 15), series("b"), **created("07:54:59"))
    assert list(late.series) == ["a"] and standing("watts") == before
    assert bid(market, series("b"), **created("07:54:59")).is_accepted
    assert bid(market, series("a", 16), **created("07:55:00")).is_accepted
    # A clock that once ran ahead does not shut its owner out.
    assert bid(market, series("a", 17), **created("23:00:00")).is_accepted
    assert bid(market, series("a", 18), **created("08:00:00")).is_accepted


@pytest.mark.pitfall("authorise every record that a request names")
def test_the_resource_is_named_by_its_code_or_name_or_is_inferred(market):
    group = group_of(market, "Alpha")
    named = [("NSE", "ZZZ"), ("A01", group.name.upper()), ("NSE", f"KVART-G{group.pk}"), None]
    own = [series(str(n), resource=code, zone=None) for n, code in enumerate(named)]
    assert bid(market, *own).is_accepted
    assert set(standing("zone", "group_id").values()) == {("SE1", group.pk)}
    theirs = ("NSE", f"KVART-G{group_of(market, 'Beta').pk}")
    answer = bid(market, series("a", resource=theirs), series("b", resource=("A01", "ZZZ")))
    assert "None of your objects" in answer.series["a"] and "malformed" in answer.series["b"]


@pytest.mark.parametrize(("day", "count"), [(date(2026, 10, 25), 100), (date(2027, 3, 28), 92)])
@pytest.mark.pitfall("the 25-hour day")
def test_a_whole_day_takes_the_queries_of_one_bid_also_when_the_clock_changes(market, day, count):
    starts = day_periods(day)
    when = {"span": (starts.start, starts.stop), "now": to_utc(starts.start) - timedelta(hours=2)}
    own = [series(str(start), start=start, resource=("NSE", "ZZZ")) for start in starts]
    reads = []
    for some in (own[:1], own[1:]):
        with CaptureQueriesContext(connection) as queries:
            assert bid(market, *some, **when).is_accepted
        reads.append(sum(query["sql"].startswith("SELECT") for query in queries))
    assert len(standing()) == count and reads[1] <= reads[0] + 1


@pytest.mark.rule("ACT-10")
def test_a_disturbance_bid_is_mfrr_d_in_norway_and_non_standard_in_sweden(market):
    def disturbance(minutes, zone):
        parts = {"activation_ConstraintDuration.duration": f"PT{minutes}M"}
        return series(minimum=None, kind="A02", zone=zone, parts=parts, tail=reason("Z74"))

    norway = ActivationMarket("no-2026")
    norway.energy_bidder("Alpha", ("mfrr_up", "mfrr_d_up"))
    give_code(norway, "Alpha", "NSE", "99999")
    assert "ACT-10" in bid(norway, disturbance(16, "NO1"), to=STATNETT).series["one"]
    assert bid(norway, disturbance(15, "NO1"), to=STATNETT).is_accepted
    assert bid(market, disturbance(20, "SE1")).is_accepted
    stored = EnergyBid.objects.values_list("zone", "product", "activation_s")
    assert set(stored) == {("NO1", "mfrr_d_up", 900), ("SE1", "mfrr_up", 1_200)}


@pytest.mark.rule("ACT-1")
def test_a_danish_bid_is_for_an_hour_and_may_be_in_euros(market):
    denmark = ActivationMarket("dk-2020")
    denmark.admit("Alpha", ("brp",))
    denmark.energy_bidder("Alpha")
    give_code(denmark, "Alpha", "NSE", "99999")
    danish = {"zone": "DK1", "resource": ("NDK", "Anywhere"), "minimum": None}
    assert "60 minutes" in bid(denmark, series(**danish), to=ENERGINET).series["one"]
    assert bid(denmark, series(minutes=60, **danish), to=ENERGINET).is_accepted
    assert standing("end", "currency") == {"one": (to_utc(quarter(4)), "EUR")}
