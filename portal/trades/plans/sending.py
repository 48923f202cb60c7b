"""The one way in which a plan changes, whether from the grid, a form, a file or the API."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import Actor
from portal.core.attachments import Document
from portal.core.formatting import megawatts
from portal.core.refusals import Refused
from portal.markets.days import outdate_days
from portal.obligations.locks import lock_parties
from portal.parties.models import Party
from portal.trades.models import ProductionPlan, by_start
from portal.trades.sending import (
    Figures,
    Sender,
    altered,
    by_day,
    described,
    file_series,
    instant_label,
    require_version,
    sending,
)
from settlement.periods import has_passed, to_utc
from settlement.rulebook import Rulebook
from settlement.trading.plans import PlanKind
from settlement.trading.sheets import MW, read_plans
from settlement.trading.terms import plans_due

RULE = "POS-3"


class PlanKey(NamedTuple):
    zone: str
    kind: PlanKind


def is_open(start: int, now: datetime) -> bool:
    """The last plan before delivery counts, so a step is open until it begins."""
    return not has_passed(to_utc(start), arrived=now)


def current_plan(party: Party, key: PlanKey, day: date) -> ProductionPlan | None:
    own = ProductionPlan.objects.filter(party=party, day=day, is_current=True)
    return own.filter(zone=key.zone, kind=key.kind).first()


def _rulebook(sender: Sender, day: date, zone: str) -> Rulebook:
    if not (rulebook := sender.rulebook(day, zone)).trades.asks_for_plans:
        raise Refused("", _("These terms ask for no production plans."))
    return rulebook


def _check(sender: Sender, changed: Figures) -> None:
    if any(not 0 <= (watts or 0) <= MW.maximum for watts in changed.values()):
        text = _("Give MW from 0 to %(most)s.") % {"most": megawatts(MW.maximum)}
        raise Refused(RULE, text, field="mw")
    if sender.actor.is_staff:
        return
    if not is_open(first := min(changed), sender.now):
        text = _(
            "Delivery from %(time)s has begun, and the last plan before it counts. "
            "Change later periods only."
        )
        raise Refused(RULE, text % {"time": instant_label(first)}, field="start")
    if emptied := [start for start, watts in changed.items() if watts is None]:
        # A quarter without a power plan has no power imbalance (IMB-4).
        text = _("The plan for %(time)s cannot be taken back. Give a new figure, or 0.")
        raise Refused(RULE, text % {"time": instant_label(emptied[0])}, field="mw")


def _tell(sender: Sender, plan: ProductionPlan, before: Figures, changed: Figures) -> None:
    text = _("Changed: %(plan)s") if plan.previous_id else _("Sent: %(plan)s")
    due = to_utc(plans_due(plan.day, sender.calendar.figures(plan.day)))
    if not plan.previous_id and has_passed(due, arrived=sender.now):
        text = _("Sent after it was due: %(plan)s")
    audit.announce(
        "production_plan.sent",
        audit.with_reason(text % {"plan": plan}, sender.reason),
        actor=sender.actor,
        subject=plan,
        at=sender.now,
        to=[plan.party_id] if sender.actor.is_staff else [],
        party_id=plan.party_id,
        changes=described(before, changed),
    )


def _send(
    sender: Sender, series: Mapping[PlanKey, Figures], seen_version: int | None = None
) -> list[ProductionPlan]:
    party, plans, settled_days = sender.party, [], []
    lock_parties(party.tso_id, party.pk)
    for (key, day), figures in by_day(series).items():
        rulebook, plan = _rulebook(sender, day, key.zone), current_plan(party, key, day)
        require_version(plan.version if plan else 0, seen_version)
        before = by_start(plan, day, key.kind.step_s)
        if changed := altered(before, figures):
            _check(sender, changed)
            earlier = plan
            plan = ProductionPlan(
                tso_id=party.tso_id, party=party, day=day, reason=sender.reason, **key._asdict()
            )
            sender.store(plan, earlier, before | changed)
            _tell(sender, plan, before, changed)
            if rulebook.plans_production and key.kind.settled_as:
                settled_days.append(day)
        plans += [plan] if plan else []
    outdate_days(party.tso_id, settled_days, _("A change to a production or power plan"))
    return plans


@sending
def send_production_plan(
    *,
    actor: Actor,
    zone: str,
    kind: str,
    figures: Figures,
    seen_version: int | None = None,
    party_id: int | None = None,
    reason: str = "",
    now: datetime,
) -> list[ProductionPlan]:
    """Take the mean W of each step. Other steps stay as they are."""
    sender = Sender(actor, party_id, reason, now)
    return _send(sender, {PlanKey(zone, PlanKind(kind)): figures}, seen_version)


@sending
def send_production_plan_file(
    *, actor: Actor, file: Document, party_id: int | None = None, reason: str = "", now: datetime
) -> list[ProductionPlan]:
    """All of it is entered, or none."""
    sender = Sender(actor, party_id, reason, now)

    def key_of(names: tuple[str, ...], day: date) -> PlanKey:
        zone, kind = names
        _rulebook(sender, day, zone)
        return PlanKey(zone, PlanKind(kind))

    series = file_series(file, read_plans, key_of)
    return _send(sender, series)
