"""What the rows of a spreadsheet would add to a BSP's resources, and all that is wrong in them."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import Role
from portal.core.dated import check_not_past
from portal.core.formatting import date_label, megawatts
from portal.core.imports.plans import ChangePreview
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.parties.agreements import active_parties
from portal.parties.models import Party
from portal.resources import register, sheet, tenures
from portal.resources.models import MeteringPoint, Resource
from portal.resources.points import Holder, PointRegister, holders_of
from portal.resources.sheet import Row
from settlement.codes import Answer
from settlement.entry.identifiers import Identifier, read_identifier
from settlement.entry.members import ResourceKind
from settlement.faults import Report
from settlement.periods import delivery_day
from settlement.reading.labels import likeness

_NEEDED = ("technology", "zone", "brp", "up_mw", "down_mw")


@dataclass(slots=True)
class Changes:
    holders: list[Holder] = field(default_factory=list)
    """The new resources."""
    points: list[MeteringPoint] = field(default_factory=list)
    replaced: list[tuple[MeteringPoint, MeteringPoint]] = field(default_factory=list)
    lines: list[ChangePreview] = field(default_factory=list)
    shared: set[str] = field(default_factory=set)
    """The codes of the points that are also in another resource."""

    def fingerprint(self) -> str:
        facts = [
            *((h.resource.name, h.tenures[0].brp_id, h.resource.held_since) for h in self.holders),
            *((p.code, p.resource.name, p.first_day, p.grid_area_id) for p in self.points),
            *(old.pk for old, _new in self.replaced),
        ]
        return hashlib.sha256(repr(facts).encode()).hexdigest()


class Planner:
    def __init__(self, party: Party, rows: list[Row], report: Report, now: datetime) -> None:
        self.party, self.report, self.now, self.today = party, report, now, clock.day_of(now)
        self.rulebook = Calendar(party.tso_id).nearest_rulebook(self.today)
        self.rows = rows
        codes = {row["code"] for row in rows if "code" in row}
        self.points = PointRegister(party.tso_id, codes, self.today)
        own = holders_of(list(Resource.objects.in_service().filter(party=party)))
        self.own = {likeness(holder.resource.name): holder for holder in own.values()}
        self.brps: dict[date, dict[str, Party]] = {}
        self.changes = Changes()

    def _refuse(self, row: Row, refusal: Refused) -> None:
        column = refusal.field.removesuffix("_id")
        self.report.refuse(refusal.message, row["origin"], column, refusal.rule)

    def _day(self, row: Row) -> date:
        return self.today if row["first_day"] is None else delivery_day(row["first_day"])

    def _brps_on(self, day: date) -> dict[str, Party]:
        """Return them by name and by code, for a day on which the importer is a BSP."""
        if day not in self.brps:
            tso_id = self.party.tso_id
            if not active_parties(tso_id, Role.BSP, day).filter(pk=self.party.pk).exists():
                message = _("Your agreement as a BSP has ended by that day.")
                raise Refused("RES-1", message, field="first_day")
            brps = list(active_parties(tso_id, Role.BRP, day))
            self.brps[day] = {likeness(brp.market_code): brp for brp in brps if brp.market_code}
            self.brps[day] |= {brp.likeness: brp for brp in brps}
        return self.brps[day]

    def _brp(self, text: str, day: date) -> Party:
        brps = self._brps_on(day)
        if brp := brps.get(likeness(text)):
            return brp
        message = _("“%(name)s” is not a BRP here. Give its name or code as the TSO has it.")
        if text[:2].isdigit() and len(text.replace(" ", "")) in range(12, 18):
            try:
                code = read_identifier(Identifier.MARKET_CODE, text)
            except ValueError as error:
                raise Refused("", str(error), field="brp") from error
            if brp := brps.get(likeness(code)):
                return brp
            message = _("“%(name)s” is a well-formed code, but no BRP here is registered with it.")
        raise Refused("RES-1", message % {"name": text}, field="brp")

    def _description(self, rows: list[Row]) -> dict[str, tuple[Any, Row]]:
        """Return what the rows say of their resource, each with the row that says it first."""
        said: dict[str, tuple[Any, Row]] = {}
        for row in rows:
            for name in (name for name in sheet.OF_THE_RESOURCE if row[name] is not None):
                value, first = said.setdefault(name, (row[name], row))
                if value != row[name] and likeness(str(value)) != likeness(str(row[name])):
                    message = _("This differs from %(row)s, which is about the same resource.")
                    self._refuse(row, Refused("", message % {"row": first["origin"]}, field=name))
        return said

    def _new(self, rows: list[Row], values: dict[str, Any]) -> Holder:
        if missing := [name for name in _NEEDED if name not in values]:
            message = _("%(name)s is new, so one of its rows has to give: %(columns)s.")
            names = {"name": rows[0]["resource"], "columns": ", ".join(missing)}
            raise Refused("RES-1", message % names, field=missing[0])
        # A day in the past is refused at its own row.
        day = max(self.today, min(map(self._day, rows)))
        point_count = len({row["metering_point"] for row in rows})
        usual_kind = ResourceKind.GROUP if point_count > 1 else ResourceKind.UNIT
        resource = Resource(
            tso_id=self.party.tso_id,
            party=self.party,
            held_since=day,
            name=rows[0]["resource"],
            kind=str(values.get("kind", usual_kind)),
            technology=str(values["technology"]),
            plant=values.get("plant", ""),
            up_w=values["up_mw"],
            down_w=values["down_mw"],
            reservoir_wh=values.get("reservoir_mwh"),
            has_conditional_connection=values.get("conditional_connection") == Answer.YES,
        )
        register.check_resource(resource, self.rulebook)
        tenures.check_zone(values["zone"], self.rulebook)
        brp = self._brp(values["brp"], day)
        holder = Holder(resource, [tenures.first_tenure(resource, brp, values["zone"], self.now)])
        self.changes.holders.append(holder)
        return holder

    def _check_unchanged(self, holder: Holder, values: dict[str, Any]) -> None:
        resource, latest = holder.resource, next(iter(holder.tenures), None)
        if latest is None and (named := sorted({"brp", "zone"} & set(values))):
            message = _("%(name)s has no BRP. Name one on its page first.")
            raise Refused("RES-1", message % {"name": resource.name}, field=named[0])
        if latest and "brp" in values:
            brp = self._brp(values["brp"], max(self.today, latest.first_day))
            values = values | {"brp": brp.pk}
        stored = {
            "kind": resource.kind,
            "technology": resource.technology,
            "zone": latest and latest.zone,
            "brp": latest and latest.brp_id,
            "up_mw": resource.up_w,
            "down_mw": resource.down_w,
            "reservoir_mwh": resource.reservoir_wh,
            "plant": resource.plant,
            "conditional_connection": "yes" if resource.has_conditional_connection else "no",
        }
        for name, value in values.items():
            if value != stored[name]:
                message = _("%(name)s is registered with another value. Change that on its page.")
                raise Refused("", message % {"name": resource.name}, field=name)

    def _point(self, row: Row, holder: Holder, seen: dict[str, Row]) -> str:
        """Return whether the row's point is `added`, `replaced` or `repeated`."""
        code, watts, area = row["code"], row["point_mw"], row["grid_area"]
        if (first := seen.setdefault(code, row)) is not row:
            if all(first[name] == row[name] for name in ("point_mw", "grid_area", "first_day")):
                return "repeated"
            message = _("The point is also on %(row)s, with other values. Keep one.")
            raise Refused("", message % {"row": first["origin"]}, field="metering_point")
        if stored := self.points.in_resource(code, holder.resource):
            stored_area = stored.grid_area.code if stored.grid_area else ""
            if watts in (None, stored.watts) and area.upper() in ("", stored_area):
                return "repeated"
            watts, area = stored.watts if watts is None else watts, area or stored_area
        day, held_since = self._day(row), holder.resource.held_since
        check_not_past(day, self.today, rule="RES-1")
        if row["first_day"] is None:
            day = max(day, held_since, stored.first_day if stored else day)
        elif day < held_since:
            message = _("The resource is yours from %(day)s. Give that day or later.")
            raise Refused("RES-1", message % {"day": date_label(held_since)}, field="first_day")
        point = self.points.admit(
            code,
            holder,
            watts=watts,
            grid_area=area,
            first_day=day,
            replacing=stored,
        )
        self.changes.points.append(point)
        if self.points.is_shared(point):
            self.changes.shared.add(code)
        self.changes.replaced += [(stored, point)] if stored else []
        return "replaced" if stored else "added"

    def _resource(self, rows: list[Row], *, is_readable: bool) -> None:
        said = self._description(rows)
        values = {name: value for name, (value, _row) in said.items()}
        try:
            if holder := self.own.get(likeness(rows[0]["resource"])):
                self._check_unchanged(holder, values)
            else:
                holder = self._new(rows, values)
        except Refused as refusal:
            # A row that could not be read may be the one that described the resource.
            if is_readable or refusal.field not in _NEEDED or refusal.field in said:
                self._refuse(said.get(refusal.field, (None, rows[0]))[1], refusal)
            # Its points are still checked, so that one answer names every bad row.
            stand_in = Resource(party=self.party, name=rows[0]["resource"], held_since=self.today)
            stand_in.kind = (
                values.get("kind", "") if self.rulebook.entry.has_flexibility_groups else ""
            )
            holder = holder or Holder(stand_in, [])
        counts: Counter[str] = Counter()
        seen: dict[str, Row] = {}
        for row in (row for row in rows if "code" in row):
            try:
                counts[self._point(row, holder, seen)] += 1
            except Refused as refusal:
                self._refuse(row, refusal)
        self.changes.lines.append(_line(holder, rows, counts, str(min(map(self._day, rows)))))

    def plan(self, unread: Collection[str] | None = ()) -> Changes:
        """`unread` is as in `sheet.Sheet`."""
        by_resource = defaultdict(list)
        for row in self.rows:
            by_resource[likeness(row["resource"])].append(row)
        for name, rows in by_resource.items():
            self._resource(rows, is_readable=unread is not None and name not in unread)
        return self.changes


def _introduction(holder: Holder) -> str:
    resource = holder.resource
    return _("%(name)s (new). %(what)s; %(up)s MW up, %(down)s MW down; BRP %(brp)s") % {
        "name": resource.name,
        "what": resource.description,
        "up": megawatts(resource.up_w),
        "down": megawatts(resource.down_w),
        "brp": holder.tenures[0].brp,
    }


def _line(holder: Holder, rows: list[Row], counts: Counter[str], day: str) -> ChangePreview:
    resource, total_w = holder.resource, sum(row["point_mw"] or 0 for row in rows)
    return {
        "what": resource.name if resource.pk or not holder.tenures else _introduction(holder),
        "where": holder.tenures[0].zone if holder.tenures else "",
        "first_day": day,
        "last_day": day,
        "added": counts["added"],
        "replaced": counts["replaced"],
        "repeated": counts["repeated"],
        "total": f"{megawatts(total_w)} MW" if total_w else "",
    }
