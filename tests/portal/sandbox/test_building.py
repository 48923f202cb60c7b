"""Shortened histories, to try the build on awkward dates and with interruptions."""

from contextlib import suppress
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from portal.applications.models import Application
from portal.core.models import Import
from portal.core.refusals import Refused
from portal.core.tasks import tick
from portal.markets.models import Event, MarketDay, PriceSeries, Tso
from portal.parties.models import Party
from portal.resources.models import Resource
from portal.runs.models import Run
from portal.sandbox import admissions, days, dispatch, fleets, history, operations, weeks
from portal.sandbox.cast import MARKETS
from portal.sandbox.logins import login_list
from portal.sandbox.models import Sandbox
from portal.sandbox.synthetic import synthetic_basis
from settlement.engine import settle
from settlement.rulebooks import all_rulebooks
from tests.market import NOW
from tests.portal.sandbox import demo


@pytest.fixture
def short(monkeypatch):
    monkeypatch.setattr(history, "HISTORY_DAYS", 4)
    for module in (history, dispatch):
        monkeypatch.setattr(module, "MARKETS", [MARKETS[0]._replace(rivals=())])
    monkeypatch.setattr(weeks, "INVOICED_WEEKS", {})
    monkeypatch.setattr(fleets, "HEAT_PUMPS", 3)
    monkeypatch.setattr(admissions, "WAITING_APPLICATIONS", {"SE": 2})


def test_the_empty_demo_has_three_tsos_with_staff_and_no_market_data():
    assert demo.build(empty=True).state == "ready"
    tick()
    logins = [(login["tso"], login["party"], login["roles"]) for login in login_list()]
    assert logins == [(country, None, ["staff"]) for country in ("SE", "NO", "DK")]
    assert not any(model.objects.exists() for model in (Party, MarketDay, PriceSeries, Import, Run))


def test_a_real_installation_is_never_made_a_demo(sweden):
    with pytest.raises(Refused):
        operations.open_sandbox(empty=True)
    assert Tso.objects.count() == 1


@pytest.mark.parametrize(
    ("moment", "event"),
    [
        ("2027-03-29 00:00:01", "blackout"),  # Just after the short day.
        ("2026-10-26 05:59", "blackout"),  # Yesterday was the long day.
        ("2028-03-01 23:59", "strategic_reserve"),  # In season, after a leap day.
    ],
)
def test_the_history_builds_at_any_time_of_the_year(short, time_machine, moment, event):
    now = datetime.fromisoformat(moment).replace(tzinfo=ZoneInfo("Europe/Stockholm"))
    time_machine.move_to(now.timestamp(), tick=False)
    assert demo.build().state == "ready"
    tick()
    yesterday = "settled" if now.hour >= 9 else "unsettled"
    past = MarketDay.objects.filter(day__lt=now.date())
    assert [day.state for day in past] == [yesterday] + ["settled"] * 5
    assert {run.state for run in Run.objects.all()} == {"done"}
    assert Event.objects.get().kind == event
    assert all(run.finished_at <= now for run in Run.objects.all())
    assert all(demo.todo_kinds(member.actor("")) for member in demo.logins())


@pytest.mark.parametrize("book", all_rulebooks().values(), ids=lambda book: book.key)
def test_the_short_day_settles_for_every_company_under_every_rulebook(book):
    market = next(market for market in MARKETS if market.country == book.country)
    result = settle(synthetic_basis(market, book, date(2027, 3, 28)), book)
    assert not result.warnings
    assert set(result.totals_cents()) == {company.name for company in market.companies}


@pytest.mark.parametrize(("cause", "state"), [(SystemExit, "building"), (OSError, "failed")])
def test_a_build_that_was_cut_off_goes_on_at_the_next_start(
    short, time_machine, monkeypatch, cause, state
):
    time_machine.move_to(NOW)
    execute_run = days.execute_run

    def cut_off(run_id, now):
        if Run.objects.count() == 3:
            raise cause
        execute_run(run_id, now=now)

    with monkeypatch.context() as patch, suppress(SystemExit):
        patch.setattr(days, "execute_run", cut_off)
        demo.build()
    assert (Sandbox.objects.get().state, Run.objects.count()) == (state, 2)
    Sandbox.release_all()
    assert demo.build().state == "ready"
    assert [(run.number, run.state) for run in Run.objects.all()] == [(1, "done")] * 6
    assert (Import.objects.filter(kind="market-data").count(), Event.objects.count()) == (8, 1)
    assert Application.objects.filter(state="accepted").count() == 5


def _contents():
    return (
        sorted(Application.objects.values_list("party__name", "party__company_number", "state")),
        sorted(Resource.objects.values_list("name", "points__code")),
        login_list(),
    )


def test_admissions_that_were_cut_off_go_on_and_a_reset_builds_the_same_again(
    short, time_machine, monkeypatch
):
    time_machine.move_to(NOW)
    monkeypatch.setattr(history, "build_capacity_markets", lambda market, staff, now: None)
    monkeypatch.setattr(days, "awaits_data", lambda staff, day: False)
    with monkeypatch.context() as patch:
        patch.setattr(admissions, "leave_account_work", lambda *arguments: 1 / 0)
        assert demo.build().state == "failed"
    assert not (Application.objects.exists() or Resource.objects.exists())
    assert demo.build().state == "ready"
    built = _contents()
    assert [len(part) for part in built] == [9, 13, 7]

    Resource.objects.update(name="Changed by a visitor")
    assert demo.api().post("/api/v1/sandbox/reset/").status_code == 202
    assert demo.work().state == "ready"
    assert _contents() == built
    assert {demo.api(login).get("/api/v1/me/").status_code for login in built[2]} == {200}


@pytest.mark.parametrize(
    ("today", "in_review"),
    [
        ("2026-12-27", "2026-11-30"),
        ("2026-12-28", "2026-12-07"),
        ("2027-03-29", "2027-03-01"),  # Easter Monday, on which no week is drafted.
        ("2027-03-30", "2027-03-08"),
    ],
)
def test_the_week_in_review_is_the_latest_that_is_due(sweden, today, in_review):
    found = weeks.mondays(MARKETS[0], sweden.staff, date.fromisoformat(today))
    assert (len(found), str(found[-1])) == (4, in_review)
