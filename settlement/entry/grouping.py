"""Lawful groupings of resources (RES-2 to RES-4)."""

from collections.abc import Collection, Iterable, Sequence

from settlement.codes import Reserve
from settlement.entry.members import Breach, Member, Nature, ResourceKind
from settlement.entry.terms import Figures, StructureTerms

_LARGEST_SUGGESTED = 200
"""No rule, but a group that people can still read, and a bound on the search."""


def breaches(
    terms: StructureTerms,
    layer: Reserve | None,
    members: Sequence[Member],
    figures: Figures,
    waived: Collection[str] = (),
) -> list[Breach]:
    found = terms.breaches(layer, members, figures)
    return [breach for breach in found if breach.waiver is None or breach.waiver not in waived]


def _stands_alone(terms: StructureTerms, member: Member) -> bool:
    """Where staff assign, a suggestion also holds under the strictest reading of "on its own"."""
    is_special = member.technology.nature is Nature.STORAGE
    return terms.built_by_staff and (is_special or member.kind is ResourceKind.FLEXIBILITY_GROUP)


def suggest(
    terms: StructureTerms,
    layer: Reserve | None,
    groups: Sequence[Sequence[Member]],
    unplaced: Iterable[Member],
    figures: Figures,
) -> list[list[Member]]:
    """Return `groups` and then new ones, with each resource in the first that may take it.

    Nothing that has a place is moved, and no waiver is relied on.
    """
    grown = [list(group) for group in groups]
    open_to_more = [n for n, g in enumerate(grown) if not any(_stands_alone(terms, m) for m in g)]
    for member in sorted(unplaced, key=lambda m: (m.zone, m.plant, m.name, m.id)):
        is_alone = _stands_alone(terms, member)
        fitting = (
            number
            for number in (() if is_alone else open_to_more)
            # The first member rules most groups out at once, and the whole group decides.
            if not breaches(terms, layer, [*grown[number][:1], member], figures)
            and not breaches(terms, layer, [*grown[number], member], figures)
        )
        if (number := next(fitting, len(grown))) == len(grown):
            grown.append([])
            open_to_more += [] if is_alone else [number]
        grown[number].append(member)
        if len(grown[number]) == _LARGEST_SUGGESTED and number in open_to_more:
            open_to_more.remove(number)
    return grown
