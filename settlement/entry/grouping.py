"""Lawful groupings of resources (RES-2 to RES-4)."""

from collections.abc import Collection, Hashable, Iterable, Sequence

from settlement.codes import Reserve
from settlement.entry.members import Breach, Member
from settlement.entry.terms import Figures, StructureTerms

_LARGEST_SUGGESTED = 200
"""No rule, but a group that people can still read."""


def breaches(
    terms: StructureTerms,
    layer: Reserve | None,
    members: Sequence[Member],
    figures: Figures,
    waived: Collection[str] = (),
) -> list[Breach]:
    found = terms.breaches(layer, members, figures)
    return [breach for breach in found if breach.waiver is None or breach.waiver not in waived]


def suggest(
    terms: StructureTerms,
    layer: Reserve | None,
    groups: Sequence[Sequence[Member]],
    unplaced: Iterable[Member],
    figures: Figures,
) -> list[list[Member]]:
    """Return `groups` and then new ones, with each resource among those of its kind.

    Nothing that has a place is moved, and no waiver is relied on.
    """
    grown = [list(group) for group in groups]
    with_room: dict[Hashable, list[Member]] = {}
    for group in grown:
        kinds = {terms.kinship(layer, member, figures) for member in group}
        if len(kinds) == 1 and len(group) < _LARGEST_SUGGESTED:
            with_room.setdefault(kinds.pop(), group)
    for member in sorted(unplaced, key=lambda m: (m.zone, m.plant, m.name, m.id)):
        kind = terms.kinship(layer, member, figures)
        if kind not in with_room:
            with_room[kind] = []
            grown.append(with_room[kind])
        with_room[kind].append(member)
        if len(with_room[kind]) == _LARGEST_SUGGESTED:
            del with_room[kind]
    return grown
