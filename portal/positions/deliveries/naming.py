"""Finds the series that a delivery's names and codes stand for."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext as _

from portal.core.clock import day_of
from portal.markets.models import DataProvider, GridArea, Tso
from portal.parties.models import Party
from portal.positions.delivered import Feed
from portal.positions.deliveries.kinds import EXCHANGE_TRADES, METER_DATA, Kind
from portal.positions.models import Supply, TradingAccount
from settlement.codes import EnergyKind
from settlement.periods import day_start
from settlement.reading.labels import likeness
from settlement.reading.words import quoted

_MAX_NAME_LENGTH = 200


class Unknown(ValueError):
    def __init__(self, message: str, column: str) -> None:
        super().__init__(message)
        self.column = column


class Register:
    """Gives one holder for each place, saved or not, however many rows name it."""

    def __init__(self, tso: Tso, kind: Kind, provider: DataProvider | None) -> None:
        self.tso, self.kind, self.provider = tso, kind, provider

    def feed(self, cells: Mapping[str, str], end: int) -> Feed:
        if self.kind is EXCHANGE_TRADES:
            return Feed.of(self._account(cells), cells["kind"])
        kind = cells["kind"] if self.kind is METER_DATA else EnergyKind.GRID_AREA_IMBALANCE
        # POS-1: a grid area's imbalance follows the consumption of the retailer that carries it.
        side = kind if self.kind is METER_DATA else EnergyKind.CONSUMPTION
        area = self._area(cells["grid_area"], end)
        return Feed.of(self._supply(cells["retailer"], area, side), kind)

    @cached_property
    def _areas(self) -> dict[str, list[tuple[float, GridArea]]]:
        """By code, each area with the instant at which it was removed, the earliest first."""
        was_used = Exists(Supply.objects.filter(area=OuterRef("pk")))
        found = defaultdict(list)
        for area in GridArea.objects.filter(Q(withdrawn_at=None) | was_used, tso=self.tso):
            until = day_start(day_of(area.withdrawn_at)) if area.withdrawn_at else float("inf")
            found[area.code].append((until, area))
        return {code: sorted(areas, key=lambda one: one[0]) for code, areas in found.items()}

    @property
    def removals(self) -> list[float]:
        """The instants after which a code may mean another area."""
        return sorted({until for areas in self._areas.values() for until, _area in areas})

    def _area(self, code: str, end: int) -> GridArea:
        for until, area in self._areas.get(code.upper(), ()):
            if end <= until:
                return area
        message = _("%s is not one of the TSO's grid areas. Check the code, or have it added.")
        raise Unknown(message % quoted(code), "grid_area")

    @cached_property
    def _supplies(self) -> dict[tuple[object, ...], Supply]:
        return {supply.place: supply for supply in Supply.objects.filter(tso=self.tso)}

    def _supply(self, retailer: str, area: GridArea, side: str) -> Supply:
        if len(retailer) > _MAX_NAME_LENGTH or not (alike := likeness(retailer)):
            message = _("Give the retailer's name, in at most %d characters.")
            raise Unknown(message % _MAX_NAME_LENGTH, "retailer")
        if (place := (area.pk, alike, str(side))) not in self._supplies:
            self._supplies[place] = Supply(
                tso=self.tso, area=area, retailer=retailer, likeness=alike, side=str(side)
            )
        supply = self._supplies[place]
        supply.area = area
        return supply

    @cached_property
    def _brps(self) -> dict[str, Party]:
        return {party.likeness: party for party in Party.objects.filter(tso=self.tso, is_brp=True)}

    @cached_property
    def _exchanges(self) -> list[DataProvider]:
        if self.provider:
            return [self.provider]
        known = DataProvider.objects.filter(tso=self.tso, withdrawn_at=None)
        return [one for one in known if EXCHANGE_TRADES.delivery in one.deliveries]

    def _exchange(self, name: str) -> DataProvider:
        fitting = [one for one in self._exchanges if likeness(name) in ("", likeness(one.name))]
        if len(fitting) == 1:
            return fitting[0]
        if not self._exchanges:
            message = _("Add the exchange as a data provider of exchange trades first.")
            raise Unknown(message, "exchange")
        names = ", ".join(one.name for one in self._exchanges)
        raise Unknown(_("Name the exchange in a column of that name: %s.") % names, "exchange")

    @cached_property
    def _accounts(self) -> dict[tuple[object, ...], TradingAccount]:
        accounts = TradingAccount.objects.filter(tso=self.tso).select_related("party", "exchange")
        return {account.place: account for account in accounts}

    @cached_property
    def _zones(self) -> list[str]:
        return self.tso.zones

    def _account(self, cells: Mapping[str, str]) -> TradingAccount:
        if (brp := self._brps.get(likeness(cells["brp"]))) is None:
            message = _("%s is not one of the TSO's BRPs. Write the name as it is registered.")
            raise Unknown(message % quoted(cells["brp"]), "brp")
        if cells["zone"] not in self._zones:
            raise Unknown(_("The TSO's zones are %s.") % ", ".join(self._zones), "zone")
        account = TradingAccount(
            tso=self.tso,
            party=brp,
            zone=cells["zone"],
            exchange=self._exchange(cells["exchange"]),
            market=cells["market"] or TradingAccount.Market.DAY_AHEAD.value,
        )
        return self._accounts.setdefault(account.place, account)
