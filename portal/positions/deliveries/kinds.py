"""The three kinds of delivery: their tables, and who may send them."""

from dataclasses import replace
from typing import NamedTuple

from portal.core.access import Actor
from portal.markets.models import DataProvider
from portal.parties.providers import provider_of
from portal.positions.models import METERED, TRADED, TradingAccount
from settlement.basis import files
from settlement.codes import EnergyKind
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TextColumn, TimeColumn

Delivery = DataProvider.Delivery

MWH = next(column for column in files.ENERGY.columns if isinstance(column, NumberColumn))
_BRP, _ZONE = files.ENERGY.columns[:2]
_SUPPLY = (TextColumn("retailer"), TextColumn("grid_area", aliases=("mga", "area")))
_FIGURES = (TimeColumn("start"), TimeColumn("end"), MWH)
_UNSIGNED = (*_FIGURES[:2], replace(MWH, minimum=0))


class Kind(NamedTuple):
    delivery: DataProvider.Delivery
    table: TableSpec

    @property
    def slug(self) -> str:
        """The importer's name."""
        return self.delivery.value.replace("_", "-")

    def is_open_to(self, actor: Actor) -> bool:
        if actor.is_staff:
            return True
        provider = provider_of(actor.party_id)
        return provider is not None and self.delivery in provider.deliveries


METER_DATA = Kind(
    Delivery.METER_DATA,
    TableSpec("meter_data", (*_SUPPLY, CodeColumn("kind", METERED), *_UNSIGNED)),
)
EXCHANGE_TRADES = Kind(
    Delivery.EXCHANGE_TRADES,
    TableSpec(
        "exchange_trades",
        (
            *(_BRP, _ZONE, CodeColumn("kind", TRADED), *_UNSIGNED),
            CodeColumn("market", tuple(TradingAccount.Market.values), required=False, is_key=True),
            TextColumn("exchange", required=False, is_key=True),
        ),
    ),
)
GRID_AREA_IMBALANCES = Kind(
    Delivery.GRID_AREA_IMBALANCES,
    TableSpec(
        "grid_area_imbalances",
        # With the column, a file of meter data is refused here instead of passing as imbalances.
        (
            *(*_SUPPLY, *_FIGURES),
            CodeColumn("kind", (EnergyKind.GRID_AREA_IMBALANCE,), required=False),
        ),
    ),
)
KINDS = {kind.slug: kind for kind in (METER_DATA, EXCHANGE_TRADES, GRID_AREA_IMBALANCES)}
