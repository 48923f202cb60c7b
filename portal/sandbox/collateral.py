"""The demo's collateral: Monday's requirements, and a retailer that staff keep an eye on."""

from datetime import datetime, timedelta

from django.db import transaction

from portal.collateral import calls, due, operations, releasing
from portal.collateral.cover import Cover
from portal.collateral.debts import Exposure, exposures
from portal.collateral.inputs import Inputs
from portal.collateral.models import Requirement, Watch
from portal.collateral.weekly import publish_requirements, publishing_times
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.sandbox import papers
from portal.sandbox.bidders import simulated
from portal.sandbox.cast import RIVAL_NAMES, Market
from portal.sandbox.logins import demo_actor

_THOUSAND = 1_000_00
_HEADROOM = 2
"""So that the coming Mondays, which nobody answers in a demo, take nobody's standing."""
_USED_PERCENT = 82
_CALLED_CENTS = 25 * _THOUSAND
_TIME_TO_PAY = timedelta(weeks=6)


def _top_up(exposure: Exposure, target_cents: int, staff: Actor, now: datetime) -> None:
    """Add to what it has: cash, or a guarantee that expires with its other one."""
    party, today = exposure.party, day_of(now)
    if (cents := (target_cents - exposure.posted_cents) // _THOUSAND * _THOUSAND) <= 0:
        return
    ends = (d.last_day for d in exposure.cover.deposits if d.last_day and d.last_day >= today)
    last_day = max(ends, default=None)
    deposit = operations.register_deposit(
        actor=simulated(party) if party.name in RIVAL_NAMES else demo_actor(party, now),
        role=exposure.role,
        kind="guarantee" if last_day else "cash",
        amount_cents=cents,
        reference="Demo Bank 1003",
        last_day=last_day,
        document=papers.document("Guarantee", today) if last_day else None,
        now=now,
    )
    operations.confirm_deposit(actor=staff, deposit_id=deposit.pk, first_day=today, now=now)


def _watch_closely(exposure: Exposure, staff: Actor, now: datetime) -> None:
    """Leave it past the first warning, under an override, and with time to meet a call."""
    _top_up(exposure, exposure.debt_cents * 100 // _USED_PERCENT, staff, now)
    own = (exposure.party_id, exposure.role)
    operations.override_requirement(
        actor=staff,
        party_id=exposure.party_id,
        role=exposure.role,
        amount_cents=Cover.of(*own).posted_cents(day_of(now)) + _CALLED_CENTS,
        reason="Its owner has pledged to cover its debts, while a new bank guarantee is arranged",
        now=now,
    )
    for call in Cover.of(*own).open_calls:
        calls.extend_call(
            actor=staff,
            call_id=call.pk,
            due_at=call.due_at + _TIME_TO_PAY,
            reason="The company is changing banks",
            now=now,
        )


def _ask_for_release(exposure: Exposure, now: datetime) -> None:
    for deposit in exposure.cover.deposits[:1]:
        if cents := operations.releasable_cents(deposit, day_of(now)) // 3:
            actor = demo_actor(exposure.party, now)
            releasing.ask_for_release(
                actor=actor, deposit_id=deposit.pk, amount_cents=cents, now=now
            )


@transaction.atomic
def build_collateral(market: Market, staff: Actor, now: datetime) -> None:
    lock_tso(staff.tso_id)
    calendar, today = Calendar(staff.tso_id), day_of(now)
    methods = calendar.nearest_rulebook(today).collateral.methods
    requirements = Requirement.objects.visible_to(staff)
    if not methods or requirements.filter(kind=Requirement.Kind.OVERRIDE).exists():
        return
    inputs, found = Inputs(calendar, today), exposures(staff, today)
    for exposure in (e for e in found if e.role in methods and e.required_cents is not None):
        if exposure.party.name == market.retailer.name:
            _watch_closely(exposure, staff, now)
        elif computed := inputs.compute(
            methods[exposure.role], exposure.party_id, exposure.role, 0
        ):
            _top_up(exposure, _HEADROOM * computed[0], staff, now)
    if not requirements.filter(week=day_of(publishing_times(calendar, now)[0])).exists():
        # A tick may have passed this Monday while the invoices were still being made.
        Watch.objects.filter(tso=staff.tso_id).update(published_week=None)
        publish_requirements(actor=staff, now=now)
    for exposure in found:
        if exposure.party.name == market.flexible.name:
            _ask_for_release(exposure, now)
    due.measure(staff.tso_id, now)
