from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF_AND_BSPS
from portal.core.registry import CAPACITY, NavigationItem, Tab
from portal.obligations import room, stakes
from portal.parties import standing
from portal.resources import offerable

_AWARDS, _PURCHASES = "obligations:awards", "obligations:purchases"

offerable.commitment_sources.append(room.commitments)
standing.stake_sources.append(stakes.at_stake)
registry.party_lists.append((_("Awards"), _AWARDS))
registry.navigation.append(
    NavigationItem(CAPACITY, 7, _("Awards"), _AWARDS, "circle-check", STAFF_AND_BSPS)
)
registry.tabs += [
    Tab(_AWARDS, 0, _("Awards"), _AWARDS, STAFF_AND_BSPS),
    Tab(_AWARDS, 10, _("Purchases and contracts"), _PURCHASES, STAFF_AND_BSPS),
]
