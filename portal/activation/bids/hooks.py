from django.utils.translation import gettext_lazy as _

from portal.activation import extending
from portal.activation.bids import bars, todos
from portal.core import registry
from portal.core.access import BSPS, STAFF_AND_BSPS
from portal.core.registry import ENERGY, NavigationItem, Tab

_BIDS = "activation:energy_bids"

extending.bar_sources.append(bars.lapsed_bids)
# First, so that a price that staff set takes the place of a converted one.
extending.price_sources.insert(0, bars.converted_prices)
registry.todo_sources += [todos.lapsed, todos.missing_rates]
registry.party_lists.append((_("Energy bids"), _BIDS))
registry.navigation.append(
    NavigationItem(ENERGY, 9, _("Energy bids"), _BIDS, "bolt", STAFF_AND_BSPS)
)
registry.tabs += [
    Tab(_BIDS, 0, _("Bids"), _BIDS, STAFF_AND_BSPS),
    Tab(_BIDS, 70, _("File"), "activation:energy_bid_file", BSPS),
    Tab(_BIDS, 80, _("Receipts"), "activation:energy_submissions", STAFF_AND_BSPS),
]
