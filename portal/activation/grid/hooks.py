from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import BSPS
from portal.core.registry import Tab
from portal.obligations.locks import TRADERS

registry.tabs.append(
    Tab("activation:energy_bids", 4, _("Grid"), "activation:energy_grid", BSPS, TRADERS.allows)
)
