"""What a rulebook says about entering its markets."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from settlement.codes import Code, Reserve
from settlement.entry.items import Item
from settlement.entry.members import Breach, Member
from settlement.parameters import Parameter

Figures = Mapping[str, Fraction]
"""The values of a rulebook's parameters on one day, by name."""


class Collateral(Code):
    REQUIRED = "required"
    ON_DEMAND = "on_demand"
    """The terms ask for none, but a sum that staff set has to be posted."""
    NONE = "none"


class CapKind(Code):
    STATIC = "static"
    CENTRAL_B = "central_b"
    FLEXIBILITY = "flexibility"

    @property
    def label(self) -> str:
        return {
            "static": "Static FCR-D",
            "central_b": "Centrally controlled FCR, category B",
            "flexibility": "Flexibility groups",
        }[self]


class ExemptionKind(Code):
    MFRR_D_ENTRY = "mfrr_d_entry"
    ACTIVATION_PROFILE = "activation_profile"
    AVAILABILITY = "availability"

    @property
    def label(self) -> str:
        return "mFRR-D entry requirements" if self == "mfrr_d_entry" else super().label


@dataclass(frozen=True, slots=True, kw_only=True)
class RoleTerms:
    rule: str
    """The rule that says when the role may begin."""
    agreement: str
    items: tuple[Item, ...]
    collateral: Collateral = Collateral.NONE
    least_collateral: str = ""
    """The parameter that holds the smallest requirement."""
    collateral_lead: str = ""
    """The parameter that says how many days before the start collateral has to be there."""
    needs_balance_agreement: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class StructureTerms:
    rule: str
    noun: str
    plural: str
    built_by_staff: bool
    """Otherwise the BSP proposes its structure, and staff approve it."""
    layers: tuple[Reserve | None, ...]
    """A resource has one place per layer. None is a single layer for every reserve."""
    groups_share_brp: bool = False
    """A resource then loses its place when its BRP changes."""
    free_capacity: tuple[Reserve, ...] = ()
    """Reserves whose capacity may be offered from a resource that has no place."""
    breaches: Callable[[Reserve | None, Sequence[Member], Figures], Iterable[Breach]]
    kinship: Callable[[Reserve | None, Member, Figures], Hashable]
    """Resources for which this is equal can share a group without a waiver."""

    def layer_of(self, reserve: Reserve) -> Reserve | None:
        return reserve if reserve in self.layers else None


@dataclass(frozen=True, slots=True, kw_only=True)
class EntryTerms:
    roles: Mapping[str, RoleTerms]
    """By `bsp` and `brp`."""
    parameters: tuple[Parameter, ...]
    """Dated like the rulebook's own, but no settlement reads them."""
    structure: StructureTerms | None = None
    caps: Mapping[CapKind, str] = field(default_factory=dict)
    """The caps that staff may set, each with its rule."""
    exemptions: tuple[ExemptionKind, ...] = ()
    limits_reservoirs: bool = False
    asks_grid_company_proof: bool = False

    @property
    def has_flexibility_groups(self) -> bool:
        return CapKind.FLEXIBILITY in self.caps
