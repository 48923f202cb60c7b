"""What a rulebook asks of BRPs before delivery, and the deadlines that follow from it."""

from dataclasses import dataclass
from datetime import date

from settlement.area_terms import AreaTerms
from settlement.bidding.terms import on_the_eve
from settlement.entry.terms import Figures


@dataclass(frozen=True, slots=True, kw_only=True)
class TradeTerms(AreaTerms):
    names_retailers: bool = False
    """A bilateral trade is between a retailer of each BRP."""
    asks_for_plans: bool = False
    """Whether settlement also uses them is the rulebook's `plans_production`."""


def trade_lead_s(figures: Figures) -> int:
    """How long before a quarter its trades close."""
    return int(figures["trade_gate_minutes"] * 60)


def plans_due(day: date, figures: Figures) -> int:
    return on_the_eve(day, int(figures["production_plans_due"]))
