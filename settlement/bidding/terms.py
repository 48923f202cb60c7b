"""What a rulebook says about buying capacity."""

from dataclasses import dataclass
from datetime import date, time, timedelta

from settlement.codes import Auction, Code, Product, Reserve
from settlement.entry.terms import Figures
from settlement.money import MEGA
from settlement.parameters import Parameter
from settlement.periods import local_instant


class MarketKey(Code):
    FCR_FIRST = "fcr_first"
    FCR_SECOND = "fcr_second"
    FRR = "frr"

    @property
    def label(self) -> str:
        return {
            "fcr_first": "FCR, first auction",
            "fcr_second": "FCR, second auction",
            "frr": "aFRR and mFRR",
        }[self]


@dataclass(frozen=True, slots=True, kw_only=True)
class Market:
    """One of the daily auctions. Its dated figures are parameters whose names begin with `key`."""

    key: MarketKey
    auction: Auction
    reserves: tuple[Reserve, ...]
    """In the order in which they clear."""
    step_w: int
    area: str = ""
    """Where all zones share one demand and price, their name together (CLR-3)."""
    other_currency: str = ""

    @property
    def products(self) -> tuple[Product, ...]:
        return tuple(product for product in Product if product.reserve in self.reserves)

    def area_of(self, zone: str) -> str:
        return self.area or zone

    def opens(self, day: date, figures: Figures) -> int:
        return local_instant(day - timedelta(days=int(figures["auction_opening_days"])), time())

    def closes(self, day: date, figures: Figures) -> int:
        return on_the_eve(day, int(figures[f"{self.key}_gate"]))

    def results_due(self, day: date, figures: Figures) -> int:
        return on_the_eve(day, int(figures[f"{self.key}_results"]))

    def largest_indivisible_w(self, figures: Figures) -> int:
        return int(figures[f"{self.key}_indivisible_mw"] * MEGA)

    def longest_block_hours(self, figures: Figures) -> int | None:
        """None where a block may last the day."""
        hours = figures.get(f"{self.key}_block_hours")
        return None if hours is None else int(hours)


def on_the_eve(day: date, minutes: int) -> int:
    return local_instant(day - timedelta(days=1), time(*divmod(minutes, 60)))


@dataclass(frozen=True, slots=True, kw_only=True)
class AuctionTerms:
    markets: tuple[Market, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    """Dated like the rulebook's own, but no settlement reads them."""
    neighbours: tuple[tuple[str, str], ...] = ()
    products_share_capacity: bool = False
    """BID-6: the same MW cannot back two products."""
    keeps_unit_minimum: bool = False
    """BID-6: a bid is at least the smallest unit's minimum."""
    fallback_pays_dearest: bool = False
    """CLR-7: in a fallback the dearest accepted bid sets the price, be it a block."""
    has_invitations: bool = False
    has_contracts: bool = False

    @property
    def borders(self) -> list[tuple[str, str]]:
        return [border for pair in self.neighbours for border in (pair, (pair[1], pair[0]))]

    def market(self, key: str) -> Market | None:
        return next((market for market in self.markets if market.key == key), None)

    def market_of(self, product: Product) -> Market | None:
        """Return the first that buys the product."""
        return next((market for market in self.markets if product in market.products), None)
