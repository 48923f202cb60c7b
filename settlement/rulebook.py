"""What a rulebook is: data, and the few functions in which countries differ."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, time
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from settlement.activation.terms import ActivationTerms
from settlement.area_terms import AreaTerms
from settlement.basis.rows import Activation, Regulation
from settlement.bidding.terms import AuctionTerms
from settlement.codes import Cause, Direction, EventKind, Product
from settlement.collateral.terms import CollateralTerms
from settlement.disputes.terms import DisputeTerms
from settlement.entry.terms import EntryTerms
from settlement.insight.terms import ReportTerms
from settlement.lines import Line, LineBlock, Step
from settlement.obligations.terms import ObligationTerms
from settlement.parameters import Parameter, ParameterValues
from settlement.periods import QUARTER_S
from settlement.trading.terms import TradeTerms

if TYPE_CHECKING:
    from settlement.case import Case
    from settlement.charges.positions import Positions
    from settlement.prices.period import PeriodPrice, Prices


class EventRule(NamedTuple):
    """PRICE-8: what an event does to the imbalance price."""

    price_cents: Callable[[PeriodPrice, ParameterValues], int]
    why: str
    season: tuple[tuple[int, int], tuple[int, int]] | None = None
    """The first and last (month, day) of the winter in which the event can happen."""

    def in_season(self, day: date) -> bool:
        return not self.season or not self.season[1] < (day.month, day.day) < self.season[0]


class Rival(NamedTuple):
    """PRICE-6: prices that compete with the direction's price for the imbalance price."""

    prices_cents: Callable[[Direction, list[Activation], Regulation | None], Iterable[int]]
    name: str


class Quote(NamedTuple):
    """A price, and the figures that it was chosen from."""

    cents: int
    label: str
    steps: tuple[Step, ...] = ()
    parameters: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Rulebook:
    key: str
    title: str
    country: str
    zones: tuple[str, ...]
    currency: str = "EUR"
    period_s: int = QUARTER_S
    products: tuple[Product, ...]
    parameters: tuple[Parameter, ...]
    articles: Mapping[str, str]
    """Where each rule that applies comes from, by the rule's key."""
    preliminary_after_days: int = 1
    preliminary_at: time = time(9)
    """When on that day the first run starts, which leaves staff the day to mend what it lacks."""
    regulation_after_days: int | None = None
    """Where a statement of regulation is due before the preliminary one."""
    final_after_days: int = 13
    entry: EntryTerms
    auctions: AuctionTerms = field(default_factory=AuctionTerms)
    obligations: ObligationTerms
    activation: ActivationTerms = field(default_factory=ActivationTerms)
    trades: TradeTerms
    billing: AreaTerms
    collateral: CollateralTerms
    disputes: DisputeTerms
    reports: ReportTerms = field(default_factory=ReportTerms)

    price_file: str = "regulation"
    """The basis file that holds the published results."""
    prices: Callable[[Case], Prices]
    price_setting_overlap_s: int = 1
    rival: Rival | None = None
    events: Mapping[EventKind, EventRule] = field(default_factory=dict)

    shortfall_factor: Callable[[Product, Cause | None, ParameterValues], Fraction | int]
    givers_bear_shortfall: bool = False
    energy_price: Callable[[Case, Activation, PeriodPrice], Quote]
    further_charges: tuple[Callable[[Case, Prices], Iterable[Line]], ...] = ()

    adjusts_by_deliveries: bool = False
    ramps: bool = True
    plans_production: bool = False
    """Production is settled against a plan, which production-side activations move."""
    imbalances: Callable[[Case, Prices, Positions], Iterable[Line | LineBlock]]

    @property
    def all_parameters(self) -> tuple[Parameter, ...]:
        """Those of settlement, and those that no basis holds."""
        terms = self.entry.parameters + self.auctions.parameters + self.obligations.parameters
        for area in (self.activation, self.trades, self.billing, self.collateral, self.disputes):
            terms += area.parameters
        return self.parameters + terms

    def parameter(self, name: str) -> Parameter | None:
        return next((known for known in self.all_parameters if known.name == name), None)

    def unit(self, unit: str) -> str:
        """Put the currency in front of a unit such as `/MWh`."""
        return self.currency + unit if unit.startswith("/") else unit
