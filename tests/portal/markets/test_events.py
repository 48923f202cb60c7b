from datetime import date

import pytest

from portal.markets.models import Event
from tests import bases
from tests.market import Market, listed, totals

pytestmark = pytest.mark.rule("PRICE-8")


def record(market, kind, start, end, zone=None):
    body = {"kind": kind, "start": start, "end": end, "zone": zone or market.tso.zones[0]}
    answer = market.api().post("/api/v1/events/", body, format="json")
    assert answer.status_code == 201 or answer.json()["rule"] == "PRICE-8"
    return answer.status_code == 201


@pytest.mark.parametrize(
    ("start", "end", "accepted"),
    [
        ("2026-11-15 23:45", "2026-11-16 00:15", False),
        ("2026-11-16 00:00", "2026-11-16 00:15", True),
        ("2027-03-15 23:45", "2027-03-16 00:00", True),
        ("2027-03-15 23:45", "2027-03-16 00:15", False),
        ("2027-03-15 00:00", "2027-11-17 00:00", False),
    ],
)
def test_the_strategic_reserve_balances_only_in_its_season(sweden, start, end, accepted):
    assert record(sweden, "strategic_reserve", start, end) is accepted


@pytest.mark.parametrize(
    ("key", "kind", "start", "end", "accepted"),
    [
        ("se-2024", "blackout", "10:15", "10:30", True),
        ("se-2024", "blackout", "10:14:59", "10:30", False),
        ("se-2024", "blackout", "10:15", "10:31", False),
        ("se-2024", "blackout", "10:15", "10:15", False),
        ("se-2024", "force_majeure", "10:00", "11:00", False),
        ("no-2026", "blackout", "10:00", "11:00", False),
        ("dk-2020", "force_majeure", "10:00", "11:00", True),
        ("dk-2020", "force_majeure", "10:00", "10:15", False),
        ("dk-2025", "force_majeure", "10:00", "10:15", True),
    ],
)
def test_an_event_covers_whole_periods_and_is_one_of_its_country(key, kind, start, end, accepted):
    assert record(Market(key), kind, f"2026-06-24 {start}", f"2026-06-24 {end}") is accepted


def test_a_zone_has_one_event_at_a_time(sweden):
    def blackout(start, end, zone="SE1"):
        return record(sweden, "blackout", f"2026-06-24 {start}", f"2026-06-24 {end}", zone)

    assert blackout("10:00", "11:00")
    assert not blackout("10:45", "11:15")
    assert not blackout("09:00", "12:00")
    assert not blackout("10:00", "11:00", "NO1")
    assert blackout("11:00", "11:15")
    assert blackout("09:45", "10:00")
    assert blackout("10:00", "11:00", "SE2")


def test_an_import_checks_its_events_against_each_other_and_the_stored(sweden):
    first, second = bases.event("blackout"), bases.event("blackout", "10:45 11:15")
    assert sweden.preview(sweden.files(first, second)).faults[0]["rule"] == "PRICE-8"

    sweden.store_rows(first)

    assert sweden.preview(sweden.files(second)).faults[0]["rule"] == "PRICE-8"


def test_an_event_sets_the_price_of_its_days_until_it_is_withdrawn(sweden):
    day = date(2026, 12, 1)
    sweden.store_rows(
        bases.day_ahead(50, "2026-12-01T23:00 2026-12-02T01:00"),
        bases.energy("sale", 1, "2026-12-01T23:45 2026-12-02T00:00"),
    )
    sweden.settle(day)
    sweden.settle(date(2026, 12, 2))

    times = {"start": "2026-12-01 23:45", "end": "2026-12-02 00:00"}
    sweden.browser().post("/events/new/", {"kind": "strategic_reserve", "zone": "SE1", **times})
    assert sweden.changed_days() == [str(day)]
    assert totals(sweden.settle(day)) == {"Bravo": -1_000_000}

    url = f"/api/v1/events/{Event.objects.get().pk}/withdraw/"
    assert sweden.api().post(url).status_code == 422
    assert sweden.api().post(url, {"reason": "Not used after all"}).status_code == 204
    assert (sweden.changed_days(), listed(sweden.api(), "events/")) == ([str(day)], [])
    assert totals(sweden.settle(day)) == {"Bravo": -5_000}


@pytest.mark.pitfall("the 25-hour day")
def test_an_event_in_octobers_repeated_hour_touches_only_its_own(sweden):
    when = "2026-10-25T02:00+02:00 2026-10-25T03:00+01:00"
    sweden.store_rows(
        bases.day_ahead(50, when),
        bases.regulation("up", when, up=80),
        bases.energy("sale", 8, when),
    )

    record(sweden, "blackout", "2026-10-25 02:00+01:00", "2026-10-25 02:15+01:00")

    assert totals(sweden.settle(date(2026, 10, 25))) == {"Bravo": -(7 * 8_000 + 5_000)}
