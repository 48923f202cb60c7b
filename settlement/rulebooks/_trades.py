"""What a BRP reports before delivery in each country."""

from settlement.parameters import Parameter
from settlement.rulebooks._auctions import time_of_day, within
from settlement.rulebooks._common import DECIDED
from settlement.rulebooks._entry import figure
from settlement.trading.terms import TradeTerms


def _gate(source: str) -> Parameter:
    label = "Close of bilateral trades before the quarter"
    return within(0, 1_440, figure("trade_gate_minutes", label, "POS-2", "45", "minutes", source))


_PLANS_DUE = time_of_day(
    "production_plans_due",
    "Production and power plans are due",
    "POS-3",
    "17:00",
    "Danish regulation C2, section 3.2.1",
)

SWEDEN = TradeTerms(parameters=(_gate("Swedish terms 2024, article 36"),), names_retailers=True)
NORWAY = TradeTerms(parameters=(_gate("Norwegian terms 2026, article 92"),))
DENMARK = TradeTerms(parameters=(_gate(DECIDED), _PLANS_DUE), asks_for_plans=True)
