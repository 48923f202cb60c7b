from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF_AND_PARTIES
from portal.core.registry import NavigationItem, Tab

_LOG = "exchange:messages"

registry.navigation.append(
    NavigationItem(registry.ENERGY, 90, _("Messages"), _LOG, "mail", STAFF_AND_PARTIES)
)
registry.tabs.append(Tab(_LOG, 0, _("Log"), _LOG, STAFF_AND_PARTIES))
registry.party_lists.append((_("Messages"), _LOG))
