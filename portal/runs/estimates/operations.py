from dataclasses import replace
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.days import mark_changed
from portal.markets.models import MarketDay
from portal.markets.operating import operation
from portal.positions.gaps import estimate_gap
from portal.runs.coverage import coverage, gaps_in
from portal.runs.estimates.proposals import Proposal, Proposer, is_money
from portal.runs.gaps import ENERGY, PRICE, Gap, GapKey
from portal.runs.models import Estimate
from settlement.context import days_reached


def open_gaps(calendar: Calendar, day: date) -> dict[str, Gap]:
    """Return a day's gaps by key. The frequency is one series, though several zones can lack it."""
    found: dict[str, Gap] = {}
    for gap in gaps_in(coverage(calendar, [day])[day]):
        known = found.setdefault(gap.key, gap)
        found[gap.key] = replace(known, starts=sorted({*known.starts, *gap.starts}))
    return found


@operation(STAFF, Right.FINANCE)
def estimate_gaps(
    *,
    actor: Actor,
    day_id: int,
    gap: str = "",
    figure: int | None = None,
    reason: str,
    now: datetime,
) -> list[Estimate]:
    """Close the gap with that key, or else all. `figure` is in millionths of the series' unit."""
    market_day = MarketDay.objects.visible_to(actor).get(pk=day_id)
    day, calendar = market_day.day, Calendar(actor.tso_id)
    if not reason.strip():
        raise Refused("RUN-1", _("Say why the figures cannot be had."), field="reason")
    if day >= day_of(now):
        raise Refused("RUN-1", _("%(day)s is not over, so its data can still come.") % {"day": day})
    gaps = open_gaps(calendar, day)
    if not gaps or (gap and gap not in gaps):
        raise Conflict(_("That gap is closed already. Look at the day again."))
    chosen = [gaps[gap]] if gap else [one for one in gaps.values() if not one.remedy]
    if not chosen or chosen[0].remedy:
        one = (chosen or [*gaps.values()])[0]
        message = _("An estimate cannot close this: %(gap)s. %(remedy)s")
        raise Refused("POS-1", message % {"gap": one, "remedy": one.remedy}, field="gap")
    if figure is not None and len(chosen) > 1:
        raise Refused("", _("Choose the one gap that the figure is for."), field="gap")

    proposer, made = Proposer(calendar, day), []
    for one in chosen:
        key = GapKey.read(one.key)
        if figure is not None:
            proposal = proposer.given(one, figure)
        elif key.sort == ENERGY:
            origin = estimate_gap(actor=actor, day=day, key=key.parts[0], reason=reason, now=now)
            proposal = Proposal([], origin)
        elif proposed := proposer.propose(one):
            proposal = proposed
        else:
            message = _("The past week has nothing to go by. Choose it and give a figure: %(gap)s.")
            raise Refused("RUN-1", message % {"gap": one}, field="figure")
        estimate = Estimate.objects.create(
            tso_id=actor.tso_id,
            day=day,
            key=one.key,
            zone=one.zone,
            party_ids=one.party_ids or [],
            kinds=one.kinds,
            what=one.what,
            starts=one.starts,
            values=proposal.values,
            currency=calendar.require_rulebook(day).currency if is_money(one.key) else "",
            method=proposal.method,
            reason=reason,
            created_by=actor.name,
            created_at=now,
        )
        summary = _("Estimated: %(what)s") % {"what": estimate}
        _record("estimate.made", audit.with_reason(summary, reason), estimate, actor, now)
        made.append(estimate)
    return made


@operation(STAFF, Right.FINANCE)
def withdraw_estimate(*, actor: Actor, estimate_id: int, reason: str, now: datetime) -> Estimate:
    estimate = Estimate.objects.visible_to(actor).get(pk=estimate_id)
    if estimate.withdrawn_at:
        raise Conflict(_("The estimate is withdrawn already."))
    if not estimate.can_be_withdrawn:
        raise Refused("POS-1", _("Estimated energy is replaced by giving other figures for it."))
    estimate.withdrawn_at = now
    estimate.save(update_fields=["withdrawn_at"])
    summary = _("Withdrew the estimate: %(what)s") % {"what": estimate}
    _record("estimate.withdrawn", audit.with_reason(summary, reason), estimate, actor, now)
    return estimate


def _record(action: str, summary: str, estimate: Estimate, actor: Actor, now: datetime) -> None:
    key = GapKey.read(estimate.key)
    days = days_reached(estimate.day, key.price_key.product if key.sort == PRICE else None)
    mark_changed(actor.tso_id, days, _("An estimate"))
    audit.record(action, summary, actor=actor, subject=estimate, at=now)
