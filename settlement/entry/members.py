"""A resource as the rules of grouping see it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from settlement.codes import Code, Reserve
from settlement.reading.words import listed


class ResourceKind(Code):
    UNIT = "unit"
    GROUP = "group"
    FLEXIBILITY_GROUP = "flexibility_group"


class Nature(Code):
    PRODUCTION = "production"
    CONSUMPTION = "consumption"
    STORAGE = "storage"


class Technology(Code):
    HYDRO = "hydro"
    WIND = "wind"
    SOLAR = "solar"
    THERMAL = "thermal"
    NUCLEAR = "nuclear"
    GAS_TURBINE = "gas_turbine"
    BATTERY = "battery"
    OTHER_STORAGE = "other_storage"
    CONSUMPTION = "consumption"

    @property
    def nature(self) -> Nature:
        if self in (Technology.BATTERY, Technology.OTHER_STORAGE):
            return Nature.STORAGE
        return Nature.CONSUMPTION if self is Technology.CONSUMPTION else Nature.PRODUCTION


class Waiver(Code):
    STORAGE = "storage"
    BOTTLENECK = "bottleneck"


@dataclass(frozen=True, slots=True, kw_only=True)
class Member:
    id: int
    name: str
    zone: str
    brp: str
    size_w: int
    technology: Technology
    kind: ResourceKind = ResourceKind.UNIT
    plant: str = ""
    grid_section: str = ""
    """Resources in different sections have a bottleneck between them."""
    reserves: frozenset[Reserve] = frozenset()
    """Those for which it is prequalified."""

    def serves(self, layer: Reserve | None) -> bool:
        return layer in self.reserves if layer else bool(self.reserves)


class Breach(NamedTuple):
    rule: str
    message: str
    waiver: Waiver | None = None
    """What staff can waive to allow it."""


def mixed(members: Sequence[Member], trait: Callable[[Member], str]) -> str:
    """List the members' values of a trait if they differ, and otherwise give nothing."""
    values = sorted({trait(member) for member in members})
    return listed(values) if len(values) > 1 else ""


def common_breaches(
    rule: str, layer: Reserve | None, members: Sequence[Member]
) -> Iterator[Breach]:
    """Every country wants one zone, and prequalified resources only."""
    if zones := mixed(members, lambda member: member.zone):
        yield Breach(rule, f"It would span {zones}. All its resources must lie in one zone.")
    for member in members:
        if not member.serves(layer):
            what = f" for {layer.label}" if layer else ""
            yield Breach(rule, f"{member.name} is not prequalified{what} on that day.")
