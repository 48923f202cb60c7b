"""Gaps, to-dos and reminders."""

from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.core import registry
from portal.core.models import Notification
from portal.core.tasks import run_due_work
from portal.markets.terms import change_tso
from settlement.periods import to_utc
from tests import bases
from tests.bases import day_ahead, energy, regulation
from tests.market import DAY, NOW, Market

SECOND = timedelta(seconds=1)
ALL_DAY = "00:00 2026-06-25T00:00"
SETTING_UP = ("parameters.assumed", "auction.no_demand")
"""A new TSO has these to-dos whatever the day."""


def moment(text):
    return to_utc(bases.at(text))


def starting(day, key="se-2024"):
    market = Market(key)
    change_tso(actor=market.staff, name="Grid", first_day=day, now=NOW)
    return market


def todos(market, now, name=None):
    found = registry.todos_of(market.actor(name), now)
    return [(todo.kind, todo.deadline) for todo in found if todo.kind not in SETTING_UP]


def gaps(market, zone="SE1"):
    found = market.api().get(f"/api/v1/days/{DAY}/").json()["gaps"]
    return [gap["quarters"] for gap in found if gap["zone"] == zone]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([regulation("none", ALL_DAY)], []),
        ([regulation(None, ALL_DAY, imbalance=0)], []),
        ([], [96]),
        ([regulation("none", "00:00 23:00")], [4]),
        ([bases.activation("mfrr_up", 1, 60)], []),
        ([regulation("none", ALL_DAY), energy("production", 0, "00:00 23:45")], [1]),
    ],
    ids=["whole", "price only", "no result", "short", "activations", "meter"],
)
def test_a_zones_gaps_are_counted_in_quarters(sweden, rows, expected):
    sweden.store_rows(day_ahead(0, ALL_DAY), energy("sale", 1), *rows)

    assert gaps(sweden) == expected


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([], []),
        ([day_ahead(0, zone="SE2")], [92, 96]),
        ([energy("sale", 1, zone="SE2")], [96, 96]),
        ([bases.award("afrr_up", 1, zone="SE2", auction="special", price=1)], [96, 96]),
    ],
    ids=["nothing", "some prices", "a trade", "an award"],
)
def test_only_a_zone_without_positions_may_lack_all_its_prices(sweden, rows, expected):
    sweden.store_rows(day_ahead(0, ALL_DAY), *rows)

    assert gaps(sweden, "SE2") == expected


def test_a_day_needs_a_price_somewhere(sweden):
    assert (gaps(sweden), gaps(sweden, "SE2")) == ([96, 96], [96, 96])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([bases.award("afrr_up", 1, "10:00 13:00"), bases.capacity_price("afrr_up", 0)], [8]),
        ([bases.award("afrr_up", 1), bases.capacity_price("afrr_up", 1, zone="SE2")], [4]),
        ([bases.award("afrr_up", 1, auction="special", price=0)], []),
        ([bases.fcr_plan("fcr_n", 1, "10:45 11:15"), bases.frequency(50)], [1]),
        ([bases.fcr_plan("fcr_n", 1), bases.frequency(50)], []),
    ],
    ids=["hours", "zone", "as bid", "frequency", "plan"],
)
def test_what_would_refuse_a_run_shows_as_a_gap_before_it(sweden, rows, expected):
    sweden.store_rows(day_ahead(0, ALL_DAY), regulation("none", ALL_DAY), *rows)

    assert gaps(sweden) == expected
    assert sweden.settle().state == ("refused" if expected else "done")


@pytest.mark.parametrize(("last", "expected"), [("2026-06-17", [96]), ("2026-06-16", [])])
def test_a_meter_series_is_missed_for_a_week(sweden, last, expected):
    earlier = energy("consumption", 1, f"{last}T10:00 {last}T10:15")
    sweden.store_rows(day_ahead(0, ALL_DAY), regulation("none", ALL_DAY), earlier)

    assert gaps(sweden) == expected


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize("day", [DAY, date(2026, 3, 29), date(2026, 10, 25)])
def test_a_day_becomes_a_todo_when_it_ends(day):
    market = starting(day)
    end, deadline = (moment(f"{day + timedelta(days=n)}T00:00") for n in (1, 2))

    found = []
    for now in (end - SECOND, end):
        run_due_work(now)
        found.append(todos(market, now))

    assert found == [[], [("day.empty", deadline)]]


def test_a_day_that_the_clock_settles_is_a_todo_only_while_it_lacks_something():
    market = starting(DAY)
    preliminary, final = moment("2026-06-26T00:00"), moment("2026-07-07T00:00")

    market.store_rows(day_ahead(50, ALL_DAY), energy("sale", 1))
    assert todos(market, NOW) == [("day.gaps", preliminary)]
    market.settle()
    assert todos(market, final - SECOND) == [("day.gaps", final)]
    assert todos(market, final) == [("day.blocked", final)]
    market.store_rows(regulation("none", ALL_DAY))
    assert todos(market, final) == []


def test_a_day_before_the_first_is_a_todo_until_staff_settle_it(sweden):
    sweden.store_rows(day_ahead(50, ALL_DAY), regulation("none", ALL_DAY))
    assert todos(sweden, NOW) == [("day.ready", None)]
    sweden.settle()
    assert todos(sweden, NOW) == []
    sweden.store_rows(energy("sale", 1))
    assert todos(sweden, NOW) == [("day.changed", None)]


def test_days_with_a_deadline_come_first_and_the_rest_are_one_todo():
    market = starting(date(2026, 6, 22))
    days = "2026-06-15T00:00 2026-06-25T00:00"
    market.store_rows(day_ahead(50, days), energy("sale", 1, days))

    found = registry.todos_of(market.staff, NOW)

    days = [todo.url.split("/")[-2][-2:] for todo in found if todo.kind.startswith("day.")]
    assert days == ["22", "23", "24", "21", "20"]
    assert [todo.kind for todo in found].count("days.waiting") == 1


@pytest.mark.parametrize(("key", "due"), [("se-2024", "2026-06-25"), ("dk-2020", "2026-06-26")])
def test_staff_are_reminded_once_at_noon_of_the_due_day(key, due):
    starting(DAY, key)
    noon = moment(f"{due}T12:00")

    counts = []
    for now in (noon - SECOND, noon, noon + SECOND):
        run_due_work(now)
        counts.append(Notification.objects.count())

    assert counts == [0, 1, 1]


def test_nobody_is_reminded_of_a_settled_day():
    market = starting(DAY)
    market.store_rows(day_ahead())
    market.settle()

    run_due_work(moment("2026-06-25T12:00"))

    assert not Notification.objects.exists()


def test_a_statement_is_a_todo_until_it_is_checked(sweden, run):
    final = moment("2026-07-07T00:00")
    assert todos(sweden, final - SECOND, "Alpha") == [("statement.unchecked", final)]
    assert todos(sweden, final, "Alpha") == [("statement.unchecked", None)]

    statement = run.statements.get(party__name="Alpha")
    sweden.browser("Alpha").post(f"/statements/{statement.pk}/check/")

    assert (todos(sweden, NOW, "Alpha"), len(todos(sweden, NOW, "Beta"))) == ([], 1)


def test_lists_and_todos_make_as_many_queries_for_many_rows_as_for_few():
    market = starting(date(2026, 6, 1))
    lists = ["days/", "estimates/", "runs/", "statements/", "volumes/", "events/"]
    requests = [(market.browser(), f"/{path}") for path in ["", *lists]]
    requests += [(market.api(), f"/api/v1/{path}") for path in ["todos/", *lists]]
    requests += [(market.browser("B0"), path) for path in ("/", "/statements/", "/volumes/")]

    def query_counts(days):
        """Every other day is settled."""
        for n in days:
            when = f"2026-06-{n:02}T10:00 2026-06-{n:02}T10:15"
            volumes = (energy("consumption", 1, when, brp=f"B{brp}") for brp in range(n // 4 + 1))
            market.store_rows(day_ahead(50, when), bases.event("blackout", when), *volumes)
            if n % 2:
                market.settle(date(2026, 6, n))
        counts = {}
        for number, (client, url) in enumerate(requests):
            client.get(url)  # The first request also notes that its token or session was used.
            with CaptureQueriesContext(connection) as queries:
                assert client.get(url).status_code == 200
            counts[number, url] = len(queries)
        return counts

    assert query_counts(range(1, 3)) == query_counts(range(3, 14))
