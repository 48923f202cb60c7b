import csv
from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from portal.collateral.operations import set_requirement
from portal.resources import limits, register
from portal.resources.offerable import Offerable
from settlement.codes import Product
from tests import bases
from tests.entry import TODAY, days, mw
from tests.portal.resources.approved import ApprovedMarket, multiply, refused

PAGE = reverse("resources:offerable")
OLD, NEW = date(2023, 8, 31), date(2023, 9, 1)


@pytest.fixture
def market():
    return ApprovedMarket("se-2024")


def battery(market, *products, **terms):
    market.unit("Cell", *products, technology="battery", reservoir_wh=mw(10), terms=terms)
    market.structure("Alfa")


def cap(market, cap_mw, kind="static", first_day=TODAY):
    about = {"kind": kind, "scope": "fcr_d_up", "first_day": first_day, "reason": "Stability"}
    market.do(limits.set_cap, cap_w=None if cap_mw is None else mw(cap_mw), **about)


def by_hour(market, product, day):
    volumes = Offerable(market.alfa, day)
    return [volumes.watts(Product(product), market.zone, hour) / mw(1) for hour in volumes.hours]


def working(market, product, day=TODAY, bsp="Alfa"):
    volumes = Offerable(market.party(bsp), day)
    return volumes.working(Product(product), market.zone, volumes.hours[0])


def hour(day, number):
    return f"{day}T{number:02}:00 {day}T{number + 1:02}:00"


@pytest.mark.rule("RES-7")
@pytest.mark.parametrize(("passed_on", "left_mw"), [(OLD, 10), (NEW, 7.462686), (None, 7.462686)])
def test_the_margin_applies_to_what_passed_from_september_2023(market, passed_on, left_mw):
    battery(market, "fcr_n", "afrr_up", prequalified_on=passed_on, recovery_hours=2)
    assert (market.offerable_mw("fcr_n"), market.offerable_mw("afrr_up")) == (left_mw, 10)


@pytest.mark.rule("RES-7")
def test_recovery_reaches_across_midnight_both_ways(market):
    battery(market, "fcr_n", prequalified_on=OLD, recovery_hours=3)
    owed = (bases.award("fcr_n", 1, when, price=5) for when in (hour(TODAY, 22), hour(days(2), 0)))
    market.store_rows(*owed)
    assert by_hour(market, "fcr_n", days(1)) == [0] * 2 + [10] * 19 + [0] * 3


@pytest.mark.pitfall("the 25-hour day")
def test_the_page_joins_equal_hours_and_tells_octobers_two_oclocks_apart(market):
    battery(market, "fcr_n", prequalified_on=OLD, recovery_hours=2)
    market.store_rows(bases.award("fcr_n", 1, "2026-10-25T00:00 2026-10-25T01:00", price=5))
    context = market.page("Alfa", PAGE, day=date(2026, 10, 25)).context
    [(_market, cells)] = context["rows"]
    assert [watts for _key, watts in cells] == [mw(10), 0, mw(10)]
    assert context["spans"] == ["00:00–01:00", "01:00–02:00 CET", "02:00 CET–24:00"]


def test_a_full_days_recovery_reaches_across_the_short_day(market):
    battery(market, "fcr_n", prequalified_on=OLD, recovery_hours=24)
    market.store_rows(bases.award("fcr_n", 1, "2027-03-27T23:00 2027-03-28T00:00", price=5))
    assert by_hour(market, "fcr_n", date(2027, 3, 29))[:2] == [0, 10]


def test_a_battery_carries_what_awards_buybacks_and_confirmed_transfers_leave(market):
    market.admit("Beta")
    battery(market, "fcr_n", "fcr_d_up")
    market.store_rows(
        bases.award("fcr_n", 5, f"{TODAY}T00:00 {TODAY}T04:00", price=5),
        bases.buyback("fcr_n", 2, hour(TODAY, 1)),
        bases.transfer("fcr_n", 4, "Alfa", "Beta", hour(TODAY, 2)),
        bases.transfer("fcr_n", 4, "Alfa", "Beta", hour(TODAY, 3), confirmed="no"),
        bases.award("fcr_n", 5, f"{TODAY}T04:00 {TODAY}T06:00", price=5, bsp="Beta"),
        bases.transfer("fcr_n", 2, "Beta", "Alfa", hour(TODAY, 4)),
    )
    # Of 10 MW, each MW of FCR-N takes 1.34.
    assert by_hour(market, "fcr_d_up", TODAY)[:6] == [3.3, 5.98, 8.66, 3.3, 7.32, 10]


@pytest.mark.rule("RES-8")
def test_static_and_stepwise_volumes_of_all_bsps_shrink_together_above_the_cap(market):
    market.admit("Beta")
    market.unit("Static", "fcr_d_up", terms={"response": "static"})
    market.unit("Dynamic", "fcr_d_up", max_mw=1)
    stepwise = {"response": "stepwise", "prequalified_on": OLD}
    old = market.unit("Old", "fcr_d_up", bsp="Beta", max_mw=5, terms=stepwise)
    for bsp in ("Alfa", "Beta"):
        market.structure(bsp)
    for number, cap_mw in enumerate([15, 14.999999, 10, None, 10]):
        cap(market, cap_mw, first_day=days(number))
    market.do(register.retire_resource, "Beta", resource_id=old.pk, first_day=days(4))
    shares = [
        [market.offerable_mw("fcr_d_up", days(n), b) for b in ("Alfa", "Beta")] for n in range(5)
    ]
    assert shares == [[11, 5], [10.9, 4.9], [7.6, 3.3], [11, 5], [11, 0]]


@pytest.mark.rule("RES-8")
def test_stepwise_is_only_for_what_passed_before_september_2023(market):
    falls = market.unit("Falls")
    with refused("RES-8", "response"):
        market.apply(falls, "fcr_d_up", response="stepwise", prequalified_on=NEW)
    assert market.apply(falls, "fcr_d_up", response="stepwise", prequalified_on=OLD).is_older


def test_a_unit_under_both_caps_counts_toward_each(market):
    market.unit("Both", "fcr_d_up", terms={"response": "static", "control": "central_b"})
    market.unit("Static", "fcr_d_up", terms={"response": "static", "control": "central_a"})
    market.structure("Alfa")
    cap(market, 16)
    cap(market, 5, "central_b")
    assert market.offerable_mw("fcr_d_up") == 5 + 8


def test_the_working_says_why_a_resource_does_not_count(market):
    market.unit("Counts", "fcr_n")
    bare = market.unit("No point", "fcr_n")
    market.structure("Alfa")
    codes = [bare.points.get().code]
    market.do(
        register.end_metering_points, "Alfa", resource_id=bare.pk, codes=codes, first_day=TODAY
    )
    market.unit("Unconfirmed", "fcr_n", confirm=False)
    market.unit("Unplaced", "fcr_n")
    assert [term.text for term in working(market, "fcr_n") if term.watts < 0] == [
        "No point does not count: it has no metering point",
        "Unconfirmed does not count: its BRP has not confirmed it",
        "Unplaced does not count: it is in no object",
    ]
    assert market.offerable_mw("fcr_n") == 10


def test_a_bsp_without_standing_may_offer_nothing_and_is_told_why(market):
    market.unit("Falls", "mfrr_up")
    about = {"party_id": market.alfa.pk, "role": "bsp", "first_day": days(1), "reason": "Debt"}
    market.do(set_requirement, amount_cents=4_000_001, **about)
    assert [market.offerable_mw("mfrr_up", days(n)) for n in (0, 400)] == [10, 0]
    _approved, barred = working(market, "mfrr_up", days(400))
    assert (barred.watts, barred.text.startswith("You may not bid")) == (-mw(10), True)


def test_a_rivals_approvals_are_not_shown_before_the_handover_is_confirmed(market):
    market.admit("Beta")
    market.hand_over(market.unit("Falls", "mfrr_up"), "Beta", TODAY, confirm=False)
    assert (market.offerable_mw("mfrr_up"), working(market, "mfrr_up", bsp="Beta")) == (10, [])


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.pitfall("different roundings in different places")
@pytest.mark.parametrize(("day", "hours"), [(date(2026, 10, 25), 25), (date(2027, 3, 28), 23)])
def test_page_download_and_api_show_the_same_figure_for_every_hour(market, day, hours):
    battery(market, "fcr_n")
    page = market.page("Alfa", PAGE, day=day)
    assert page.context["spans"] == ["00:00–24:00"]
    assert page.text.count(">7.462686<") == 2
    text = market.page("Alfa", PAGE, day=day, download="csv").getvalue().decode("utf-8-sig")
    rows = list(csv.DictReader(text.splitlines()))
    listed = market.read(None, "offerable", day=day, party_id=market.alfa.pk).json()["results"]
    assert [row["MW"] for row in rows] == [row["mw"] for row in listed] == ["7.462686"] * hours
    assert len({row["Hour"] for row in rows}) == hours
    [last] = market.read("Alfa", "offerable", start=listed[-1]["start"]).json()["results"]
    assert [Decimal(term["mw"]) for term in last["working"]] == [10, Decimal("-2.537314")]


def test_a_bsp_is_shown_only_its_own_volumes_and_a_bad_day_is_named(market):
    market.admit("Beta")
    market.unit("Falls", "mfrr_up")
    assert "Falls" not in market.page("Beta", PAGE, party_id=market.alfa.pk).text
    assert market.read("Beta", "offerable", party_id=market.alfa.pk).status_code == 404
    assert "Falls" in market.page(None, PAGE, party_id=market.alfa.pk).text
    assert "Name the BSP" in market.read(None, "offerable").text
    assert list(
        market.page("Alfa", PAGE, day="soon", download="csv").context["filters"].errors
    ) == ["day"]


@pytest.mark.parametrize("rulebook", ["se-2024", "no-2026"])
def test_more_resources_take_no_more_queries(rulebook):
    market = ApprovedMarket(rulebook)
    large = market.unit("Large", "mfrr_up", up_w=mw(300), technology="battery")

    def counts():
        found = []
        with CaptureQueriesContext(connection) as queries:
            proposal = market.structure("Alfa")
        found.append(len(queries))
        for url in (PAGE, reverse("resources:structure"), proposal.get_absolute_url(), "/"):
            with CaptureQueriesContext(connection) as queries:
                assert market.page("Alfa", url).status_code == 200
            found.append(len(queries))
        return found

    counts()
    few = counts()
    multiply(large, 60)
    assert counts() == few
    assert len(market.groups()) == 61


def test_the_page_sums_up_a_working_that_is_too_long_to_read(market):
    multiply(market.unit("Falls", "mfrr_up"), 59)
    context = market.page("Alfa", PAGE).context
    assert [term.watts for term in context["working"]] == [mw(10)] * 50 + [mw(100)]
    assert context["total_w"] == mw(600)
