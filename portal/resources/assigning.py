"""Staff put a structure in force, return it or revoke it (RES-2 to RES-5)."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime
from itertools import groupby

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY, check_not_past, check_period
from portal.core.formatting import date_label
from portal.core.queries import batches
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.resources import regroupings
from portal.resources.access import by_staff
from portal.resources.bulk import approve_each
from portal.resources.drafting import check_lawful, tell
from portal.resources.layouts import Layout, Node, structure_terms
from portal.resources.models import Group, Placement, Proposal, Tenure

State = Proposal.State


def is_decidable(proposal: Proposal) -> bool:
    return proposal.state == (State.DRAFT if proposal.is_by_staff else State.SUBMITTED)


def _waiting(actor: Actor, proposal_id: int) -> Proposal:
    proposal = Proposal.objects.visible_to(actor).get(pk=proposal_id)
    if not is_decidable(proposal):
        message = _("%(what)s is not waiting for you. Its state is: %(state)s.")
        raise Conflict(message % {"what": proposal, "state": proposal.get_state_display()})
    return proposal


def moved_resources(layout: Layout) -> list[str]:
    """Name the prequalified resources that would lose the group which they have been given."""
    new = {(node.layer, pk): node.name for node in layout.nodes for pk in node.resource_ids}
    placed = Placement.objects.during(layout.day).filter(group__party=layout.party_id)
    return sorted(
        {
            member.name
            for pk, layer, name in placed.values_list("resource", "group__layer", "group__name")
            if (member := layout.members.get(pk))
            and member.reserves
            and new.get((layer, pk)) != name
        }
    )


def _last_days(layout: Layout) -> dict[int, date | None]:
    """Return, by resource, how long its BSP, zone and, where that matters, its BRP stay."""
    holding = Tenure.objects.held_on(layout.day).filter(bsp=layout.party_id)
    chains = defaultdict(list)
    ahead = Tenure.objects.confirmed().during(layout.day).order_by("first_day")
    for tenure in ahead.filter(resource__in=holding.values("resource")):
        chains[tenure.resource_id].append(tenure)

    def trait(tenure: Tenure) -> object:
        return tenure.bsp_id, tenure.zone, layout.terms.groups_share_brp and tenure.brp_id

    return {
        resource_id: list(next(groupby(chain, trait))[1])[-1].last_day
        for resource_id, chain in chains.items()
    }


def _group_ids(party_id: int, nodes: list[Node]) -> dict[tuple[str, str], int]:
    """Return them by layer and name. Groups that are new are stored."""
    Group.objects.bulk_create(
        (Group(party_id=party_id, layer=node.layer, name=node.name) for node in nodes),
        ignore_conflicts=True,
    )
    known = Group.objects.filter(party=party_id).values_list("layer", "name", "pk")
    return {(layer, name): pk for layer, name, pk in known}


def _make_room(layout: Layout, nodes: list[Node]) -> None:
    standing = Placement.objects.during(layout.day).filter(group__party=layout.party_id)
    if len(nodes) == len(layout.nodes):
        standing.end_before(layout.day)
        return
    # The groups that were left out stay as they are, less what moves into the approved ones.
    groups = {(node.layer, node.name) for node in nodes}
    moving = {(node.layer, pk) for node in nodes for pk in node.resource_ids}
    rows = standing.values_list("pk", "resource", "group__layer", "group__name")
    replaced = [
        pk
        for pk, resource_id, layer, name in rows
        if (layer, name) in groups or (layer, resource_id) in moving
    ]
    for some in batches(replaced):
        Placement.objects.filter(pk__in=some).end_before(layout.day)


def _place(proposal: Proposal, layout: Layout, nodes: list[Node], now: datetime) -> None:
    _make_room(layout, nodes)
    group_ids, last_days, placements = _group_ids(layout.party_id, nodes), _last_days(layout), []
    for node in nodes:
        for pk in node.resource_ids:
            last_day = min(filter(None, (last_days[pk], proposal.last_day)), default=None)
            placements.append(
                Placement(
                    group_id=group_ids[node.layer, node.name],
                    resource_id=pk,
                    proposal=proposal,
                    first_day=layout.day,
                    last_day=last_day,
                    lost_at=now if last_day != proposal.last_day else None,
                )
            )
    Placement.objects.bulk_create(placements)


def _record_waivers(proposal: Proposal, nodes: list[Node], actor: Actor, now: datetime) -> None:
    text = _("Waived the %(rule)s rule in %(group)s")
    summaries = (
        audit.with_reason(text % {"rule": waiver, "group": node.name}, why)
        for node in nodes
        for waiver, why in node.waivers.items()
    )
    entries = ((summary, proposal, proposal.party_id) for summary in summaries)
    audit.record_each("structure.waived", entries, actor=actor, at=now)


@by_staff
def approve_proposal(
    *,
    actor: Actor,
    proposal_id: int,
    first_day: date,
    last_day: date | None = None,
    groups: Collection[str] | None = None,
    reason: str = "",
    now: datetime,
) -> Proposal:
    """Approve all of it, or only `groups`, each given as its layer and name: `fcr:SE3 FCR 1`."""
    proposal, today = _waiting(actor, proposal_id), day_of(now)
    layout = Layout.proposed(proposal, today, first_day)
    if proposal.is_by_staff:
        # No submission has cleared staff's own draft of what the tree does not show.
        shown = Layout.proposed(proposal, today)
        shown.drop_strangers()
        layout.nodes = shown.nodes
    rule = layout.terms.rule
    check_not_past(first_day, today, rule=rule)
    check_period(first_day, last_day, rule=rule)
    if groups is not None and not set(groups) <= {node.key for node in layout.nodes}:
        raise Refused(rule, _("Choose among the proposed groups."), field="groups")
    left_out = set() if groups is None else {node.key for node in layout.nodes} - set(groups)
    for node in layout.nodes:
        node.is_left_out = node.key in left_out
    nodes = [node for node in layout.nodes if not node.is_left_out]
    if left_out:
        if proposal.is_by_staff or not nodes:
            raise Refused(
                rule, _("Approve at least one group, and all of your own."), field="groups"
            )
        if not reason:
            raise Refused(rule, _("Say why you approve only a part."), field="reason")
    check_lawful(layout, nodes)
    if proposal.is_by_staff and (moved := moved_resources(layout)):
        regroupings.carry_out(proposal.party, moved, first_day, today)
    proposal.first_day, proposal.last_day, proposal.layout = first_day, last_day, layout.stored()
    proposal.state, proposal.reason, proposal.decided_at = State.APPROVED, reason, now
    proposal.save()
    _place(proposal, layout, nodes, now)
    text = _("Approved %(what)s, %(period)s")
    if left_out:
        text = _("Approved a part of %(what)s, %(period)s")
    tell("approved", text, proposal, actor, now)
    _record_waivers(proposal, nodes, actor, now)
    return proposal


@by_staff
def approve_proposals(
    *,
    actor: Actor,
    ids: Collection[int],
    first_day: date,
    last_day: date | None = None,
    now: datetime,
) -> list[Proposal]:
    """Approve each in full, or none. None begins before the day that it was proposed for."""
    check_not_past(first_day, day_of(now))
    check_period(first_day, last_day)

    def approve(proposal: Proposal) -> Proposal:
        day = max(first_day, proposal.first_day)
        return approve_proposal(
            actor=actor, proposal_id=proposal.pk, first_day=day, last_day=last_day, now=now
        )

    return approve_each(Proposal.objects.visible_to(actor), ids, approve)


@by_staff
def return_proposal(*, actor: Actor, proposal_id: int, reason: str, now: datetime) -> Proposal:
    proposal = _waiting(actor, proposal_id)
    if proposal.is_by_staff:
        raise Conflict(_("This is the TSO's own draft. Change or withdraw it."))
    proposal.state, proposal.reason = State.RETURNED, reason
    proposal.save()
    tell("returned", _("Returned %(what)s"), proposal, actor, now)
    return proposal


@by_staff
def revoke_proposal(
    *, actor: Actor, proposal_id: int, first_day: date, reason: str, now: datetime
) -> Proposal:
    proposal = Proposal.objects.visible_to(actor).get(pk=proposal_id)
    rule = structure_terms(Calendar(actor.tso_id), first_day).rule
    check_not_past(first_day, day_of(now), rule=rule)
    if not proposal.placements.end_before(first_day):
        raise Refused(rule, _("Nothing of it is in force on that day or later."), field="first_day")
    proposal.state, proposal.reason, proposal.last_day = State.REVOKED, reason, first_day - ONE_DAY
    proposal.save()
    text = _("Revoked %%(what)s from %(day)s") % {"day": date_label(first_day)}
    tell("revoked", text, proposal, actor, now)
    return proposal
