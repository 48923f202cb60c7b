"""Who owes which plans, and has not sent them."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.access import Actor, Right, Role
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import day_label, spans_label
from portal.core.registry import Todo
from portal.markets.calendar import Calendar
from portal.markets.days import first_market_day
from portal.parties.models import Agreement, Party
from portal.positions.models import Responsibility, VolumeSeries
from portal.resources.models import Tenure
from portal.trades.models import ProductionPlan, by_start
from portal.trades.plans.sending import is_open
from settlement.codes import EnergyKind
from settlement.entry.members import Technology
from settlement.periods import has_passed, to_utc
from settlement.trading.plans import PlanKind
from settlement.trading.terms import plans_due

_OF_PRODUCTION = (PlanKind.PRODUCTION, PlanKind.POWER)
_EXPECTED_FOR = timedelta(days=7)


class Lack(NamedTuple):
    party: Party
    day: date
    zone: str
    kind: PlanKind
    starts: list[int]
    """The open steps without a figure."""
    deadline: datetime

    @property
    def url(self) -> str:
        return plan_url(self.day, self.party.pk, self.zone, self.kind)


def plan_url(day: date, party_id: int | None, zone: str, kind: PlanKind) -> str:
    return reverse("trades:production_plan", args=[day, party_id, zone, kind.value])


def _owed(actor: Actor, day: date) -> set[tuple[int, str, PlanKind]]:
    """Production shows in the registers and the meters, and controllable load as a resource."""
    own = {} if actor.is_staff else {"brp": actor.party_id}
    held = Tenure.objects.held_on(day).filter(tso=actor.tso_id, **own).order_by()
    found = {
        (brp_id, zone, kind)
        for brp_id, zone, source in held.values_list(
            "brp", "zone", "resource__technology"
        ).distinct()
        for kind in (
            (PlanKind.CONSUMPTION,) if source == Technology.CONSUMPTION else _OF_PRODUCTION
        )
    }
    supplied = Responsibility.objects.visible_to(actor).on(day)
    supplied = supplied.filter(supply__side=EnergyKind.PRODUCTION).order_by()
    metered = VolumeSeries.objects.visible_to(actor).filter(
        is_current=True, kind=EnergyKind.PRODUCTION, day__range=(day - _EXPECTED_FOR, day)
    )
    places = {
        *supplied.values_list("party", "supply__area__zone").distinct(),
        *metered.values_list("owner__brp", "owner__zone").distinct(),
    }
    return found | {(*place, kind) for place in places for kind in _OF_PRODUCTION}


def lacking_plans(actor: Actor, now: datetime) -> Iterator[Lack]:
    """For today and tomorrow: a BRP's own, and for staff everybody's."""
    calendar, today = Calendar(actor.tso_id), day_of(now)
    for day in (today, today + ONE_DAY):
        if not (rulebook := calendar.rulebook(day)) or not rulebook.trades.asks_for_plans:
            continue
        if day < first_market_day(actor.tso_id):
            continue
        due = to_utc(plans_due(day, calendar.figures(day)))
        agreed = Agreement.objects.visible_to(actor).on(day).filter(role=Role.BRP)
        brps = {one.party_id: one.party for one in agreed.select_related("party")}
        current = ProductionPlan.objects.visible_to(actor).filter(day=day, is_current=True)
        sent = {(plan.party_id, plan.zone, PlanKind(plan.kind)): plan for plan in current}
        for key in sorted(_owed(actor, day) | sent.keys()):
            party_id, zone, kind = key
            figures = by_start(sent.get(key), day, kind.step_s)
            starts = [start for start, w in figures.items() if w is None and is_open(start, now)]
            if starts and party_id in brps:
                deadline = to_utc(starts[0]) if has_passed(due, arrived=now) else due
                yield Lack(brps[party_id], day, zone, kind, starts, deadline)


def _consequence(lack: Lack, calendar: Calendar) -> str:
    text = _("It has no figures for %(spans)s.") % {
        "spans": spans_label(lack.starts, lack.kind.step_s)
    }
    if lack.kind is PlanKind.PRODUCTION and calendar.nearest_rulebook(lack.day).plans_production:
        effect = _("Without a plan, all that you produce is production imbalance (IMB-3).")
    else:
        effect = _("The TSO runs the grid by it, and leaving it out breaches the terms (POS-3).")
    return f"{text} {effect}"


def missing_plans(actor: Actor, now: datetime) -> Iterator[Todo]:
    if Role.BRP not in actor.roles:
        return
    calendar = Calendar(actor.tso_id)
    for lack in lacking_plans(actor, now):
        about = {"kind": lack.kind.label.lower(), "zone": lack.zone, "day": day_label(lack.day)}
        yield Todo(
            kind="production_plan.missing",
            title=_("Send the %(kind)s for %(zone)s, %(day)s") % about,
            consequence=_consequence(lack, calendar),
            action=_("Open the plan"),
            url=lack.url,
            deadline=lack.deadline,
            right=Right.TRADE,
        )
