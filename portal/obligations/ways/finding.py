"""The ways out of MW that a BSP cannot deliver."""

import hashlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cache, cached_property
from itertools import groupby
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from portal.core.formatting import day_label, deadline_label
from portal.core.refusals import Refused
from portal.obligations import auctioning
from portal.obligations.acting import Acting
from portal.obligations.basis import report_rows
from portal.obligations.cover import Cover, require_room
from portal.obligations.position import Part, Position
from portal.obligations.shortfalls.reporting import drafted
from portal.obligations.terms import Deadline, step_w
from portal.obligations.transfers import checks
from portal.obligations.ways.costs import Change, Cost, Pricer, buyback_rows
from portal.parties.models import Party
from settlement.basis import rows
from settlement.codes import Answer, Cause, Charge, Reserve
from settlement.obligations.availability import combined
from settlement.obligations.portions import Portion
from settlement.obligations.terms import buyback_closes, report_closes, transfer_closes
from settlement.periods import HOUR_S, QUARTER_S, delivery_day, period_start, to_instant

_RECEIVER = "(receiver)"


class Kind(StrEnum):
    MOVE = "move"
    TRANSFER = "transfer"
    BUYBACK = "buyback"
    SHORTFALL = "shortfall"
    SILENCE = "silence"


class Choice(NamedTuple):
    """A receiver, or a place to move to."""

    key: str
    label: str
    arguments: dict[str, Any]
    phone: str = ""


@dataclass(kw_only=True)
class Way:
    kind: Kind
    title: str
    rule: str
    explanation: str = ""
    closed_because: str = ""
    covered: Portion | None = None
    rest: Portion | None = None
    """The hours for which it has closed. They are reported as a shortfall in the same step."""
    deadline: datetime | None = None
    """That of its first hour."""
    choices: list[Choice] = field(default_factory=list)
    cost: Cost | None = None
    doubts: list[str] = field(default_factory=list)
    """Why the cost is an estimate."""
    gates: list[datetime | None] = field(default_factory=list)
    """Of a buyback, for each of its days: until when it can be withdrawn, or None by notice."""
    fingerprint: str = ""

    @property
    def is_open(self) -> bool:
        return not self.closed_because and self.kind is not Kind.SILENCE


def whole_hours(portion: Portion) -> Portion:
    return Portion.by_hour(portion.product, portion.zone, portion.hourly_w)


class Ways:
    """`need` is all that is missing, whatever is already on offer."""

    def __init__(self, acting: Acting, party: Party, need: Portion, cause: str) -> None:
        self.acting, self.party, self.cause = acting, party, Cause(cause)
        self.need = need = acting.terms.checked(need, QUARTER_S)
        first = period_start(need.start, HOUR_S)
        if acting.is_late(deadline := acting.terms.deadline(report_closes, first)):
            raise checks.too_late("OBL-8", _("Reports"), first, deadline)
        self.position = Position(party, need.start, need.end)
        self.position.require_owed(need)
        self._terms, self._days = acting.terms.of(first), {delivery_day(h) for h in need.hourly_w}
        self._pricer = Pricer(party, need, acting.terms.calendar)
        self._rounds = cache(lambda day: auctioning.rounds(party.tso_id, day, need.product))

    @property
    def kinds(self) -> list[Kind]:
        terms, reserve = self._terms, self.need.product.reserve
        exists = {
            Kind.MOVE: terms.moves_between_groups or reserve in terms.crossing_zones,
            Kind.TRANSFER: bool(terms.transfer_rule),
            Kind.BUYBACK: reserve in terms.bought_back,
        }
        return [kind for kind in Kind if exists.get(kind, True)]

    @property
    def held(self) -> Portion | None:
        """What is already on offer of the need."""
        need = self.need
        return need.changed(lambda hour, w: min(w, self.position.held_w[need.slot(hour)]))

    def way(self, kind: Kind) -> Way:
        way = {
            Kind.MOVE: self._move,
            Kind.TRANSFER: self._transfer,
            Kind.BUYBACK: self._buyback,
            Kind.SHORTFALL: self._shortfall,
            Kind.SILENCE: self._silence,
        }[kind]()
        way.doubts = self._doubts(way)
        shown = kind, way.covered, way.rest, way.cost and way.cost.cents, way.gates, self.cause
        way.fingerprint = hashlib.sha256(repr((shown, self._state)).encode()).hexdigest()[:24]
        return way

    @cached_property
    def _cover(self) -> Cover:
        return Cover(self.position, self.acting.terms)

    @cached_property
    def _state(self) -> list[object]:
        """Every way changes some of this, even at no cost, so a second tap is found out."""
        need, position = self.need, self.position
        slots = [need.slot(hour) for hour in need.hourly_w]
        found: list[object] = [(position.owed_w[slot], position.held_w[slot]) for slot in slots]
        if self._terms.moves_between_groups:
            found += (sorted(map(repr, self._cover.loads_w(slot).items())) for slot in slots)
        reports = (r for r in position.reported if (r.product, r.zone) == (need.product, need.zone))
        return [*found, *((row.start, row.w, row.cause) for row in reports)]

    def _givable_w(self, hour: int, missing_w: int) -> int:
        """What is not on offer yet, rounded up to the market's step (BID-2)."""
        slot = self.need.slot(hour)
        step = step_w(self.acting.terms.rulebook(hour), self.need.product)
        steps = -((self.position.held_w[slot] - missing_w) // step)
        return min(steps * step, self.position.free_w(slot))

    def _until(self, closes: Deadline, kind: Kind, title: str, rule: str) -> Way:
        """Begin a way that takes the hours whose deadline lies ahead."""
        acting, need, way = self.acting, self.need, Way(kind=kind, title=title, rule=rule)
        deadlines = {hour: acting.terms.deadline(closes, hour) for hour in need.hourly_w}
        late = {hour for hour, deadline in deadlines.items() if acting.is_late(deadline)}
        if left := need.changed(lambda hour, w: 0 if hour in late else self._givable_w(hour, w)):
            way.covered, way.rest = whole_hours(left), need.changed(lambda h, w: w * (h in late))
            way.deadline = deadlines[way.covered.start]
        elif late == deadlines.keys():
            text = _("It closed for these hours, the last of them %(deadline)s.")
            way.closed_because = text % {"deadline": deadline_label(max(deadlines.values()))}
        else:
            way.closed_because = _("These MW are already on offer.")
        return way

    def _reports(self, portion: Portion | None, cause: str) -> list[rows.Availability]:
        if portion is None:
            return []
        report = drafted(self.acting, self.position, portion, cause)
        return list(report_rows(report, portion.start, portion.end))

    def _price(self, way: Way, own: Sequence[rows.Row]) -> None:
        way.cost = self._pricer.cost(Change(own, self._reports(way.rest, self.cause)))

    def _price_transfer(self, way: Way, receiver: str) -> None:
        zones = {"from_zone": self.need.zone, "to_zone": way.choices[0].arguments["to_zone"]}
        route: dict[str, Any] = {"from_bsp": self.party.name, "to_bsp": receiver, **zones}
        route |= {"product": self.need.product, "confirmed": Answer.YES}
        uses = way.covered.uses() if way.covered else []
        self._price(
            way, [rows.Transfer(start=u.start, end=u.end, w=u.watts, **route) for u in uses]
        )

    def _doubts(self, way: Way) -> list[str]:
        """A cost is as sure as the prices of the lines that it adds or drops."""
        if way.cost is None:
            return []
        lines = [line for line in (*way.cost.added, *way.cost.dropped) if line.product]
        doubts = list(self._top_price_doubts({line.start for line in lines}))
        if None in way.gates:
            doubts.append(_("If the TSO pays more for a replacement, you pay that price."))
        ends = [line.start + HOUR_S for line in lines if line.charge is Charge.SHORTFALL]
        is_ahead = max(ends, default=0) > to_instant(self.acting.now)
        if self.need.product.reserve is Reserve.FCR and is_ahead:
            doubts.append(_("A special purchase for these hours would raise a shortfall's price."))
        return doubts

    def _top_price_doubts(self, hours: Collection[int]) -> Iterator[str]:
        awaited = _("The result of %(auction)s is not out, and may raise the price.")
        unpriced = _("%(day)s has hours without a capacity price so far, which count as 0.")
        for day, own in groupby(sorted(hours), delivery_day):
            rounds = self._rounds(day)
            yield from (awaited % {"auction": r.name} for r in rounds if not r.is_published)
            if not rounds and not all(self._pricer.has_price(self.need.slot(h)) for h in own):
                yield unpriced % {"day": day_label(day)}

    @cached_property
    def _qualified(self) -> list[tuple[Party, str]]:
        need = self.need
        crosses = need.product.reserve in self._terms.crossing_zones
        found = checks.qualified(self.party.tso_id, need.product, self._days)
        return [(party, zone) for party, zone in found if crosses or zone == need.zone]

    def _would_fall_short(self, portion: Portion, zone: str) -> bool:
        """Whether less is reported or measured as available there than it would owe."""
        position = self.position
        return any(
            position.stated_w[slot] < position.owed_w[slot] + watts
            for hour, watts in portion.hourly_w.items()
            if (slot := (portion.product, zone, hour)) in position.stated_w
        )

    def _zones(self, portion: Portion) -> Iterator[Choice]:
        for party, zone in self._qualified:
            is_other = party == self.party and zone != portion.zone
            if is_other and not self._would_fall_short(portion, zone):
                with suppress(Refused):
                    require_room(party, portion, zone)
                    yield Choice(zone, _("To %(zone)s") % {"zone": zone}, {"to_zone": zone})

    def _groups(self, portion: Portion) -> Iterator[Choice]:
        cover, slot = self._cover, portion.slot(portion.start)
        groups = cover.groups(slot)
        for source in cover.loads_w(slot):
            if source is None and len(groups) == 1:
                continue  # What no bid has placed already rests on the only group.
            for target, group in groups.items():
                with suppress(Refused):
                    cover.require_group_move(portion, source, target)
                    label = _("To %(group)s") % {"group": group.group}
                    if source in groups:
                        label += _(", from %(group)s") % {"group": groups[source or 0].group}
                    given = {"from_group_id": source, "to_group_id": target, "to_zone": slot[1]}
                    yield Choice(f"{source or ''}:{target}", label, given)

    def _move(self) -> Way:
        by_group = self._terms.moves_between_groups
        title = _("Move to another station group") if by_group else _("Move to another own zone")
        way = self._until(transfer_closes, Kind.MOVE, title, "OBL-5")
        if way.covered:
            way.choices = list((self._groups if by_group else self._zones)(way.covered))
            way.explanation = _("It takes effect at once, and you keep the payment.")
            if not way.choices:
                way.closed_because = _("You have no other place with room for these MW.")
            elif by_group:
                way.explanation += " " + _("The TSO may refuse it.")
                self._price(way, ())
            else:
                self._price_transfer(way, self.party.name)
        return way

    def _transfer(self) -> Way:
        title, terms = _("Transfer to another BSP"), self._terms
        way = self._until(transfer_closes, Kind.TRANSFER, title, terms.transfer_rule)
        if not way.covered:
            return way
        zones: dict[Party, str] = {}
        for party, zone in self._qualified:
            if party != self.party:
                zones[party] = zone if zone == self.need.zone else zones.get(party, zone)
        way.choices = [
            Choice(
                f"{party.pk}:{zone}",
                f"{party}, {zone}",
                {"receiver_id": party.pk, "to_zone": zone},
                party.phone_on_call,
            )
            for party, zone in self._qualified
            if party != self.party and (zone == zones[party] or zones[party] != self.need.zone)
        ]
        way.explanation = _(
            "It counts once they confirm. You keep the payment, and agree on their price yourself."
        )
        if self.acting.terms.rulebook(self.need.start).givers_bear_shortfall:
            way.explanation += " " + _("The TSO may refuse it, and charges you if they fall short.")
        if way.choices:
            self._price_transfer(way, _RECEIVER)
        else:
            way.closed_because = _("No other BSP is qualified for it.")
        return way

    def _buyback(self) -> Way:
        way = self._until(buyback_closes, Kind.BUYBACK, _("Buy back"), "OBL-2")
        if not (covered := way.covered):
            return way
        days = sorted({delivery_day(hour) for hour in covered.hourly_w})
        way.gates = [
            auctioning.second_gate(self.party.tso_id, day, covered.product, self.acting.now)
            for day in days
        ]
        noticed = [day_label(day) for day, gate in zip(days, way.gates, strict=True) if not gate]
        if not noticed:
            text = _("It goes into the second auction, and can be withdrawn until %(gate)s.")
        elif any(way.gates):
            text = _(
                "For %(days)s it is by notice, which takes effect at once and is final. The rest "
                "goes into the second auction, and can be withdrawn until %(gate)s."
            )
        else:
            text = _("By notice to the TSO. It takes effect at once, and is final.")
        first = min(filter(None, way.gates), default=None)
        way.explanation = text % {
            "days": ", ".join(noticed),
            "gate": first and deadline_label(first),
        }
        self._price(way, buyback_rows(self.party, covered))
        return way

    @property
    def reported(self) -> Portion | None:
        """What is already reported as missing in the need's hours."""
        need, left_w = self.need, dict[int, int]()
        for row in self.position.reported:
            hour = period_start(row.start, HOUR_S)
            if (row.product, row.zone) == (need.product, need.zone):
                left_w[hour] = min(row.w, left_w.get(hour, row.w))
        owed_w = self.position.owed_w
        return need.changed(lambda h, _w: owed_w[need.slot(h)] - left_w[h] if h in left_w else 0)

    @cached_property
    def _is_reported(self) -> bool:
        """Whether reporting the need would add nothing."""
        known = self.position.reported
        more = self._reports(self.need, self.cause)
        return set(combined([*known, *more], ())) == set(combined(known, ()))

    def _shortfall(self) -> Way:
        need, title = self.need, _("Report the shortfall")
        if self._is_reported:
            text = _("It is already reported. If more is missing, give all that is missing.")
            return Way(kind=Kind.SHORTFALL, title=title, rule="OBL-8", closed_because=text)
        way = Way(
            kind=Kind.SHORTFALL,
            title=title,
            rule="OBL-8",
            explanation=_("You pay for what is missing. What you hand on later is not charged."),
            covered=need,
            deadline=self.acting.terms.deadline(report_closes, min(need.hourly_w)),
            cost=self._pricer.cost(Change((), reports := self._reports(need, self.cause))),
        )
        received_w = self.position.parts_w[Part.RECEIVED]
        is_borne = self.acting.terms.rulebook(need.start).givers_bear_shortfall
        if is_borne and any(received_w[need.slot(hour)] for hour in need.hourly_w):
            way.explanation += " " + _(
                "Up to what you took over, the TSO charges those who transferred to you (CAP-5)."
            )
        if any(report.cause is None for report in reports):
            way.explanation += " " + _("The first hours are too near to count as notified.")
        return way

    def _silence(self) -> Way:
        return Way(
            kind=Kind.SILENCE,
            title=_("If you say nothing"),
            rule="CAP-3",
            closed_because=_("You have reported it.") if self._is_reported else "",
            explanation=_(
                "The TSO's measurements would show the shortfall, and you would have broken "
                "the duty to report it."
            ),
            covered=self.need,
            cost=self._pricer.cost(Change(self._reports(self.need, ""))),
        )
