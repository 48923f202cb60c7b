"""The clock, the reset and the one-click logins, on the empty demo."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Event

import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection, transaction
from django.urls import reverse

from portal.core import clock, registry
from portal.core.imports import operations as imports
from portal.core.models import Import
from portal.core.refusals import Conflict, Refused
from portal.core.tasks import tick
from portal.markets.models import MarketDay, PriceSeries, Tso
from portal.parties.models import Party, User
from portal.parties.operations import register_party
from portal.runs import execution
from portal.runs.models import Run
from portal.runs.operations import start_run
from portal.sandbox import api, operations
from portal.sandbox.logins import ensure_login
from portal.sandbox.models import Sandbox
from tests.market import DAY, NOW, PRICES
from tests.portal.sandbox import demo

CLOCK = "/api/v1/sandbox/clock/"
FILES = [("day_ahead.csv", PRICES["day_ahead"].encode())]


@pytest.fixture(autouse=True)
def _empty_demo(db, time_machine):
    time_machine.move_to(NOW, tick=False)
    demo.build(empty=True)


def party():
    return register_party(actor=demo.staff(), name="Alpha", roles=["brp"], now=NOW)


def reset():
    operations.reset_sandbox(actor=demo.staff())
    return demo.work()


@pytest.mark.django_db(transaction=True)
def test_staff_move_the_clock_through_the_api_and_it_runs_on(time_machine):
    assert demo.api().get(CLOCK).json()["now"] == "2026-06-25T08:00:00Z"
    moved = demo.api().post(CLOCK, {"now": "2026-06-27T12:00:00+02:00"}, format="json")
    assert (moved.status_code, moved.json()["now"]) == (200, "2026-06-27T10:00:00Z")
    time_machine.shift(60)
    assert demo.api().get(CLOCK).json()["now"] == "2026-06-27T10:01:00Z"


def test_a_jump_that_is_still_under_way_answers_202(monkeypatch):
    monkeypatch.setattr(api, "_WAIT_S", 0)
    moved = demo.api().post(CLOCK, {"now": "2026-06-27T10:00Z"}, format="json")
    assert (moved.status_code, moved.json()["moving_to"]) == (202, "2026-06-27T10:00:00Z")


@pytest.mark.parametrize("jump", [timedelta(seconds=-1), timedelta(days=400, seconds=1)])
def test_the_clock_moves_neither_back_nor_too_far(jump):
    with pytest.raises(Refused):
        demo.move(NOW + jump)
    assert clock.now() == NOW


def test_a_jump_under_way_can_be_lengthened_but_not_shortened():
    operations.move_clock(actor=demo.staff(), now=NOW + timedelta(hours=2))
    with pytest.raises(Refused):
        demo.move(NOW + timedelta(hours=1))
    demo.move(NOW + timedelta(hours=3))
    assert clock.now() == NOW + timedelta(hours=3)


def test_a_party_neither_moves_the_clock_nor_resets():
    actor = ensure_login(Tso.objects.first(), party(), now=NOW).actor("")
    with pytest.raises(PermissionDenied):
        operations.move_clock(actor=actor, now=NOW + timedelta(hours=1))
    with pytest.raises(PermissionDenied):
        operations.reset_sandbox(actor=actor)


def test_a_jump_stops_at_each_due_instant_in_order(monkeypatch):
    seen = []
    spy = registry.DueWork(lambda now: seen.append((now, clock.now())))
    monkeypatch.setattr(registry, "due_work", [*registry.due_work, spy])
    assert demo.move(NOW + timedelta(days=1)).state == "ready"
    # Noon's reminders, midnight, the morning's feed, and the goal.
    assert seen == [(NOW + timedelta(hours=hours),) * 2 for hours in (2, 14, 20, 24)]
    assert [str(day) for day in MarketDay.objects.all()] == ["2026-06-25"] * 3


def test_work_that_can_wait_runs_at_its_own_instants_and_on_arrival(monkeypatch):
    seen, own = [], NOW + timedelta(hours=3)
    spy = registry.DueWork(seen.append, lambda after: own if after < own else None, can_wait=True)
    monkeypatch.setattr(registry, "due_work", [*registry.due_work, spy])
    demo.move(NOW + timedelta(days=1))
    assert seen == [own, NOW + timedelta(days=1)]


def test_a_tick_leaves_the_work_to_a_jump_and_sends_a_lost_jump_again(monkeypatch, time_machine):
    seen = []
    monkeypatch.setattr(registry, "due_work", [registry.DueWork(seen.append)])
    operations.move_clock(actor=demo.staff(), now=NOW + timedelta(hours=2))
    time_machine.shift(31)
    tick()
    assert (seen, Sandbox.objects.get().sent_at) == ([], NOW + timedelta(seconds=31))
    demo.work()
    tick()
    assert seen == [NOW + timedelta(hours=2)] * 2


def test_a_reset_sets_the_clock_back_and_signs_everyone_out(client):
    client.post(reverse("sandbox:sign_in_staff", args=["NO"]))
    demo.move(NOW + timedelta(days=1))
    assert reset().state == "ready"
    assert (clock.now(), client.get("/").status_code) == (NOW, 302)


@pytest.mark.parametrize("state", ["building", "resetting", "moving"])
def test_a_reset_waits_for_the_demos_own_work(state):
    Sandbox.objects.update(state=state)
    with pytest.raises(Conflict):
        operations.reset_sandbox(actor=demo.staff())


def test_a_build_that_fails_after_a_reset_says_so(monkeypatch):
    Sandbox.objects.update(is_empty=False)
    monkeypatch.setattr(operations, "build_history", lambda progress, now: 1 / 0)
    assert reset().state == "failed"


def reset_after(monkeypatch, module, name):
    step = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: (step(*arguments), reset())[0])


def test_a_run_that_a_reset_overtakes_stores_nothing(monkeypatch):
    imports.import_at_once(actor=demo.staff(), kind="market-data", files=FILES, now=NOW)
    run = start_run(actor=demo.staff(), day=DAY, now=NOW)
    reset_after(monkeypatch, execution, "_compute")
    execution.execute_run(run.pk)
    assert not (Run.objects.exists() or MarketDay.objects.exists())


def test_an_import_that_a_reset_overtakes_stores_nothing(monkeypatch):
    upload = imports.upload_files(actor=demo.staff(), kind="market-data", files=FILES, now=NOW)
    imports.process_import(upload.pk)
    imports.confirm_import(actor=demo.staff(), import_id=upload.pk, accept=True, now=NOW)
    reset_after(monkeypatch, imports, "_plan")
    imports.process_import(upload.pk)
    assert not (Import.objects.exists() or PriceSeries.objects.exists())


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_a_reset_waits_for_a_change_that_is_being_stored_and_erases_it_too():
    written = Event()

    def change():
        try:
            with transaction.atomic(), connection.cursor() as cursor:
                party()
                written.set()
                for _ in range(500):  # Until the reset waits for this transaction.
                    cursor.execute(
                        "SELECT pg_sleep(0.01), count(*) FROM pg_locks WHERE NOT granted"
                    )
                    if cursor.fetchone()[1]:
                        break
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as other:
        changing = other.submit(change)
        written.wait(10)
        assert reset().state == "ready"
        changing.result()
    assert not Party.objects.exists()


def test_one_click_signs_in_for_a_new_party_whatever_addresses_are_taken(client):
    User.objects.for_email("brp.se.2@kvart.example")
    client.post(reverse("sandbox:sign_in_party", args=["SE", party().pk]))
    assert client.get("/").context["actor"].organisation == "Alpha"


def test_one_click_opens_no_database_that_is_not_a_demo(client):
    Sandbox.objects.all().delete()
    assert client.post(reverse("sandbox:sign_in_staff", args=["SE"])).status_code == 403
    assert "_auth_user_id" not in client.session
