"""A resource that is out of service, and what that touches."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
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
from portal.obligations.room import named_bid_sources, offered_between
from portal.obligations.shortfalls.reporting import shorten
from portal.obligations.terms import Terms, require_span
from portal.obligations.words import when_label
from portal.resources.models import Outage, Prequalification, Tenure
from settlement.bidding.room import Use, by_hour, tied_w
from settlement.codes import Cause, Product
from settlement.obligations.portions import Portion, Slot
from settlement.periods import (
    DAY_S,
    HOUR_S,
    QUARTER_S,
    days_touched,
    delivery_day,
    period_start,
    periods_touched,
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
    """Give it an earlier end or a later one."""
    acting, outage = Acting.of(actor, call, now), Outage.objects.visible_to(actor).get(pk=outage_id)
    lock_parties(actor.tso_id, outage.party_id)
    outage.refresh_from_db()
    if end > max(outage.end, acting.at) and not outage.withdrawn_at:
        require_span(to_instant(outage.start), to_instant(end), QUARTER_S, _LONGEST_DAYS)
        outage.end = end
    else:
        shorten(acting, outage, end)
    outage.save()
    if outage.withdrawn_at:
        text = _("%(resource)s of %(party)s stays in service, %(when)s")
    else:
        text = _("The outage of %(resource)s at %(party)s has a new end, and is now %(when)s")
    _tell(acting, "outage.ended", text, outage)
    return outage


class Touched(NamedTuple):
    portion: Portion
    is_attended: bool = False
    """For an obligation: it is on offer, or reported."""


class _Served:
    """The products and zones of some outages' resources, read once and only if they are needed."""

    def __init__(self, outages: Iterable[Outage], start: int, end: int) -> None:
        days, own = days_touched(start, end), {"resource__in": {o.resource_id for o in outages}}
        self._approvals = Prequalification.objects.granted().during(days[0], days[-1]).filter(**own)
        self._tenures = Tenure.objects.confirmed().during(days[0], days[-1]).filter(**own)

    def markets(self, resource_id: int, start: int, end: int) -> list[Market]:
        days = days_touched(start, end)

        def applies(record: Prequalification | Tenure) -> bool:
            is_in_time = record.first_day <= days[-1] and record.lasts_to(days[0])
            return record.resource_id == resource_id and is_in_time

        products = {Product(approval.product) for approval in self._approvals if applies(approval)}
        zones = {tenure.zone for tenure in self._tenures if applies(tenure)}
        return in_order({(product, zone) for product in products for zone in zones})


class Impact:
    """Of an outage in the hours that can still be reported, as far as a month ahead."""

    def __init__(self, outage: Outage, now: datetime, terms: Terms | None = None) -> None:
        self.outage, self._terms = outage, terms or Terms(outage.tso_id)
        self._present_hour = period_start(to_instant(now), HOUR_S)
        self.start = max(to_instant(outage.start), self._terms.first_reportable_hour(now))
        self.end = min(to_instant(outage.end), self.start + _LOOKED_AHEAD_S)
        self.is_over = bool(outage.withdrawn_at) or self.end <= self.start

    @classmethod
    def of_all(cls, outages: Iterable[Outage], now: datetime, terms: Terms) -> list["Impact"]:
        """For one BSP's outages, whose obligations are then read once."""
        found = [impact for outage in outages if not (impact := cls(outage, now, terms)).is_over]
        if found:
            party = found[0].outage.party
            span = min(impact.start for impact in found), max(impact.end for impact in found)
            cover = Cover(Position(party, *span), terms)
            served = _Served([impact.outage for impact in found], *span)
            for impact in found:
                impact._cover, impact._served = cover, served
        return found

    @cached_property
    def _cover(self) -> Cover:
        return Cover(Position(self.outage.party, self.start, self.end), self._terms)

    @cached_property
    def _served(self) -> _Served:
        return _Served([self.outage], self.start, self.end)

    @cached_property
    def _markets(self) -> list[Market]:
        if self.is_over:
            return []
        return self._served.markets(self.outage.resource_id, self.start, self.end)

    def _portions(
        self, slots: Iterable[Slot], watts_of: Callable[[Slot], int]
    ) -> Iterator[Portion]:
        """Join those of the slots that come to more than 0, and that the resource could serve."""
        hours = periods_touched(self.start, self.end, HOUR_S)
        found: dict[Market, dict[int, int]] = defaultdict(dict)
        for slot in slots:
            if slot[2] in hours and (watts := watts_of(slot)) > 0:
                found[slot[:2]][slot[2]] = watts
        for market in (market for market in in_order(set(found)) if market in self._markets):
            whole = Portion.by_hour(*market, found[market])
            yield replace(whole, start=max(whole.start, self.start), end=min(whole.end, self.end))

    @property
    def obligations(self) -> list[Touched]:
        if self.is_over:
            return []
        cover, span = self._cover, (self.start, self.end)
        return [
            Touched(p, not any(cover.is_unattended(p.slot(hour), *span) for hour in p.hourly_w))
            for p in self._portions(cover.position.owed_w, cover.lacking_w)
        ]

    @property
    def plans(self) -> list[Portion]:
        """What is planned above what is left."""
        planned = {} if self.is_over else planned_w(self._cover.position)

        def beyond_w(slot: Slot) -> int:
            capable_w = self._cover.capable_w(slot) if planned.get(slot) else None
            return 0 if capable_w is None else planned[slot] - capable_w

        return list(self._portions((s for s in planned if s[2] >= self._present_hour), beyond_w))

    @property
    def bids(self) -> list[Portion]:
        """What is bid above what is left, and would be cut at the gate (BID-6)."""
        if self.is_over:
            return []
        offered = offered_between(self.outage.party, self.start, self.end).values()
        slots = {(use.product, use.zone, h) for own in offered for use in own for h in use.hours}
        named_w = self._beyond_objects_w()

        def beyond_w(slot: Slot) -> int:
            limits = self._cover.room(slot[2]).as_it_stands.limits(*slot)
            return max(named_w[slot], *(min(limit.offered_w, -limit.left_w) for limit in limits))

        return list(self._portions(slots, beyond_w))

    def _beyond_objects_w(self) -> Counter[Slot]:
        """A bid is cut to its own object or station group, whatever room the zone has."""
        named: dict[tuple[Product, int | None, str], list[Use]] = defaultdict(list)
        for source in named_bid_sources:
            for group_id, response, use in source(self.outage.party, self.start, self.end):
                named[use.product, group_id, response].append(use)
        hours, found = periods_touched(self.start, self.end, HOUR_S), Counter[Slot]()
        for (product, *name), uses in named.items():
            for (zone, hour), own in by_hour(uses).items():
                for b in self._cover.room(hour).offerable.backings if hour in hours else ():
                    if (b.product, b.zone, b.group_id, b.response) == (product, zone, *name):
                        found[product, zone, hour] += max(0, tied_w(own) - b.watts_at(hour))
        return found
