"""A BSP's reserve plans as XML."""

from collections import Counter
from datetime import timedelta
from random import Random

import pytest
import time_machine

from portal.obligations.models import Plan
from settlement.periods import HOUR_S, to_utc
from tests.auctions import DELIVERY, SECOND, AuctionMarket, hour
from tests.cim import assert_valid
from tests.market import NOW
from tests.messages import give_code, send
from tests.portal.exchange.intake.test_fuzz import damaged
from tests.portal.exchange.kinds.layouts import BETA, held, plan, plans
from tests.portal.obligations.planning import planned, second_brp
from tests.portal.site.lasting import lasting_data, rolled_back
from tests.shared_files import shared


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    with time_machine.travel(NOW, tick=False), lasting_data(django_db_blocker):
        market = AuctionMarket()
        market.bidder("Alpha", ("fcr_n", "fcr_d_up", "afrr_up"), 40, zones=["SE3"])
        market.admit("Beta")
        give_code(market, "Alpha", "NSE", "99999")
        give_code(market, "Beta", "NSE", "88888")
        yield market


def sent(market, *series, now=NOW, **more):
    return send(market, "Alpha", plans(*series, **more), now)


def test_fingrids_sample_is_stored_once_it_names_a_swedish_party_zone_and_day(market):
    content = shared("public/cim/fingrid/fcr-plan.xml").read_text()
    for theirs, ours in (
        ('"A01">----------------<', '"NSE">99999<'),
        ('"A01">---------------<', '"NSE">99999<'),
        ("10X1001A1001A264", "10X1001A1001A418"),
        ("10YFI-1--------U", "10Y1001A1001A46L"),
        ("2024-11-16T23", "2026-06-27T22"),
        ("2024-11-17T23", "2026-06-28T22"),
    ):
        content = content.replace(theirs, ours)
    answer = send(market, "Alpha", content.encode())
    assert answer.is_accepted, answer
    assert planned(product="fcr_n") == {number: 10 + number for number in range(24)}
    assert_valid(plans(plan("one", 1)))


@pytest.mark.rule("OBL-6")
def test_plans_are_stored_by_product_and_the_shares_of_one_are_added(market):
    up = {"flowDirection.direction": "A01"}
    answer = sent(
        market,
        plan("yearly", 1, 2, parts={"marketAgreement.type": "A04"}),
        plan("hourly", "0.5", parts={"marketAgreement.type": "A13"}),
        plan("quarters", *[3] * 4, minutes=15, parts=up | {"businessType": "C27"}),
        plan(
            "held",
            parts=up
            | {"businessType": "A96", "curveType": "A03", "Series_Period": held(hour(23), 2, 4)},
        ),
    )

    assert answer.is_accepted, answer
    assert (planned(product="fcr_n"), planned()) == ({2: 1.5, 3: 2}, {2: 3})
    next_day = DELIVERY + timedelta(days=1)
    assert [planned(product="afrr_up", day=day) for day in (DELIVERY, next_day)] == [
        {23: 4},
        {0: 4},
    ]


@pytest.mark.rule("OBL-6")
def test_a_revision_changes_an_hour_until_it_binds(market):
    gate = to_utc(hour(2) - 45 * 60)
    assert sent(market, plan("n", 1, 1), mrid="day").is_accepted
    assert sent(market, plan("n", 2, 2), mrid="day", revision=2, now=gate - SECOND).is_accepted
    late = sent(market, plan("n", 3, 3), mrid="day", revision=3, now=gate)
    assert late.series["n"].startswith("OBL-6: ") and "binding since" in late.series["n"]
    assert sent(market, plan("n", 2, 4), mrid="day", revision=4, now=gate).is_accepted
    assert planned(product="fcr_n") == {2: 2, 3: 4}


@pytest.mark.rule("RES-1")
def test_of_several_brps_a_series_names_one(market):
    second_brp(market, 10, "fcr_n")
    assert "one of Balance, Other" in sent(market, plan("n", 1)).series["n"]
    named = [plan(name, 4, parts={"marketAgreement.mRID": name}) for name in ("Balance", "other")]
    assert sent(market, *named).is_accepted
    assert planned(product="fcr_n") == planned(product="fcr_n", brp="Other") == {2: 4}


def test_every_bad_series_is_named_and_nothing_is_stored(market):
    down = {"businessType": "C27", "flowDirection.direction": "A02"}
    wrong = {
        "twice": (plan("twice", 2), "The series good gives"),
        "uneven": (plan("uneven", 1, 1, 2, 1, minutes=15), "one figure for each 60 minutes"),
        "part": (plan("part", 1, 1, minutes=15), "one figure for each 60 minutes"),
        "astride": (plan("astride", 1, start=hour(5) + 900), "whole periods of 60 minutes"),
        "outside": (plan("outside", 1, start=hour(0) - 25 * HOUR_S), "outside the document's"),
        "down": (plan("down", 1, parts=down), "RES-1: Nothing is prequalified"),
        "much": (plan("much", "40.1", start=hour(30)), "RES-1: "),
        "theirs": (
            plan("theirs", 1, parts={"resourceProvider_MarketParticipant.mRID": BETA}),
            "another company",
        ),
    }
    answer = sent(market, plan("good", 1), *(series for series, _why in wrong.values()))

    assert answer.series.keys() == wrong.keys()
    assert [name for name, (_s, why) in wrong.items() if why not in answer.series[name]] == []
    assert not Plan.objects.exists()
    assert "holds no PlannedResource_TimeSeries" in sent(market).text


def test_a_short_document_cannot_unfold_past_the_limit(market):
    week = {"curveType": "A03", "Series_Period": held(hour(0), 200, 1)}
    answer = sent(market, *(plan(str(number), parts=week) for number in range(63)))
    assert "limit of 50,000 periods" in answer.text


def test_a_damaged_document_is_stored_whole_or_not_at_all(market):
    content, random, statuses = plans(plan("n", 1, 2), mrid="rich"), Random(5), Counter()
    for _ in range(100):
        with rolled_back():
            answer = send(market, "Alpha", changed := damaged(content, random))
            assert answer.is_accepted == Plan.objects.exists(), changed
        statuses[answer.status] += 1
    assert all(statuses[status] > 5 for status in (200, 400, 422)), statuses
