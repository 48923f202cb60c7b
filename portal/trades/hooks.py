from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF_AND_BRPS
from portal.core.registry import SETTLEMENT, NavigationItem, Tab
from portal.positions import volumes
from portal.trades import energy
from portal.trades.bilateral.todos import unmatched_trades
from portal.trades.plans.commands import asks_for_plans
from portal.trades.plans.owing import missing_plans

_TRADES = "trades:trades"

volumes.energy_sources += [energy.trade_rows, energy.plan_rows]
registry.todo_sources += [unmatched_trades, missing_plans]
registry.navigation.append(
    NavigationItem(SETTLEMENT, 29, _("Trades"), _TRADES, "refresh", STAFF_AND_BRPS)
)
registry.tabs += [
    Tab(_TRADES, 0, _("Bilateral trades"), _TRADES, STAFF_AND_BRPS),
    Tab(
        _TRADES,
        10,
        _("Production plans"),
        "trades:production_plans",
        STAFF_AND_BRPS,
        asks_for_plans,
    ),
]
