from datetime import UTC, date, datetime, timedelta

import pytest
from django.urls import reverse

from portal.core.models import Notification
from portal.core.refusals import Refused
from portal.core.registry import todos_of
from portal.markets.registers import remove_grid_area
from portal.positions.models import Responsibility, Supply
from portal.positions.responsibilities import (
    add_retailer,
    change_days,
    hand_over,
    withdraw_retailer,
)
from tests.market import DAY, NOW, PRICES, listed, totals
from tests.portal.positions.metering import before, quarter, whole

pytestmark = pytest.mark.rule("POS-1")
TODAY = DAY + timedelta(days=1)


def report(market, brp, first_day, last_day=None, now=NOW, **more):
    what = {"retailer": "Homes", "grid_areas": ["AAA"], "kinds": ["consumption"]} | more
    return add_retailer(
        actor=market.actor(brp), first_day=first_day, last_day=last_day, now=now, **what
    )


def test_a_retailer_has_one_brp_a_day_for_each_area_and_kind(market):
    report(market, "Alpha", TODAY, date(2026, 6, 30))

    with pytest.raises(Refused, match=r"another BRP is responsible 25 Jun.*POS-1"):
        report(market, "Beta", date(2026, 6, 30), retailer="HOMES.")
    with pytest.raises(Refused):
        report(market, "Beta", TODAY, grid_areas=["AAA", "BBB"])
    assert Responsibility.objects.count() == Supply.objects.count() == 1

    report(market, "Beta", date(2026, 7, 1))
    report(market, "Beta", TODAY, kinds=["production"])
    assert (
        report(market, "Beta", TODAY, retailer="homes", grid_areas=["BBB"])[0].supply.retailer
        == "Homes"
    )


def test_a_brp_reports_a_day_until_that_day_ends_even_the_long_one(market):
    long_day, midnight = date(2026, 10, 25), datetime(2026, 10, 25, 23, tzinfo=UTC)
    with pytest.raises(Refused, match="Ask the TSO"):
        report(market, "Alpha", long_day, now=midnight)
    assert report(market, "Alpha", long_day, now=midnight - timedelta(seconds=1))


def test_a_brp_ends_today_at_the_earliest_and_cannot_take_back_the_past(market):
    held = market.hold("Alpha", "Homes")
    own = {"actor": market.actor("Alpha"), "responsibility_id": held.pk, "now": NOW}
    for first_day, last_day in ((held.first_day, before(1)), (before(3), None)):
        with pytest.raises(Refused, match="Ask the TSO"):
            change_days(first_day=first_day, last_day=last_day, **own)
    with pytest.raises(Refused, match="Ask the TSO"):
        withdraw_retailer(**own)
    assert change_days(first_day=held.first_day, last_day=DAY, **own).last_day == DAY


def test_a_longer_period_cannot_run_into_the_next_brps(market):
    [own] = report(market, "Alpha", TODAY, TODAY)
    [later] = report(market, "Beta", TODAY + timedelta(days=1))
    extend = {"responsibility_id": own.pk, "first_day": TODAY, "last_day": None, "now": NOW}
    with pytest.raises(Refused, match="a day has one BRP"):
        change_days(actor=market.actor("Alpha"), **extend)
    withdraw_retailer(actor=market.actor("Beta"), responsibility_id=later.pk, now=NOW)
    assert change_days(actor=market.actor("Alpha"), **extend).last_day is None


def test_staff_correct_the_past_with_a_reason_and_the_money_follows(market):
    held, beta = market.hold("Alpha", "Homes"), market.party("Beta")
    market.store(PRICES)
    market.store(
        {name: text.replace("-24", "-22").replace("-25", "-23") for name, text in PRICES.items()}
    )
    market.deliver(*(f"Homes,AAA,consumption,{quarter(40, day)},2" for day in (DAY, before(2))))
    assert totals(market.settle()) == totals(market.settle(before(2))) == {"Alpha": -8000}
    moving = {"responsibility_id": held.pk, "brp_id": beta.pk, "first_day": before(1), "now": NOW}

    with pytest.raises(Refused, match="Say why"):
        hand_over(actor=market.staff, **moving)
    hand_over(actor=market.staff, reason="Reported late", **moving)

    assert market.changed_days() == [str(DAY)]
    assert totals(market.settle())["Beta"] == -8000
    assert market.mwh(before(2)) == {("Alpha", "consumption"): 2}
    told = Notification.objects.filter(key__startswith="retailer.", text__contains="Reported late")
    assert {one.party_id for one in told} == {held.party_id, beta.pk}


def test_a_brp_keeps_its_retailers_by_page_and_api(market):
    body = {"retailer": "Homes", "kinds": ["production", "consumption"], "first_day": str(TODAY)}
    page = market.browser("Alpha").post(
        reverse("positions:retailers_new"), body | {"grid_areas": ["AAA"]}, follow=True
    )
    assert b"The responsibility is recorded" in page.content
    api = market.api("Alpha")
    added = api.post("/api/v1/retailers/", body | {"grid_areas": ["BBB"]}, format="json")
    url = f"/api/v1/retailers/{added.json()['results'][0]['id']}/days/"
    assert api.post(url, {"last_day": "2026-07-01"}, format="json").json()["state"] == "active"

    assert len(listed(api, "retailers/")) == 4
    assert len(listed(api, "retailers/?day=2026-07-02")) == 3
    assert listed(market.api("Beta"), "retailers/") == []
    assert market.api("Beta").post(url, {}, format="json").status_code == 404


def test_a_brp_is_asked_about_an_end_that_nobody_follows(market):
    def asked():
        return [t for t in todos_of(market.actor("Alpha"), NOW) if t.kind == "retailers.ending"]

    report(market, "Alpha", TODAY, TODAY + timedelta(days=3))
    assert "Homes in AAA" in asked()[0].title
    report(market, "Beta", TODAY + timedelta(days=4))
    assert not asked()


def test_a_grid_area_moves_to_another_zone_without_its_past(market):
    held, area = market.hold("Alpha", "Homes"), market.areas["AAA"]
    market.deliver(f"Homes,AAA,consumption,{whole(DAY)},96")
    with pytest.raises(Refused, match="settled in SE3"):
        market.area("AAA", "SE4", area_id=area.pk)
    removal = {"actor": market.staff, "area_id": area.pk, "now": NOW}
    with pytest.raises(Refused, match="End those first"):
        remove_grid_area(**removal)

    days = {"first_day": held.first_day, "last_day": DAY}
    change_days(actor=market.staff, responsibility_id=held.pk, now=NOW, **days)
    remove_grid_area(**removal)
    market.area("AAA", "SE4")
    market.deliver(f"Homes,AAA,consumption,{whole(DAY)},192")

    [series] = listed(market.api("Alpha"), "delivered-series/")
    assert (series["zone"], series["version"]) == ("SE3", 2)
