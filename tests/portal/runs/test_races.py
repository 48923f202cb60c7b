"""Requests that really arrive together, each on a connection of its own."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Barrier

import pytest
from django.db import connection

from portal.core import jobs
from portal.core.models import Notification
from portal.core.refusals import Refused
from portal.markets.days import version_of
from portal.markets.events import record_event
from portal.markets.models import Event, MarketDay, PriceSeries
from portal.markets.prices import PriceKey, edit_prices
from portal.parties.models import Party
from portal.positions.models import VolumeSeries
from portal.runs.due import start_due_runs
from portal.runs.execution import execute_run
from portal.runs.models import Run, Statement
from portal.runs.operations import start_run
from settlement.periods import to_utc
from tests import bases
from tests.bases import day_ahead, energy
from tests.market import DAY, NOW, PRICES, VOLUMES, totals
from tests.portal.runs.scheduled import FINAL, ScheduledMarket

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


@pytest.fixture(autouse=True)
def _tests_play_the_worker(monkeypatch):
    monkeypatch.setattr(jobs, "send_task", lambda *arguments: None)


def together(*calls):
    """Return each call's result, or its refusal."""
    barrier = Barrier(len(calls))

    def call(function):
        try:
            connection.ensure_connection()
            barrier.wait(timeout=30)
            return function()
        except Refused as refusal:
            return refusal
        finally:
            connection.close()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(call, calls))


@pytest.mark.rule("RUN-2")
def test_simultaneous_ticks_and_staff_give_one_final_run():
    market = ScheduledMarket()
    market.fill()

    by_hand = partial(start_run, actor=market.staff, day=DAY, now=FINAL)
    together(by_hand, *[partial(start_due_runs, FINAL)] * 3)

    assert Run.objects.get().kind == "final"


def test_simultaneous_starts_and_workers_give_one_run(sweden):
    sweden.store(PRICES | VOLUMES)

    runs = together(*[partial(start_run, actor=sweden.staff, day=DAY, now=NOW)] * 4)
    together(*[partial(execute_run, run.pk, now=NOW) for run in runs])

    assert totals(Run.objects.get()) == {"Alpha": -8_000, "Beta": 4_000}
    assert (Statement.objects.count(), Notification.objects.count()) == (2, 2)


def test_simultaneous_imports_for_one_new_party_are_all_stored(sweden):
    kinds = ("production", "consumption", "purchase", "sale")
    uploads = [sweden.preview(sweden.files(energy(kind, 1))) for kind in kinds]

    together(*(partial(sweden.confirm, upload) for upload in uploads))

    assert {upload.state for upload in uploads} == {"applied"}
    assert (VolumeSeries.objects.count(), Party.objects.count()) == (4, 1)


def test_of_simultaneous_imports_into_one_series_the_later_ones_ask_again(sweden):
    hours = [f"1{n}:00 1{n + 1}:00" for n in range(3)]
    uploads = [sweden.preview(sweden.files(day_ahead(50, hour))) for hour in hours]

    for waiting in (3, 2, 1):
        ready = [upload for upload in uploads if upload.state == "ready"]
        assert len(ready) == waiting
        together(*(partial(sweden.confirm, upload) for upload in ready))

    assert PriceSeries.objects.get(is_current=True).missing_quarters == 96 - 12


def test_an_import_beside_a_run_is_in_its_result_or_marks_the_day(sweden):
    sweden.store_rows(day_ahead(50), energy("sale", 1))
    for mwh in range(2, 7):
        upload = sweden.preview(sweden.files(energy("sale", mwh)))

        run, _upload = together(sweden.settle, partial(sweden.confirm, upload))

        is_in_result = totals(run) == {"Bravo": -5_000 * mwh}
        assert MarketDay.objects.get().state == ("settled" if is_in_result else "changed")


def test_of_simultaneous_editors_only_one_saves(sweden):
    edit = partial(
        edit_prices,
        actor=sweden.staff,
        day=DAY,
        seen_version=version_of(sweden.tso.pk, DAY),
        now=NOW,
    )
    key = PriceKey("day_ahead", "price", "SE1")

    results = together(*(partial(edit, values={key: [n] * 96}) for n in range(3)))

    assert PriceSeries.objects.get().values[0] == results.index(96)


@pytest.mark.rule("PRICE-8")
def test_of_simultaneous_overlapping_events_only_one_is_recorded(sweden):
    times = {"start": to_utc(bases.at("10:00")), "end": to_utc(bases.at("11:00"))}
    record = partial(
        record_event, actor=sweden.staff, zone="SE1", kind="blackout", now=NOW, **times
    )

    together(record, record, record)

    assert Event.objects.count() == 1
