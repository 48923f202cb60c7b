"""Loads resources with their metering points, prequalifications and structures."""

from collections.abc import Hashable
from functools import cache

from django.utils.translation import gettext as _

from portal.core.access import Role
from portal.core.refusals import Refused
from portal.opening.load import Load, Outcome, Row, key_of, require_first, require_same
from portal.parties.models import Party
from portal.resources import register
from portal.resources.assigning import approve_proposal
from portal.resources.drafting import check_layer
from portal.resources.layouts import Layout, Node
from portal.resources.models import Prequalification, Proposal, Resource, Tenure
from portal.resources.planning import Planner
from portal.resources.points import some_of
from portal.resources.prequalifying import carry_over_prequalification
from portal.resources.sheet import doubtful_codes
from settlement.reading.labels import likeness

_Named = dict[str, Resource]


def load_resources(load: Load) -> None:
    for rows in load.by_party("resources"):
        with load.at(rows[0]):
            _register(load, load.party(rows[0], Role.BSP), rows)
    named = cache(_by_name)

    def prequalify(load: Load, row: Row) -> Outcome:
        return _prequalify(load, row, _find(named(load.party(row, Role.BSP)), row))

    key = key_of("party", "resource", "product")
    load.each("prequalifications", prequalify, key, products="product", first_day="resource")
    for rows in load.by_party("structures"):
        with load.at(rows[0], first_day=""):
            party = load.party(rows[0], Role.BSP)
            _structure(load, party, rows, named(party))


def _by_name(party: Party) -> _Named:
    return {likeness(r.name): r for r in Resource.objects.in_service().filter(party=party)}


def _find(named: _Named, row: Row) -> Resource:
    if resource := named.get(likeness(row["resource"])):
        return resource
    message = _("%(bsp)s has no resource “%(name)s”. Add it to the sheet resources.")
    raise Refused("", message % {"bsp": row["party"], "name": row["resource"]}, field="resource")


def _register(load: Load, party: Party, rows: list[Row]) -> None:
    """Staff vouch for the BRPs, who confirmed in the earlier system."""
    report = load.report
    before = len(report.faults) + report.unlisted
    changes = Planner(party, [row | {"first_day": None} for row in rows], report, load.now).plan()
    if len(report.faults) + report.unlisted > before:
        load.fail(rows[0])
        return
    if changes.replaced:
        message = _("Kvart already has these points with other values: %(codes)s.")
        raise Refused(
            "", message % {"codes": some_of([old.code for old, _new in changes.replaced])}
        )
    if doubtful := doubtful_codes(rows) & {point.code for point in changes.points}:
        text = _("These ids end as if a spreadsheet had rounded them, but are right: %(codes)s.")
        load.to_accept.append(text % {"codes": some_of(doubtful, 50)})
    sections: dict[str, str] = {}
    for row in (row for row in rows if row["grid_section"]):
        if (
            sections.setdefault(likeness(row["resource"]), row["grid_section"])
            != row["grid_section"]
        ):
            message = _("Another row gives this resource another grid section.")
            report.refuse(message, row["origin"], "grid_section")
    for holder in changes.holders:
        holder.resource.grid_section = sections.get(likeness(holder.resource.name), "")
        holder.tenures[0].state = Tenure.State.CONFIRMED
    register.store_new(changes.holders, changes.points, actor=load.actor, now=load.now)
    load.count("resources", rows[0], "added", len(changes.points))
    load.count("resources", rows[0], "repeated", len(rows) - len(changes.points))


def _prequalify(load: Load, row: Row, resource: Resource) -> Outcome:
    approvals = resource.prequalifications.granted().during(load.today)
    if stored := approvals.filter(product=row["product"]).first():
        traits = ("control", "response", "activation_minutes", "recovery_hours")
        # A trait that the product does not have is not kept.
        kept = [name for name in traits if getattr(stored, name)]
        return require_same(
            stored,
            _("Revoke it on its page, and load it again."),
            min_mw=(stored.min_w, row["min_mw"]),
            max_mw=(stored.max_w, row["max_mw"]),
            **{name: (getattr(stored, name), row[name]) for name in ("last_day", *kept)},
        )
    record = Prequalification(
        resource=resource,
        product=str(row["product"]),
        min_w=row["min_mw"],
        asked_w=row["max_mw"],
        first_day=max(load.today, resource.held_since),
        last_day=row["last_day"],
        prequalified_on=row["prequalified_on"],
        control=row["control"],
        response=row["response"],
        activation_minutes=row["activation_minutes"],
    )
    carry_over_prequalification(
        actor=load.actor, record=record, recovery_hours=row["recovery_hours"], now=load.now
    )
    return "added"


def _place(layout: Layout, row: Row, resource: Resource) -> Outcome:
    layer = str(row["reserve"])
    check_layer(layout, layer)
    if (member := layout.members.get(resource.pk)) is None:
        message = _("%(name)s has no confirmed BRP today.") % {"name": resource}
        raise Refused(layout.terms.rule, message, field="resource")
    own = [node for node in layout.nodes if node.layer == layer]
    if held := next((node for node in own if resource.pk in node.resource_ids), None):
        pair = likeness(held.name), likeness(row["group"])
        return require_same(resource, _("Move it under Structure."), group=pair)
    node = next((node for node in own if likeness(node.name) == likeness(row["group"])), None)
    node = node or Node(layer, row["group"])
    for breach in layout.breaches(node, [member]):
        if breach.waiver is None:
            raise Refused(breach.rule, f"{node.name}: {breach.message}", field="group")
        if not row["waiver_reason"]:
            message = _("%(why)s You can waive that, with a reason.") % {"why": breach.message}
            raise Refused(breach.rule, message, field="waiver_reason")
        node.waivers[breach.waiver.value] = row["waiver_reason"]
    if not node.resource_ids:
        layout.nodes.append(node)
    node.resource_ids.append(resource.pk)
    return "added"


def _structure(load: Load, party: Party, rows: list[Row], named: _Named) -> None:
    layout, is_changed = Layout.in_force(load.calendar, party.pk, load.today), False
    seen: dict[Hashable, Row] = {}
    for row in rows:
        with load.at(row, layer="reserve"):
            require_first(seen, key_of("reserve", "resource")(row), row)
            load.count("structures", row, outcome := _place(layout, row, _find(named, row)))
            is_changed |= outcome == "added"
    if not is_changed:
        return
    if other := Proposal.objects.open().filter(party=party).first():
        raise Refused("", _("%(what)s is still open. Decide or withdraw it.") % {"what": other})
    is_by_staff = layout.terms.built_by_staff
    proposal = Proposal.objects.create(
        tso=load.tso,
        party=party,
        is_by_staff=is_by_staff,
        state=Proposal.State.DRAFT if is_by_staff else Proposal.State.SUBMITTED,
        first_day=load.today,
        layout=layout.stored(),
    )
    approve_proposal(actor=load.actor, proposal_id=proposal.pk, first_day=load.today, now=load.now)
