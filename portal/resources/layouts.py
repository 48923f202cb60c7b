"""A BSP's structure on one day, as it stands or as it is proposed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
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

_NAMED = 10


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
    size_w: int
    arrived: frozenset[int] = frozenset()
    """The members that it does not have in the structure that it is compared with."""

    @property
    def is_waivable(self) -> bool:
        return bool(self.breaches) and all(breach.waiver for breach in self.breaches)


class Layer(NamedTuple):
    key: str
    title: str
    branches: list[Branch]
    unplaced: list[Member]


def named(names: Sequence[str]) -> str:
    """Name the first few of what may be thousands."""
    shown = ", ".join(names[:_NAMED])
    if len(names) <= _NAMED:
        return shown
    return _("%(names)s and %(count)d more") % {"names": shown, "count": len(names) - _NAMED}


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
    traits = ("name", "up_w", "down_w", "technology", "kind", "plant", "grid_section")
    rows = tenures.order_by("resource__name", "resource").values_list(
        "resource", "zone", "brp__name", *(f"resource__{trait}" for trait in traits)
    )
    return {
        pk: Member(
            id=pk,
            name=name,
            zone=zone,
            brp=brp,
            size_w=max(up_w, down_w),
            technology=Technology(technology),
            kind=ResourceKind(kind),
            plant=plant,
            grid_section=section,
            reserves=frozenset(reserves[pk]),
        )
        for pk, zone, brp, name, up_w, down_w, technology, kind, plant, section in rows
    }


def nodes_in_force(party_id: int, day: date) -> list[Node]:
    placements = Placement.objects.on(day).filter(group__party=party_id)
    proposals = Proposal.objects.filter(pk__in=placements.values("proposal")).order_by("pk")
    waivers = {(p.pk, n["layer"], n["name"]): n["waivers"] for p in proposals for n in p.layout}
    nodes: dict[tuple[str, str], Node] = {}
    rows = placements.order_by("group__name", "resource__name").values_list(
        "group__layer", "group__name", "proposal", "resource"
    )
    for layer, name, proposal_id, resource_id in rows:
        if (layer, name) not in nodes:
            nodes[layer, name] = Node(layer, name, waivers=dict(waivers[proposal_id, layer, name]))
        nodes[layer, name].resource_ids.append(resource_id)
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
        members = list({m.id: m for m in (*self.members_of(node), *adding)}.values())
        return grouping.breaches(
            self.terms, _reserve(node.layer), members, self.figures, node.waivers
        )

    def unplaced(self, layer: str) -> list[Member]:
        placed = {pk for node in self.nodes if node.layer == layer for pk in node.resource_ids}
        reserve = _reserve(layer)
        return [m for m in self.members.values() if m.serves(reserve) and m.id not in placed]

    def _branch(self, node: Node, adding: Iterable[Member] = ()) -> Branch:
        members = self.members_of(node)
        return Branch(node, members, self.breaches(node, adding), sum(m.size_w for m in members))

    def tree(self, before: "Layout | None" = None) -> list[Layer]:
        """Return the layers that hold anything."""
        earlier = {node.key: node.resource_ids for node in before.nodes} if before else {}

        def arrived(node: Node) -> frozenset[int]:
            present = frozenset(node.resource_ids if before else ())
            return present.difference(earlier.get(node.key, ()))

        layers = [
            Layer(
                key,
                f"{Reserve(key).label} {self.terms.plural}"
                if key
                else self.terms.plural.capitalize(),
                [
                    branch._replace(arrived=arrived(node))
                    for node in self.nodes
                    if node.layer == key and (branch := self._branch(node)).members
                ],
                self.unplaced(key),
            )
            for key in self.layer_keys
        ]
        return [layer for layer in layers if layer.branches or layer.unplaced]

    def places(self, layer: str, member: Member) -> list[Branch]:
        """Return the other groups, each with what the member would break there, lawful first."""
        others = (n for n in self.nodes if n.layer == layer and member.id not in n.resource_ids)
        found = [self._branch(node, [member]) for node in others]
        return sorted(found, key=lambda place: (bool(place.breaches), not place.is_waivable))

    def find(self, layer: str, name: str) -> Node | None:
        return next((n for n in self.nodes if (n.layer, n.name) == (layer, name)), None)

    def add_groups(self, layer: str, firsts: Iterable[Member]) -> list[Node]:
        """Add empty groups, each with a free name that suits the member who will be its first."""
        taken = {node.name for node in self.nodes if node.layer == layer}
        numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
        added = []
        for first in firsts:
            stem = f"{first.zone} {Reserve(layer).label if layer else first.technology.label}"
            names = (f"{stem} {number}" for number in numbers[stem])
            added.append(Node(layer, next(name for name in names if name not in taken)))
        self.nodes += added
        return added

    def take_out(self, layer: str, resource_ids: Iterable[int]) -> None:
        leaving = set(resource_ids)
        for node in self.nodes:
            if node.layer == layer:
                node.resource_ids = [pk for pk in node.resource_ids if pk not in leaving]

    def drop_strangers(self) -> None:
        """The tree does not show them, so they cannot be taken out by hand."""
        for node in self.nodes:
            node.resource_ids = [member.id for member in self.members_of(node)]
        self.nodes = [node for node in self.nodes if node.resource_ids]

    def drop_idle_waivers(self) -> None:
        """A waiver that outlived its cause would let the next breach in without a reason."""
        for node in (node for node in self.nodes if node.waivers):
            found = self.terms.breaches(_reserve(node.layer), self.members_of(node), self.figures)
            needed = {breach.waiver for breach in found}
            node.waivers = {rule: why for rule, why in node.waivers.items() if rule in needed}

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
            nodes += self.add_groups(layer, (members[0] for members in grown[len(nodes) :]))
            for node, members in zip(nodes, grown, strict=True):
                node.resource_ids = [member.id for member in members]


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

    def breaches() -> list[tuple[tuple[date, str, str, str], Node, Breach]]:
        return [
            ((day, node.key, breach.rule, breach.waiver or ""), node, breach)
            for party_id, day in sorted(moments)
            for layout in [Layout.in_force(calendar, party_id, day)]
            for node in layout.nodes
            if resource.pk in node.resource_ids
            for breach in layout.breaches(node)
        ]

    before = breaches()
    yield
    after = breaches()
    # They are counted, as the words of an old breach can change with the resource.
    added = Counter(kind for kind, *_rest in after) - Counter(kind for kind, *_rest in before)
    for kind, node, breach in after:
        if kind in added and (kind, node, breach) not in before:
            message = _("That would not fit in %(group)s. %(why)s Change the structure first.")
            raise Refused(breach.rule, message % {"group": node.name, "why": breach.message})
