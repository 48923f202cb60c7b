"""A resource that is out of service, and what that touches."""

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.obligations.acting import Acting, Call, deal
from portal.obligations.cover import Cover
from portal.obligations.locks import lock_parties
from portal.obligations.plans.reading import planned_w
from portal.obligations.position import Market, Position, in_order
from portal.obligations.shortfalls.reporting import shorten
from portal.obligations.terms import Terms, require_span
from portal.obligations.words import when_label
from portal.resources.models import Outage, Prequalification, Tenure
from settlement.codes import Cause, Product
from settlement.obligations.portions import Portion, Slot
from settlement.periods import (
    DAY_S,
    QUARTER_S,
    days_touched,
    delivery_day,
    period_start,
    to_instant,
)

_LONGEST_DAYS = 366
_LOOKED_AHEAD_S = 30 * DAY_S


def _tell(acting: Acting, action: str, text: str, outage: Outage) -> None:
    about = {"resource": outage.resource, "party": outage.party}
    text %= about | {"when": when_label(outage.start, outage.end)}
    acting.tell(action, text, outage, [outage.party_id], staff_too=True)


@deal
def report_outage(
    *,
    actor: Actor,
    resource_id: int,
    start: datetime,
    end: datetime,
    cause: str = Cause.NOTIFIED,
    note: str = "",
    call: Call | None = None,
    now: datetime,
) -> Outage:
    """It lowers what may be offered at once. What is owed stands, until the BSP finds a way out."""
    acting = Acting.of(actor, call, now)
    require_span(to_instant(start), to_instant(end), QUARTER_S, _LONGEST_DAYS)
    if end <= acting.at:
        raise Refused("OBL-8", _("That has passed. Give an end that lies ahead."), field="end")
    day = delivery_day(to_instant(max(start, acting.at)))
    held = Tenure.objects.held_on(day).filter(tso=actor.tso_id, resource=resource_id).first()
    if held is None or actor.party_id not in (None, held.bsp_id):
        raise Refused("RES-1", _("Choose a resource that is in service then."), field="resource_id")
    lock_parties(actor.tso_id, held.bsp_id)
    same = {"party": held.bsp, "resource": held.resource, "start": start, "end": end}
    if repeated := Outage.objects.filter(withdrawn_at=None, cause=cause, **same).first():
        return repeated
    outage = Outage.objects.create(
        tso_id=actor.tso_id, cause=Cause(cause), note=note, reported_at=acting.at, **same
    )
    _tell(
        acting, "outage.reported", _("%(party)s has %(resource)s out of service, %(when)s"), outage
    )
    return outage


@deal
def end_outage(
    *, actor: Actor, outage_id: int, end: datetime, call: Call | None = None, now: datetime
) -> Outage:
    acting, outage = Acting.of(actor, call, now), Outage.objects.visible_to(actor).get(pk=outage_id)
    lock_parties(actor.tso_id, outage.party_id)
    outage.refresh_from_db()
    shorten(acting, outage, end)
    outage.save()
    if outage.withdrawn_at:
        text = _("%(resource)s of %(party)s stays in service, %(when)s")
    else:
        text = _("The outage of %(resource)s at %(party)s ends early, and is now %(when)s")
    _tell(acting, "outage.ended", text, outage)
    return outage


class Touched(NamedTuple):
    portion: Portion
    is_attended: bool = False
    """For an obligation: it is on offer, or reported."""


class Impact:
    """Of an outage from now on, as far as a month ahead."""

    def __init__(self, outage: Outage, now: datetime) -> None:
        self.outage = outage
        self.start = max(to_instant(outage.start), period_start(to_instant(now), QUARTER_S))
        self.end = min(to_instant(outage.end), self.start + _LOOKED_AHEAD_S)
        self.is_over = bool(outage.withdrawn_at) or self.end <= self.start

    @cached_property
    def _cover(self) -> Cover:
        party = self.outage.party
        return Cover(Position(party, self.start, self.end), Terms(party.tso_id))

    @cached_property
    def _markets(self) -> list[Market]:
        if self.is_over:
            return []
        days = days_touched(self.start, self.end)
        own = {"resource": self.outage.resource_id}
        approvals = Prequalification.objects.granted().during(days[0], days[-1]).filter(**own)
        zones = {t.zone for t in Tenure.objects.confirmed().during(days[0], days[-1]).filter(**own)}
        return in_order({(Product(a.product), zone) for a in approvals for zone in zones})

    def _portions(self, watts_of: Callable[[Slot], int]) -> Iterator[Portion]:
        for market in self._markets:
            each = [watts_of((*market, hour)) for hour in self._cover.position.hours]
            if found := Portion.of(*market, self.start, self.end, each).changed(lambda _h, w: w):
                yield found

    @property
    def obligations(self) -> list[Touched]:
        return [
            Touched(p, not any(self._cover.is_unattended(p.slot(hour)) for hour in p.hourly_w))
            for p in self._portions(lambda slot: self._cover.lacking_w(slot))
        ]

    @property
    def plans(self) -> list[Portion]:
        """What is planned above what is left."""
        planned = planned_w(self._cover.position) if self._markets else {}

        def beyond_w(slot: Slot) -> int:
            capable_w = self._cover.capable_w(slot) if planned.get(slot) else None
            return 0 if capable_w is None else planned[slot] - capable_w

        return list(self._portions(beyond_w))

    @property
    def bids(self) -> list[Portion]:
        """What is bid above what is left, and would be cut at the gate (BID-6)."""

        def beyond_w(slot: Slot) -> int:
            limits = self._cover.room(slot[2]).as_it_stands.limits(*slot)
            return max(min(limit.offered_w, -limit.left_w) for limit in limits)

        return list(self._portions(beyond_w))
