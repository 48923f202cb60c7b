from datetime import date, datetime, timedelta

from django.apps import apps
from django.db import connection, transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.core import audit, clock, registry
from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import moment_label
from portal.core.frozen import thawed
from portal.core.refusals import Conflict, Refused
from portal.core.tasks import run_due_work
from portal.markets.models import Tso
from portal.parties.models import User
from portal.sandbox.capacity import finish_clearings
from portal.sandbox.estimates import finish_runs
from portal.sandbox.history import build_history, create_markets
from portal.sandbox.models import Sandbox

State = Sandbox.State
_AUCTIONED_BEFORE_ARRIVAL = timedelta(days=7)
_LONGEST_JUMP = timedelta(days=400)


@transaction.atomic
def open_sandbox(*, empty: bool) -> Sandbox:
    """Return the database's sandbox. A new one has its logins at once, and its history soon."""
    if sandbox := Sandbox.objects.first():
        if not sandbox.is_working and not sandbox.is_empty and sandbox.fed_until is None:
            sandbox.queue(State.BUILDING)  # The last build failed.
        return sandbox
    if Tso.objects.exists():
        message = _("This database holds a real installation. The demo needs one of its own.")
        raise Refused("", message)
    sandbox = Sandbox(is_empty=empty)
    sandbox.queue(State.BUILDING)
    create_markets(with_companies=not empty, now=timezone.now())
    return sandbox


def _idle_sandbox(actor: Actor) -> Sandbox:
    actor.require(STAFF, Right.ADMINISTER)
    sandbox = Sandbox.objects.select_for_update().get()
    if sandbox.state in (State.BUILDING, State.RESETTING):
        raise Conflict(_("The demo is still being built. Try again when that is done."))
    return sandbox


@transaction.atomic
def move_clock(*, actor: Actor, now: datetime) -> Sandbox:
    """Move the clock forward to `now`. A worker steps through all that falls due on the way."""
    sandbox = _idle_sandbox(actor)
    present = clock.now()
    # The clock is shown and sent in whole seconds.
    if now < (sandbox.target or present).replace(microsecond=0):
        message = _("The clock only moves forward. Give a time after %(time)s.")
        raise Refused("", message % {"time": moment_label(sandbox.target or present)}, field="now")
    if now - present > _LONGEST_JUMP:
        message = _("The clock moves at most %(days)d days at a time.")
        raise Refused("", message % {"days": _LONGEST_JUMP.days}, field="now")
    sandbox.target = now
    if sandbox.state == State.MOVING:
        sandbox.save(update_fields=["target"])
    else:
        sandbox.queue(State.MOVING)
    summary = _("Moved the demo's clock to %(time)s") % {"time": moment_label(now)}
    audit.record("clock.moved", summary, actor=actor, subject=sandbox, at=present)
    return sandbox


@transaction.atomic
def reset_sandbox(*, actor: Actor) -> Sandbox:
    sandbox = _idle_sandbox(actor)
    if sandbox.state == State.MOVING:
        raise Conflict(_("The clock is moving. Try again when it has arrived."))
    sandbox.queue(State.RESETTING)
    return sandbox


def work(sandbox_id: int) -> None:
    """A worker's part: reset, build or move the clock."""
    if (sandbox := Sandbox.claim(sandbox_id)) is None:
        return
    steps = {State.RESETTING: _erase, State.BUILDING: _build, State.MOVING: _move}
    while sandbox.is_working and Sandbox.objects.filter(state=sandbox.state).exists():
        with sandbox.ending_on_error():
            steps[State(sandbox.state)](sandbox)


def _build(sandbox: Sandbox) -> None:
    if not sandbox.is_empty:
        build_history(sandbox.report, clock.now())
        finish_runs(clock.now())  # Today's are part of a complete history.
    sandbox.finish(State.READY, faults=[])


@transaction.atomic
def _erase(sandbox: Sandbox) -> None:
    # Every change locks or refers to one of these, so it ends before this or fails after it.
    Sandbox.objects.select_for_update().get()
    list(Tso.objects.select_for_update().order_by("pk"))
    list(User.objects.select_for_update().order_by("pk"))
    # Foreign keys are checked at the commit, so the order of the tables does not matter.
    with thawed(), connection.cursor() as cursor:
        for model in apps.get_models(include_auto_created=True):
            if model is not Sandbox and model._meta.app_label not in ("auth", "contenttypes"):
                cursor.execute(f"DELETE FROM {connection.ops.quote_name(model._meta.db_table)}")
    unbuilt = dict.fromkeys(("target", "fed_until", "bid_until"))
    sandbox.finish(State.BUILDING, offset=timedelta(), faults=[], **unbuilt)
    create_markets(with_companies=not sandbox.is_empty, now=timezone.now())


def _move(sandbox: Sandbox) -> None:
    began = clock.now()
    while True:
        with transaction.atomic():
            row = Sandbox.objects.select_for_update().get()
            target, now = row.target, clock.now()
            if target is None or now >= target:
                sandbox.finish(State.READY, target=None, faults=[])
                return
            instants = {due: due.next_instant(now) or target for due in registry.due_work}
            step = min(target, *instants.values())
            Sandbox.objects.update(offset=max(row.offset, step - timezone.now()))
        sandbox.report(moment_label(step), (step - began) / (target - began))
        waiting = [due for due, at in instants.items() if due.can_wait and step < min(at, target)]
        run_due_work(step, without=waiting)
        finish_clearings(step)
        finish_runs(step)


def is_moving() -> bool:
    """A jump does the due work itself, so a tick only sees to it that the jump has a worker."""
    Sandbox.resend_lost(None)
    return Sandbox.objects.filter(state=State.MOVING).exists()


def first_auction_day() -> date:
    """A long jump would otherwise spend minutes on auctions that nobody looks at."""
    target = Sandbox.objects.values_list("target", flat=True).first()
    return clock.day_of(target) - _AUCTIONED_BEFORE_ARRIVAL if target else date.min
