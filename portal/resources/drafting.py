"""Building a structure: by the BSP where it proposes (RES-2), or by staff where they assign."""

from collections.abc import Collection
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.dated import check_not_past
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from portal.resources.access import by_either, by_the_bsp
from portal.resources.layouts import Layout, Node
from portal.resources.models import Group, Proposal
from settlement.entry.terms import StructureTerms

State = Proposal.State


def is_builder(actor: Actor, terms: StructureTerms | None) -> bool:
    return terms is not None and actor.is_staff == terms.built_by_staff


def _require_builder(actor: Actor, terms: StructureTerms) -> None:
    if not is_builder(actor, terms):
        message = _("The BSP proposes its %(groups)s, and staff approve them.")
        if terms.built_by_staff:
            message = _("The TSO assigns the %(groups)s. You can ask it for a regrouping.")
        raise Refused(terms.rule, message % {"groups": terms.plural})


def tell(action: str, text: str, proposal: Proposal, actor: Actor, now: datetime) -> None:
    summary = text % {"what": proposal, "period": proposal.period}
    audit.announce(
        f"structure.{action}",
        audit.with_reason(summary, proposal.reason),
        actor=actor,
        subject=proposal,
        at=now,
        party_id=proposal.party_id,
        to=audit.other_side(actor, proposal.party_id),
    )


@by_either
def start_proposal(*, actor: Actor, party_id: int, first_day: date, now: datetime) -> Proposal:
    """Begin from the structure of that day. Staff also get a lawful place for what has none."""
    party = Party.objects.visible_to(actor).get(pk=party_id, is_bsp=True)
    layout = Layout.in_force(Calendar(actor.tso_id), party.pk, first_day)
    _require_builder(actor, layout.terms)
    check_not_past(first_day, day_of(now), rule=layout.terms.rule)
    if other := Proposal.objects.open().filter(party=party).first():
        raise Conflict(
            _("%(what)s is still open. Go on with it, or withdraw it.") % {"what": other}
        )
    layout.drop_what_cannot_stay()
    layout.drop_idle_waivers()
    if actor.is_staff:
        layout.suggest()
    proposal = Proposal.objects.create(
        tso_id=actor.tso_id,
        party=party,
        is_by_staff=actor.is_staff,
        first_day=first_day,
        layout=layout.stored(),
    )
    summary = _("Began %(what)s") % {"what": proposal}
    audit.record("structure.started", summary, actor=actor, subject=proposal, at=now)
    return proposal


def _draft(actor: Actor, proposal_id: int, now: datetime) -> tuple[Proposal, Layout]:
    proposal = Proposal.objects.visible_to(actor).get(pk=proposal_id)
    layout = Layout.proposed(proposal, day_of(now))
    _require_builder(actor, layout.terms)
    if not proposal.is_editable:
        message = _("The structure cannot be changed now. Its state is: %(state)s.")
        raise Conflict(message % {"state": proposal.get_state_display()})
    return proposal, layout


def _save(proposal: Proposal, layout: Layout) -> Proposal:
    layout.drop_idle_waivers()
    proposal.layout, proposal.first_day = layout.stored(), layout.day
    proposal.save()
    return proposal


def check_layer(layout: Layout, layer: str) -> None:
    if layer not in layout.layer_keys:
        message = _("Give one of these layers: %(layers)s.")
        layers = ", ".join(f"“{key}”" for key in layout.layer_keys)
        raise Refused(layout.terms.rule, message % {"layers": layers}, field="layer")


@by_either
def place_resources(
    *,
    actor: Actor,
    proposal_id: int,
    layer: str = "",
    resource_ids: Collection[int],
    group: str = "",
    waiver_reason: str = "",
    now: datetime,
) -> Proposal:
    """Put resources in the group of that name, which may be new. Without a name it gets one."""
    proposal, layout = _draft(actor, proposal_id, now)
    check_layer(layout, layer)
    if not resource_ids or not set(resource_ids) <= layout.members.keys():
        message = _("Choose resources that the BSP has on that day, with a confirmed BRP.")
        raise Refused(layout.terms.rule, message, field="resource_ids")
    members = [layout.members[pk] for pk in dict.fromkeys(resource_ids)]
    if not group:
        [node] = layout.add_groups(layer, members[:1])
    elif known := layout.find(layer, group):
        node = known
    else:
        layout.nodes.append(node := Node(layer, group))
    for breach in sorted(layout.breaches(node, members), key=lambda b: b.waiver is not None):
        if breach.waiver is None or not actor.is_staff:
            raise Refused(breach.rule, f"{node.name}: {breach.message}")
        if not waiver_reason:
            message = _("%(why)s You can waive that, with a reason.") % {"why": breach.message}
            raise Refused(breach.rule, message, field="waiver_reason")
        node.waivers[breach.waiver.value] = waiver_reason
    layout.take_out(layer, resource_ids)
    node.resource_ids += [member.id for member in members]
    return _save(proposal, layout)


@by_either
def take_out_resources(
    *, actor: Actor, proposal_id: int, layer: str = "", resource_ids: Collection[int], now: datetime
) -> Proposal:
    proposal, layout = _draft(actor, proposal_id, now)
    check_layer(layout, layer)
    layout.take_out(layer, resource_ids)
    return _save(proposal, layout)


@by_either
def rename_group(
    *, actor: Actor, proposal_id: int, group: str, name: str, now: datetime
) -> Proposal:
    """`group` is its layer and name, as in `fcr:SE3 FCR 1`."""
    proposal, layout = _draft(actor, proposal_id, now)
    if (node := next((node for node in layout.nodes if node.key == group), None)) is None:
        raise Refused("", _("The structure has no such group."), field="group")
    if Group.objects.filter(party=proposal.party, layer=node.layer, name=node.name).exists():
        raise Refused(
            "", _("Once approved, a group keeps its name, which bids refer to."), field="group"
        )
    if layout.find(node.layer, name):
        raise Refused("", _("Another group has that name."), field="name")
    node.name = name
    return _save(proposal, layout)


@by_either
def suggest_places(*, actor: Actor, proposal_id: int, now: datetime) -> Proposal:
    proposal, layout = _draft(actor, proposal_id, now)
    layout.suggest()
    return _save(proposal, layout)


@by_either
def move_proposal(*, actor: Actor, proposal_id: int, first_day: date, now: datetime) -> Proposal:
    proposal, layout = _draft(actor, proposal_id, now)
    check_not_past(first_day, day_of(now), rule=layout.terms.rule)
    return _save(proposal, Layout.proposed(proposal, day_of(now), first_day))


def check_lawful(layout: Layout, nodes: Collection[Node]) -> None:
    if layout.strangers(nodes):
        message = _("It holds resources that are not the BSP's on that day, or have no BRP then.")
        raise Refused(layout.terms.rule, message, field="first_day")
    for node in nodes:
        for breach in layout.breaches(node):
            raise Refused(breach.rule, f"{node.name}: {breach.message}")


@by_the_bsp
def submit_proposal(*, actor: Actor, proposal_id: int, now: datetime) -> Proposal:
    proposal, layout = _draft(actor, proposal_id, now)
    layout.drop_strangers()
    check_lawful(layout, layout.nodes)
    in_force = Layout.in_force(Calendar(actor.tso_id), proposal.party_id, layout.day)
    if not layout.nodes and not in_force.nodes:
        message = _("Place at least one resource first.")
        raise Refused(layout.terms.rule, message)
    proposal.state, proposal.reason, proposal.submitted_at = State.SUBMITTED, "", now
    _save(proposal, layout)
    tell("submitted", _("Proposed %(what)s, %(period)s"), proposal, actor, now)
    return proposal


@by_either
def withdraw_proposal(*, actor: Actor, proposal_id: int, now: datetime) -> Proposal:
    proposal = Proposal.objects.visible_to(actor).get(pk=proposal_id)
    _require_builder(actor, Layout.proposed(proposal, day_of(now)).terms)
    if not proposal.is_open:
        raise Conflict(_("The structure is no longer open."))
    proposal.state = State.WITHDRAWN
    proposal.save()
    summary = _("Withdrew %(what)s") % {"what": proposal}
    audit.record("structure.withdrawn", summary, actor=actor, subject=proposal, at=now)
    return proposal
