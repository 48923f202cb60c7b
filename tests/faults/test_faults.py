"""The story is told again with faults, and after each step the market is as without them.

One file, so that the servers, the founding and the undisturbed story are shared.
"""

import json
import os
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import requests

from tests.faults import story
from tests.faults.site import PROGRAMS
from tests.faults.state import differences
from tests.services import wait_until

TICK = "portal.core.tasks.tick"
RUN, CLEARING = "portal.runs.tasks.execute_run", "portal.auctions.tasks.execute_clearing"
LATE_WRITES = {
    story.release: "core_auditentry",
    story.final_run: "runs_statement",
    story.gate: "obligations_award",
    story.second_order: "exchange_message",
}
"""A table that the step's transaction reaches only when it has written others."""


def tell(site, undisturbed, faults, steps=story.STEPS):
    """`faults` has, for some steps, a function that takes the step with a fault."""
    for step in steps:
        faults.get(step, lambda step: step(site))(step)
        assert differences(site.come_to_rest(), undisturbed[step]) == {}, step.__name__


def interrupt_a_worker(site, step, fault):
    with site.barring_writes(LATE_WRITES[step]) as is_held_up:
        step(site)
        site.tick_until(is_held_up, "a worker in mid-transaction")
        fault()


def interrupt_the_release(site, fault):
    """Return what the request ended with."""
    with ThreadPoolExecutor(1) as client:
        with site.barring_writes(LATE_WRITES[story.release]) as is_held_up:
            request = client.submit(story.release, site)
            wait_until(lambda: request.done() or is_held_up(), "the first invoice's number")
            fault()
        error = request.exception()
    assert site.rows("SELECT state, number FROM invoices_invoice") == [("prepared", None)] * 2
    return error


def latest_attempts(site, table):
    return site.value(f"SELECT attempts FROM {table} ORDER BY id DESC LIMIT 1")


def test_without_a_fault_the_story_reaches_every_kind_of_work(undisturbed):
    def column(table, *names):
        rows = map(json.loads, undisturbed[story.third_order][table].elements())
        return sorted(tuple(row[name] for name in names) for row in rows)

    assert column("invoices_invoice", "number", "state") == [(1, "issued"), (2, "issued")]
    assert column("activation_order", "watts") == [(5_000_000,), (6_000_000,), (7_000_000,)]
    assert column("runs_run", "day", "kind", "state") == [
        ("2026-06-07", "final", "done"),
        ("2026-06-14", "final", "done"),
        ("2026-06-14", "preliminary", "done"),
        ("2026-06-26", "preliminary", "done"),
    ]
    assert ("2026-06-28", "cleared") in column("auctions_auction", "day", "state")
    assert column("obligations_transferhour", "state") == [("confirmed",)] * 2


def test_workers_are_killed_during_a_release_a_run_a_clearing_and_an_order(running, undisturbed):
    with running() as site:

        def kill_the_web_server(step):
            error = interrupt_the_release(site, lambda: site.restart("web"))
            assert isinstance(error, requests.ConnectionError)
            step(site)

        def kill_the_worker(step):
            interrupt_a_worker(site, step, lambda: site.restart("worker"))

        def kill_one_of_its_processes(step):
            interrupt_a_worker(site, step, lambda: os.kill(site.held_up_process(), signal.SIGKILL))

        faults = {
            story.release: kill_the_web_server,
            story.final_run: kill_the_worker,
            story.gate: kill_one_of_its_processes,
            story.second_order: kill_one_of_its_processes,
        }
        tell(site, undisturbed, faults)
        assert site.rows("SELECT day FROM runs_run WHERE attempts = 2") == [(story.FINAL_DAY,)]
        assert latest_attempts(site, "auctions_clearing") == 2


def test_postgresql_crashes_during_a_release_a_run_a_clearing_and_an_order(
    running, undisturbed, postgres
):
    """No process of Kvart's is restarted."""
    with running() as site:

        def restart():
            postgres.stop()
            postgres.start()

        def during_the_release(step):
            assert str(interrupt_the_release(site, restart)).startswith("500: ")
            step(site)

        faults = dict.fromkeys(LATE_WRITES, lambda step: interrupt_a_worker(site, step, restart))
        tell(site, undisturbed, faults | {story.release: during_the_release})
        assert site.rows("SELECT day FROM runs_run WHERE attempts = 2") == [(story.FINAL_DAY,)]
        assert latest_attempts(site, "auctions_clearing") == 2


def test_bids_and_transfers_are_accepted_while_redis_is_down_or_hangs(running, undisturbed, redis):
    """No process of Kvart's is restarted, and the clearing that staff ask for is only delayed."""
    with running() as site:

        def while_it_is_down(step):
            redis.stop()
            step(site)
            assert latest_attempts(site, "auctions_clearing") == 0
            redis.start()

        def while_it_hangs(step):
            redis.freeze()
            step(site)
            redis.stop()
            redis.start()

        faults = {story.bid: while_it_is_down, story.transfer: while_it_hangs}
        tell(site, undisturbed, faults)


def test_redis_is_emptied_while_it_holds_a_run_and_a_clearing(running, undisturbed, redis):
    with running() as site:
        queue = f"kvart:{site.folder.name}:celery"

        def lose_the_job(step):
            worker = site.processes["worker"].popen
            table = "runs_run" if step is story.final_run else "auctions_clearing"
            with site.barring_writes(table) as is_held_up:
                step(site)
                site.tick_until(is_held_up, "a tick that makes the job")
                # Its child goes on and sends the job, which nobody then takes.
                worker.send_signal(signal.SIGSTOP)
                os.waitpid(worker.pid, os.WUNTRACED)
                wait_until(lambda: not redis.client.info()["blocked_clients"], "the last poll")
            wait_until(lambda: redis.client.llen(queue), "the job's message")
            redis.client.flushall()
            worker.send_signal(signal.SIGCONT)

        tell(site, undisturbed, dict.fromkeys((story.final_run, story.gate), lose_the_job))


def test_every_task_is_delivered_twice(running, undisturbed):
    with running(SEND_TWICE=1) as site:

        def race(step):
            """Both ticks have found the work due before either has stored it."""
            with site.barring_writes(races[step]) as is_held_up:
                step(site)
                site.tick_until(lambda: is_held_up(2), "both ticks")

        races = {
            story.first_order: "activation_order",
            story.final_run: "runs_run",
            story.gate: "auctions_clearing",
        }
        tell(site, undisturbed, dict.fromkeys(races, race))

        def jobs():
            return Counter(task for task in site.tasks() if task[0] != TICK)

        wait_until(lambda: set(jobs().values()) == {2}, "every second delivery")
        twice = {name for (name, _id), count in Counter(site.tasks()).items() if count == 2}
        assert twice == {TICK, RUN, CLEARING}
        assert differences(site.come_to_rest(), undisturbed[story.third_order]) == {}


def test_everything_stops_for_a_day(running, undisturbed, postgres, redis):
    with running() as site:
        tell(site, undisturbed, {}, story.STEPS[: story.STEPS.index(story.first_order) + 1])
        site.kill(*PROGRAMS)
        for server in (postgres, redis):
            server.stop()
            server.start()
        story.third_order(site)
        site.start(*PROGRAMS)
        site.come_to_rest()
        # A result that is overdue is for staff to publish.
        site.post("staff", f"auctions/{story.sundays_auction(site)}/publish/")
        found = differences(site.come_to_rest(), undisturbed[story.third_order])

    def changed(table, column):
        return tuple(sorted(row[column] for row in rows) for rows in found.pop(table))

    # Saturday morning's 6 MW are never sent. The afternoon's order is, and all else is the same.
    assert changed("activation_order", "watts") == ([6_000_000], [])
    assert changed("exchange_reportedorder", "watts") == ([6_000_000], [])
    assert changed("exchange_message", "kind") == (["energy_result", "order"], [])
    assert changed("activation_selection", "state") == (["met"], ["late"])
    assert changed("activation_selectionfiles", "bars") == ([{}], [])
    assert changed("core_auditentry", "action") == (
        ["auction.cleared", "auction.published", "order.placed", "selection.met"],
        ["auction.published", "auction.review", "selection.late"],
    )
    untold, [late, overdue] = changed("core_notification", "text")
    assert "08:00–08:15" in late and "nothing was ordered" in late and "6 MW up in SE3" in late
    assert "waits for your review" in overdue
    assert (untold, found) == ([], {})
