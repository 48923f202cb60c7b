"""A settlement basis in memory: one type per file. Times are instants; names carry units."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from settlement.codes import (
    ENERGY_KINDS,
    ZONES,
    ActivationKind,
    Answer,
    Auction,
    Cause,
    Direction,
    EnergyKind,
    EventKind,
    Product,
    Purpose,
    Side,
)
from settlement.faults import NOWHERE, Origin
from settlement.money import Ints


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    """Holds for every period from `start` up to, but not including, `end`."""

    start: int
    end: int
    origin: Origin = field(default=NOWHERE, compare=False, repr=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class DayAhead(Row):
    zone: str
    price_cents: int


@dataclass(frozen=True, slots=True, kw_only=True)
class PriceArea(Row):
    zone: str
    area: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Regulation(Row):
    zone: str
    direction: Direction | None = None
    up_cents: int | None = None
    down_cents: int | None = None
    afrr_up_cents: int | None = None
    afrr_down_cents: int | None = None
    imbalance_cents: int | None = None

    @property
    def is_result(self) -> bool:
        """False for a row that gives up and down prices only, as one publisher's export does."""
        return self.direction is not None or self.imbalance_cents is not None


@dataclass(frozen=True, slots=True, kw_only=True)
class Mari(Row):
    zone: str
    scheduled_direction: Direction | None = None
    scheduled_cents: int | None = None
    direct_up_cents: int | None = None
    direct_down_cents: int | None = None
    scheduled_wh: int | None = None
    direct_up_wh: int | None = None
    direct_down_wh: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Event(Row):
    zone: str
    event: EventKind


@dataclass(frozen=True, slots=True, kw_only=True)
class Activation(Row):
    id: str
    bsp: str
    brp: str
    zone: str
    product: Product
    kind: ActivationKind
    purpose: Purpose
    w: int
    price_cents: int | None = None
    side: Side = Side.PRODUCTION
    cause: Cause | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Delivery(Row):
    activation: str
    brp: str
    wh: int


@dataclass(frozen=True, slots=True, kw_only=True)
class CapacityPrice(Row):
    zone: str
    product: Product
    auction: Auction
    price_cents: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Award(Row):
    bsp: str
    zone: str
    product: Product
    auction: Auction
    w: int
    price_cents: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Buyback(Row):
    bsp: str
    zone: str
    product: Product
    w: int
    special_cents: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Transfer(Row):
    from_bsp: str
    to_bsp: str
    product: Product
    from_zone: str
    to_zone: str
    w: int
    confirmed: Answer = Answer.NO


@dataclass(frozen=True, slots=True, kw_only=True)
class Availability(Row):
    bsp: str
    zone: str
    product: Product
    w: int
    cause: Cause | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FcrPlan(Row):
    bsp: str
    brp: str
    zone: str
    product: Product
    w: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Frequency(Row):
    microhertz: int


class Energy(NamedTuple):
    brp: str
    zone: str
    kind: EnergyKind
    start: int
    end: int
    wh: int


@dataclass(frozen=True, slots=True, eq=False)
class EnergyRows:
    """The rows of `energy.csv` as columns, since there may be millions.

    `brp`, `zone` and `kind` index `brps`, `ZONES` and `ENERGY_KINDS`. A row covers whole
    quarters, or lies inside one.
    """

    brps: tuple[str, ...]
    brp: Ints
    zone: Ints
    kind: Ints
    start: Ints
    end: Ints
    wh: Ints

    @staticmethod
    def of(rows: Iterable[Energy] = ()) -> "EnergyRows":
        brps: dict[str, int] = {}
        coded = [
            (
                brps.setdefault(row.brp, len(brps)),
                ZONES.index(row.zone),
                ENERGY_KINDS.index(row.kind),
                *row[3:],
            )
            for row in rows
        ]
        return EnergyRows(tuple(brps), *np.array(coded, dtype=np.int64).reshape(-1, 6).T)

    def only(self, kept: NDArray[np.bool_]) -> "EnergyRows":
        return EnergyRows(self.brps, *(column[kept] for column in self._columns))

    @staticmethod
    def joined(parts: Iterable["EnergyRows"]) -> "EnergyRows":
        filled = [part for part in parts if len(part)]
        if len(filled) < 2:
            return filled[0] if filled else EnergyRows.of()
        brps: dict[str, int] = {}
        columns = []
        for part in filled:
            recoded = np.array([brps.setdefault(name, len(brps)) for name in part.brps])
            columns.append((recoded[part.brp], *part._columns[1:]))
        return EnergyRows(tuple(brps), *map(np.concatenate, zip(*columns, strict=True)))

    def of_party(self, name: str) -> "EnergyRows":
        if name not in self.brps:
            return EnergyRows.of()
        own = self.brp == self.brps.index(name)
        brp, *rest = (column[own] for column in self._columns)
        return EnergyRows((name,), np.zeros_like(brp), *rest)

    @property
    def _columns(self) -> tuple[Ints, ...]:
        return self.brp, self.zone, self.kind, self.start, self.end, self.wh

    def __len__(self) -> int:
        return len(self.wh)

    def __iter__(self) -> Iterator[Energy]:
        for brp, zone, kind, start, end, wh in zip(
            *(column.tolist() for column in self._columns), strict=True
        ):
            yield Energy(self.brps[brp], ZONES[zone], ENERGY_KINDS[kind], start, end, wh)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Basis:
    """Everything that a settlement is computed from. Each field is named after its file."""

    parameters: Mapping[str, Decimal] = field(default_factory=dict)
    day_ahead: tuple[DayAhead, ...] = ()
    price_areas: tuple[PriceArea, ...] = ()
    regulation: tuple[Regulation, ...] = ()
    mari: tuple[Mari, ...] = ()
    events: tuple[Event, ...] = ()
    energy: EnergyRows = field(default_factory=EnergyRows.of)
    activations: tuple[Activation, ...] = ()
    deliveries: tuple[Delivery, ...] = ()
    capacity_prices: tuple[CapacityPrice, ...] = ()
    awards: tuple[Award, ...] = ()
    buybacks: tuple[Buyback, ...] = ()
    transfers: tuple[Transfer, ...] = ()
    availability: tuple[Availability, ...] = ()
    fcr_plans: tuple[FcrPlan, ...] = ()
    frequency: tuple[Frequency, ...] = ()

    @staticmethod
    def of(tables: Mapping[str, Iterable[Row]]) -> "Basis":
        """Make a basis of rows, given by their file's name."""
        fields: dict[str, Any] = {name: tuple(table) for name, table in tables.items()}
        return Basis(**fields)
