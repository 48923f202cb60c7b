from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from portal.core.models import Notification
from portal.core.tasks import run_due_work
from portal.runs import execution
from portal.runs.execution import execute_run
from portal.runs.models import Run, Statement
from portal.runs.operations import start_run
from tests import bases
from tests.bases import day_ahead, energy
from tests.market import DAY, NOW, PRICES, VOLUMES, Market, listed, totals

MORE_FOR_BETA = energy("production", 2, brp="Beta", zone="SE3")


def told():
    """Who has been notified, in order. None is the staff."""
    return list(Notification.objects.order_by("pk").values_list("party_id", flat=True))


def after_first_gathering(monkeypatch, change):
    gather, pending = execution.gather_basis, [change]

    def gather_then_change(*arguments):
        basis = gather(*arguments)
        if pending:
            pending.pop()()
        return basis

    monkeypatch.setattr(execution, "gather_basis", gather_then_change)


def test_a_run_gives_each_party_its_statement(run):
    assert totals(run) == {"Alpha": -8_000, "Beta": 4_000}


def test_a_repeated_message_changes_nothing(run):
    execute_run(run.pk, now=NOW)

    assert (Statement.objects.count(), len(told())) == (2, 2)


def test_starting_twice_gives_the_run_that_is_under_way(sweden):
    sweden.store(PRICES)

    answers = [sweden.api().post("/api/v1/runs/", {"day": DAY}, format="json") for _ in range(2)]

    assert [(a.status_code, a.json()["id"]) for a in answers] == [(202, Run.objects.get().pk)] * 2


@pytest.mark.parametrize("claimed", [False, True], ids=["lost message", "dead worker"])
def test_a_tick_takes_up_a_run_that_nobody_works_on(
    sweden, claimed, django_capture_on_commit_callbacks
):
    sweden.store(PRICES | VOLUMES)
    run = start_run(actor=sweden.staff, day=DAY, now=NOW)
    if claimed:
        Run.claim(run.pk)

    states = []
    for wait in (timedelta(seconds=1), timedelta(minutes=6)):
        with (
            time_machine.travel(timezone.now() + wait),
            django_capture_on_commit_callbacks(execute=True),
        ):
            run_due_work(NOW)
        states.append(Run.objects.get().state)

    assert states == ["running", "done"]


def test_a_slow_worker_stores_nothing_after_another_took_over(sweden, monkeypatch):
    sweden.store(PRICES | VOLUMES)

    def take_over():
        Run.release_all()
        execute_run(Run.objects.get().pk, now=NOW)

    after_first_gathering(monkeypatch, take_over)

    assert totals(sweden.settle()) == {"Alpha": -8_000, "Beta": 4_000}
    assert (Statement.objects.filter(is_current=True).count(), len(told())) == (2, 2)


def test_inputs_that_change_during_a_run_are_in_its_result(sweden, monkeypatch):
    sweden.store(PRICES | VOLUMES)
    after_first_gathering(monkeypatch, lambda: sweden.store_rows(MORE_FOR_BETA))

    assert totals(sweden.settle())["Beta"] == 8_000
    assert sweden.changed_days() == []


def test_a_run_is_not_refused_for_what_arrived_while_it_ran(sweden, monkeypatch):
    sweden.store_rows(day_ahead(), bases.award("mfrr_up", 2))
    after_first_gathering(
        monkeypatch, lambda: sweden.store_rows(bases.capacity_price("mfrr_up", 5))
    )

    assert totals(sweden.settle()) == {"Alfa": 1_000}


@pytest.mark.parametrize(
    ("key", "row", "rule", "cure"),
    [
        ("se-2024", bases.award("mfrr_up", 2), "CAP-1", bases.capacity_price("mfrr_up", 5)),
        ("se-2024", bases.fcr_plan("fcr_n", 2), "ENE-5", bases.frequency(50)),
        ("se-2027", bases.mari(direct_up=(1, None)), "PRICE-7", bases.mari(direct_up=(1, 60))),
        ("dk-2020", day_ahead(9, "10:00 10:15"), "TIME-1", day_ahead(9)),
    ],
    ids=["award", "plan", "demand", "hour"],
)
def test_a_refused_run_names_its_rule_and_leaves_the_statements(key, row, rule, cure):
    market = Market(key)
    market.store_rows(day_ahead(), energy("sale", 1))
    first = market.settle()
    market.store_rows(row)

    refused = market.settle()

    assert (refused.state, refused.faults[0]["rule"], told()[-1]) == ("refused", rule, None)
    assert Statement.objects.get(is_current=True).run == first
    assert market.changed_days() == [str(DAY)]
    assert market.api().get(f"/api/v1/runs/{refused.pk}/result.zip").status_code == 409
    market.store_rows(cure)
    assert (market.settle().state, market.changed_days()) == ("done", [])


@pytest.mark.rule("MONEY-1")
def test_charges_beyond_the_database_refuse_the_run(sweden):
    sweden.set_parameter("afrr_markup", 10**6)
    sweden.store_rows(
        day_ahead(),
        bases.capacity_price("afrr_up", 10**6),
        bases.award("afrr_up", 10**6),
        bases.available("afrr_up", 0),
    )

    run = sweden.settle()

    assert (run.state, run.faults[0]["rule"]) == ("refused", "MONEY-1")


def test_a_day_without_prices_starts_no_run(sweden):
    sweden.store(VOLUMES)

    answer = sweden.api().post("/api/v1/runs/", {"day": DAY}, format="json")

    assert (answer.status_code, Run.objects.count()) == (422, 0)


def test_a_rerun_tells_only_those_whose_lines_changed(sweden, run):
    for statement in run.statements.all():
        sweden.api(statement.party.name).post(f"/api/v1/statements/{statement.pk}/check/")
    sweden.settle()
    assert len(told()) == 2

    sweden.store_rows(MORE_FOR_BETA)
    sweden.settle()

    assert told()[2:] == [sweden.party("Beta").pk]
    states = {s["party"]: s["state"] for s in listed(sweden.api(), "statements/")}
    assert states == {"Alpha": "checked", "Beta": "unchecked"}


def test_a_party_that_drops_out_of_a_day_is_told(sweden):
    sweden.store_rows(day_ahead(), bases.activation("mfrr_up", 4, 60, id="A", brp="Alfa"))
    sweden.settle()
    sweden.store_rows(bases.activation("mfrr_up", 4, 60, id="A", bsp="Bravo"))

    sweden.settle()

    assert told().count(sweden.party("Alfa").pk) == 2
    assert listed(sweden.api("Alfa"), "statements/") == []


def test_an_old_run_keeps_its_files_and_its_statement_cannot_be_checked(sweden, run):
    urls = [f"/api/v1/runs/{run.pk}/{name}.zip" for name in ("basis", "result")]
    before = [sweden.api("Beta").get(url).content for url in urls]
    sweden.store_rows(MORE_FOR_BETA)

    sweden.settle()

    assert [sweden.api("Beta").get(url).content for url in urls] == before
    old = run.statements.get(party__name="Beta")
    assert sweden.api("Beta").post(f"/api/v1/statements/{old.pk}/check/").status_code == 409


def test_one_button_settles_every_waiting_day_that_has_prices(
    sweden, django_capture_on_commit_callbacks
):
    unpriced = energy("sale", 1, "2026-06-22T10:00 2026-06-22T10:15")
    sweden.store_rows(day_ahead(50, "2026-06-23T23:00 01:00"), unpriced)

    with django_capture_on_commit_callbacks(execute=True):
        sweden.browser().post("/days/settle/")

    states = [day["state"] for day in listed(sweden.api(), "days/")]
    assert states == ["settled", "settled", "unsettled"]
