"""Which run corrects an objection's day, and what that means for the party (RUN-2)."""

from datetime import datetime
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from portal.core.access import Actor, Role
from portal.core.formatting import day_label, money
from portal.markets.models import MarketDay
from portal.objections.disputed import sums_in_role
from portal.objections.models import ObjectedDay, Objection
from portal.objections.raising import tell
from portal.runs.models import Run, Statement
from portal.runs.stored import unpack_details
from settlement.billing.sums import BRP_CHARGES
from settlement.periods import period_start, to_instant


class Change(NamedTuple):
    run: Run
    cents: int

    def __str__(self) -> str:
        amount = f"{money(abs(self.cents))} {self.run.book.currency}"
        if not self.cents:
            return _("no change in the sum")
        return (
            _("%s in the party's favour") if self.cents > 0 else _("%s against the party")
        ) % amount


def _disputed_figures(objection: Objection, statement: Statement | None) -> tuple[Any, Any]:
    """A change in another role, zone or period is no correction of what was objected to."""
    if statement is None:
        return [], {}
    is_brp, period_s = objection.role == Role.BRP, statement.run.book.period_s
    zone = objection.line.zone if objection.line else ""
    start = to_instant(objection.period_start) if objection.period_start else None
    lines = [
        (line.zone, line.start, line.charge, line.product or "", line.quantity, line.amount_cents)
        for line in unpack_details(statement.details, "").lines
        if (line.charge in BRP_CHARGES) == is_brp
        and zone in ("", line.zone)
        and start in (None, period_start(line.start, period_s))
    ]
    # Volumes carry fees, and can change while the imbalance stays.
    volumes = statement.volumes_wh if is_brp and start is None else {}
    return sorted(lines), {name: own for name, own in volumes.items() if zone in ("", name)}


def change_by(run: Run, day: ObjectedDay) -> Change | None:
    """Return what a run makes of the day, or None if it leaves what is disputed as it was."""
    objection = day.objection
    own = Statement.objects.filter(party=day.party_id).select_related("run")
    before, after = (own.filter(run=pk).first() for pk in (day.from_run_id, run.pk))
    if _disputed_figures(objection, before) == _disputed_figures(objection, after):
        return None
    old, new = (
        sum(s.amount_cents for s in sums_in_role(one, objection.role)) for one in (before, after)
    )
    return Change(run, new - old)


def runs_since(day: ObjectedDay) -> list[Run]:
    """The earliest first, up to the one that corrected it."""
    first = day.from_run
    later = Run.objects.filter(tso=first.tso_id, day=day.day, number__gt=first.number)
    return list(
        (later.filter(number__lte=day.to_run.number) if day.to_run else later).order_by("number")
    )


def latest_run(day: ObjectedDay) -> Run:
    done = (run for run in reversed(runs_since(day)) if run.state == Run.State.DONE)
    return next(done, day.from_run)


def change_so_far(day: ObjectedDay) -> Change | None:
    return None if (run := latest_run(day)) == day.from_run else change_by(run, day)


def is_outdated(day: ObjectedDay) -> bool:
    """Whether an input has changed since the day's last run."""
    found = MarketDay.objects.get(tso=day.from_run.tso_id, day=day.day)
    return found.state != MarketDay.State.SETTLED


def record_change(day: ObjectedDay, change: Change, actor: Actor, now: datetime) -> None:
    day.to_run, day.difference_cents, day.is_awaited = change.run, change.cents, False
    day.save()
    objection = day.objection
    text = _("%(objection)s: %(day)s is corrected, with %(change)s. It goes on the next invoice")
    if change.run.kind != Run.Kind.CORRECTION:
        text = _(
            "%(objection)s: %(day)s is corrected, with %(change)s. Its week's invoice has that"
        )
    about = {"objection": objection, "day": day_label(day.day), "change": change}
    tell("corrected", text % about, objection, actor, now)
    if not objection.days.filter(is_awaited=True).exists():
        objection.state = Objection.State.UPHELD
        objection.save(update_fields=["state"])


def follow_run(run: Run, now: datetime) -> None:
    for day in ObjectedDay.objects.filter(objection__tso=run.tso_id, day=run.day, is_awaited=True):
        if change := change_by(run, day):
            record_change(day, change, Actor.system(run.tso_id), now)
