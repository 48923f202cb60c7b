"""When a week is drafted, and which runs it bills (INV-1, RUN-2)."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.formatting import day_label
from portal.core.refusals import Conflict, Refused
from portal.invoices.drafts import account_of, refresh_drafts
from portal.invoices.models import Extra, Inclusion, Week
from portal.invoices.models.weeks import week_label
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.markets.operating import operation
from portal.runs.models import Run
from settlement.working_days import monday_of, week_days, working_days_after


class ComingWeek(NamedTuple):
    """A week that is not drafted, and has at least one final day."""

    first_day: date
    waiting_days: list[date]
    """Those that are not final."""
    draft_day: date | None

    @property
    def label(self) -> str:
        return week_label(self.first_day)


def _billed(tso_id: int) -> QuerySet[Inclusion]:
    return Inclusion.objects.filter(week__tso=tso_id, day=OuterRef("day"))


def coming_weeks(tso: Tso) -> list[ComingWeek]:
    finals = Run.objects.binding().filter(tso=tso, kind=Run.Kind.FINAL, day__gte=tso.first_day)
    weeks: dict[date, dict[date, date]] = defaultdict(dict)
    for day, at in finals.exclude(Exists(_billed(tso.pk))).values_list("day", "finished_at"):
        weeks[monday_of(day)][day] = day_of(at) if at else day
    calendar, found = Calendar(tso.pk), []
    drafted = set(
        Week.objects.filter(tso=tso, first_day__in=weeks).values_list("first_day", flat=True)
    )
    for monday in sorted(weeks.keys() - drafted):
        days = (day for day in week_days(monday) if day >= tso.first_day and calendar.rulebook(day))
        waiting = [day for day in days if day not in weeks[monday]]
        draft_day = None if waiting else working_days_after(max(weeks[monday].values()))
        found.append(ComingWeek(monday, waiting, draft_day))
    return found


def unbilled_corrections(tso_id: int) -> QuerySet[Run]:
    """Binding runs that came after the one that was last billed for their day."""
    later = _billed(tso_id).filter(run__number__gte=OuterRef("number"))
    return Run.objects.binding().filter(Exists(_billed(tso_id)), ~Exists(later), tso=tso_id)


def _latest(runs: Iterable[Run]) -> dict[date, Run]:
    return {run.day: run for run in sorted(runs, key=lambda run: run.number)}


def _include_runs(week: Week) -> None:
    own = Run.objects.binding().filter(tso=week.tso_id, day__range=(week.first_day, week.last_day))
    corrections = _latest(unbilled_corrections(week.tso_id))
    billed = Inclusion.objects.filter(week__tso=week.tso_id, day__in=corrections)
    earlier = _latest(inclusion.run for inclusion in billed.select_related("run"))
    calendar = Calendar(week.tso_id)
    for day, run in (corrections | _latest(own)).items():
        rates = calendar.fee_cents(day)
        week.inclusions.create(day=day, run=run, earlier_run=earlier.get(day), fee_cents=rates)


def _take_extras(week: Week) -> None:
    """An amount goes on waiting where the party's invoice of this week is issued."""
    closed = {*map(account_of, week.invoices.issued().filter(credits=None, reversal=None))}
    for extra in Extra.objects.filter(tso=week.tso_id, week=None, withdrawn_at=None):
        if (extra.party_id, extra.role, extra.currency) not in closed:
            extra.week = week
            extra.save(update_fields=["week"])


@operation(STAFF, Right.FINANCE)
def draft_week(*, actor: Actor, first_day: date, now: datetime) -> Week:
    """Draft the week that begins on that Monday. One that is drafted is returned as it is."""
    if week := Week.objects.visible_to(actor).filter(first_day=first_day).first():
        return week
    weeks = {week.first_day: week for week in coming_weeks(Tso.objects.get(pk=actor.tso_id))}
    coming = weeks.get(first_day)
    if coming is None or coming.draft_day is None:
        raise Refused("INV-1", _("A week is invoiced when all its days are final."))
    if day_of(now) < coming.draft_day:
        message = _("The week is invoiced on %(day)s, the first working day after it became final.")
        raise Refused("INV-1", message % {"day": day_label(coming.draft_day)})
    week = Week.objects.create(tso_id=actor.tso_id, first_day=first_day, drafted_at=now)
    _include_runs(week)
    _take_extras(week)
    text = _("%(week)s is drafted. Invoices to review: %(count)d")
    summary = text % {"week": week, "count": len(refresh_drafts(week))}
    audit.announce("week.drafted", summary, actor=actor, subject=week, at=now, to=[None])
    return week


def takes_new_runs(week: Week) -> bool:
    """Once an invoice is issued or a later week drafted, its runs are what others build on."""
    later = Week.objects.filter(tso=week.tso_id, pk__gt=week.pk)
    return not (later.exists() or week.invoices.issued().exists())


@operation(STAFF, Right.FINANCE)
def redraft_week(*, actor: Actor, week_id: int, now: datetime) -> Week:
    week = Week.objects.visible_to(actor).get(pk=week_id)
    if takes_new_runs(week):
        week.inclusions.all().delete()
        _include_runs(week)
    elif not week.invoices.unissued().exists():
        raise Conflict(_("All the week's invoices are issued. Credit one to have it made anew."))
    _take_extras(week)
    text = _("Drafted %(week)s again. Invoices that changed: %(count)d")
    summary = text % {"week": week, "count": len(refresh_drafts(week))}
    audit.record("week.redrafted", summary, actor=actor, subject=week, at=now)
    return week


def draft_due_weeks(now: datetime) -> None:
    for tso in Tso.objects.all():
        for week in coming_weeks(tso):
            if week.draft_day and week.draft_day <= day_of(now):
                draft_week(actor=Actor.system(tso.pk), first_day=week.first_day, now=now)
