"""A BSP's structure on one day, as it stands or as it is proposed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from portal.core.dated import DatedQuerySet
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.resources.models import Placement, Prequalification, Proposal, Resource, Tenure
from settlement.codes import Product, Reserve
from settlement.entry import grouping
from settlement.entry.members import Breach, Member, ResourceKind, Technology
from settlement.entry.terms import StructureTerms


@dataclass(slots=True)
class Node:
    """An object or station group, as a proposal stores it."""

    layer: str
    name: str
    resource_ids: list[int] = field(default_factory=list)
    waivers: dict[str, str] = field(default_factory=dict)
    """Staff's reasons, by the rule that they waive."""
    is_left_out: bool = False
    """Staff approved the proposal without it."""

    @property
    def key(self) -> str:
        return f"{self.layer}:{self.name}"


class Branch(NamedTuple):
    node: Node
    members: list[Member]
    breaches: list[Breach]
    arrived: frozenset[int] = frozenset()
    """The members that it does not have in the structure that it is compared with."""

    @property
    def is_waivable(self) -> bool:
        return bool(self.breaches) and all(breach.waiver for breach in self.breaches)

    @property
    def size_w(self) -> int:
        return sum(member.size_w for member in self.members)


class Layer(NamedTuple):
    key: str
    title: str
    branches: list[Branch]
    unplaced: list[Member]


def structure_terms(calendar: Calendar, day: date) -> StructureTerms:
    if terms := calendar.entry(day).structure:
        return terms
    raise Refused("", _("Under this TSO's terms resources are not grouped."))


def members_on(party_id: int, day: date) -> dict[int, Member]:
    tenures = Tenure.objects.held_on(day).filter(bsp=party_id)
    approvals = Prequalification.objects.granted().on(day)
    reserves = defaultdict(set)
    for resource_id, product in approvals.filter(
        resource__in=tenures.values("resource")
    ).values_list("resource", "product"):
        reserves[resource_id].add(Product(product).reserve)
    return {
        tenure.resource_id: Member(
            id=tenure.resource_id,
            name=tenure.resource.name,
            zone=tenure.zone,
            brp=tenure.brp.name,
            size_w=tenure.resource.size_w,
            technology=Technology(tenure.resource.technology),
            kind=ResourceKind(tenure.resource.kind),
            plant=tenure.resource.plant,
            grid_section=tenure.resource.grid_section,
            reserves=frozenset(reserves[tenure.resource_id]),
        )
        for tenure in tenures.select_related("resource", "brp").order_by("resource__name")
    }


def nodes_in_force(party_id: int, day: date) -> list[Node]:
    placements = Placement.objects.on(day).filter(group__party=party_id)
    proposals = Proposal.objects.filter(pk__in=placements.values("proposal")).order_by("pk")
    waivers = {(p.pk, n["layer"], n["name"]): n["waivers"] for p in proposals for n in p.layout}
    nodes: dict[int, Node] = {}
    for placed in placements.select_related("group").order_by("group__name", "resource__name"):
        layer, name = placed.group.layer, placed.group.name
        waived = dict(waivers[placed.proposal_id, layer, name])
        node = nodes.setdefault(placed.group_id, Node(layer, name, waivers=waived))
        node.resource_ids.append(placed.resource_id)
    return list(nodes.values())


class Layout:
    def __init__(self, calendar: Calendar, party_id: int, day: date, nodes: Iterable[Node]) -> None:
        self.party_id, self.day, self.nodes = party_id, day, list(nodes)
        self.terms, self.figures = structure_terms(calendar, day), calendar.figures(day)

    @staticmethod
    def in_force(calendar: Calendar, party_id: int, day: date) -> "Layout":
        return Layout(calendar, party_id, day, nodes_in_force(party_id, day))

    @staticmethod
    def proposed(proposal: Proposal, today: date, day: date | None = None) -> "Layout":
        """A proposal that is still open cannot begin in the past."""
        day = day or (max(proposal.first_day, today) if proposal.is_open else proposal.first_day)
        nodes = (Node(**deepcopy(node)) for node in proposal.layout)
        return Layout(Calendar(proposal.tso_id), proposal.party_id, day, nodes)

    @cached_property
    def members(self) -> dict[int, Member]:
        return members_on(self.party_id, self.day)

    @property
    def layer_keys(self) -> list[str]:
        return [layer.value if layer else "" for layer in self.terms.layers]

    def stored(self) -> list[dict[str, Any]]:
        return [asdict(node) for node in self.nodes if node.resource_ids]

    def members_of(self, node: Node) -> list[Member]:
        return [self.members[pk] for pk in node.resource_ids if pk in self.members]

    def strangers(self, nodes: Iterable[Node]) -> set[int]:
        """Return the resources in them that are not the BSP's on the day."""
        return {pk for node in nodes for pk in node.resource_ids} - self.members.keys()

    def breaches(self, node: Node, adding: Iterable[Member] = ()) -> list[Breach]:
        members = [*self.members_of(node), *(m for m in adding if m.id not in node.resource_ids)]
        return grouping.breaches(
            self.terms, _reserve(node.layer), members, self.figures, node.waivers
        )

    def unplaced(self, layer: str) -> list[Member]:
        placed = {pk for node in self.nodes if node.layer == layer for pk in node.resource_ids}
        return [
            m for m in self.members.values() if m.serves(_reserve(layer)) and m.id not in placed
        ]

    def tree(self, before: "Layout | None" = None) -> list[Layer]:
        """Return the layers that hold anything."""

        def arrived(node: Node) -> frozenset[int]:
            earlier = before and before.find(node.layer, node.name)
            return frozenset(node.resource_ids if before else ()).difference(
                earlier.resource_ids if earlier else ()
            )

        layers = [
            Layer(
                key,
                f"{Reserve(key).label} {self.terms.plural}"
                if key
                else self.terms.plural.capitalize(),
                [
                    Branch(node, members, self.breaches(node), arrived(node))
                    for node in self.nodes
                    if node.layer == key and (members := self.members_of(node))
                ],
                self.unplaced(key),
            )
            for key in self.layer_keys
        ]
        return [layer for layer in layers if layer.branches or layer.unplaced]

    def places(self, layer: str, member: Member) -> list[Branch]:
        """Return the other groups, each with what the member would break there, lawful first."""
        others = (n for n in self.nodes if n.layer == layer and member.id not in n.resource_ids)
        found = [Branch(n, self.members_of(n), self.breaches(n, [member])) for n in others]
        return sorted(found, key=lambda place: (bool(place.breaches), not place.is_waivable))

    def find(self, layer: str, name: str) -> Node | None:
        return next((n for n in self.nodes if (n.layer, n.name) == (layer, name)), None)

    def free_name(self, layer: str, first: Member) -> str:
        what = Reserve(layer).label if layer else first.technology.label
        taken = {node.name for node in self.nodes if node.layer == layer}
        return next(name for n in count(1) if (name := f"{first.zone} {what} {n}") not in taken)

    def take_out(self, layer: str, resource_ids: Iterable[int]) -> None:
        leaving = set(resource_ids)
        for node in self.nodes:
            if node.layer == layer:
                node.resource_ids = [pk for pk in node.resource_ids if pk not in leaving]

    def drop_what_cannot_stay(self) -> None:
        for node in self.nodes:
            staying = (m for m in self.members_of(node) if m.serves(_reserve(node.layer)))
            node.resource_ids = [member.id for member in staying]
        self.nodes = [node for node in self.nodes if node.resource_ids]

    def suggest(self) -> None:
        """Give every prequalified resource a lawful place."""
        self.drop_what_cannot_stay()
        for layer in self.layer_keys:
            nodes = [node for node in self.nodes if node.layer == layer]
            groups = [self.members_of(node) for node in nodes]
            grown = grouping.suggest(
                self.terms, _reserve(layer), groups, self.unplaced(layer), self.figures
            )
            for number, members in enumerate(grown):
                if number >= len(nodes):
                    nodes.append(Node(layer, self.free_name(layer, members[0])))
                    self.nodes.append(nodes[-1])
                nodes[number].resource_ids = [member.id for member in members]


def _reserve(layer: str) -> Reserve | None:
    return Reserve(layer) if layer else None


def lose_places(placements: DatedQuerySet[Placement], day: date, now: datetime) -> None:
    placements.during(day).update(lost_at=now)
    placements.end_before(day)


@contextmanager
def keeping_lawful(resource: Resource, today: date) -> Iterator[None]:
    """Refuse a change in the block that makes one of the resource's groups break a rule."""
    calendar = Calendar(resource.tso_id)
    placed = resource.placements.during(today).select_related("group")
    moments = {(p.group.party_id, max(p.first_day, today)) for p in placed}

    def breaches() -> dict[tuple[str, str], tuple[Node, Breach]]:
        return {
            (node.key, breach.rule + (breach.waiver or "")): (node, breach)
            for party_id, day in moments
            for layout in [Layout.in_force(calendar, party_id, day)]
            for node in layout.nodes
            if resource.pk in node.resource_ids
            for breach in layout.breaches(node)
        }

    before = breaches()
    yield
    for key, (node, breach) in breaches().items():
        if key not in before:
            message = _("That would not fit in %(group)s. %(why)s Change the structure first.")
            raise Refused(breach.rule, message % {"group": node.name, "why": breach.message})
