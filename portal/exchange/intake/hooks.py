from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF_AND_PARTIES
from portal.core.registry import NavigationItem, Tab
from portal.exchange.intake.code_views import CODES
from portal.parties.commands import on_a_party

_LOG = "exchange:messages"

registry.navigation.append(
    NavigationItem(registry.ENERGY, 9, _("Messages"), _LOG, "mail", STAFF_AND_PARTIES)
)
registry.tabs += [
    Tab(_LOG, 0, _("Log"), _LOG, STAFF_AND_PARTIES),
    Tab(_LOG, 90, _("Codes"), CODES.route, STAFF_AND_PARTIES),
]
on_a_party.append(CODES)
registry.party_lists.append((_("Messages"), _LOG))
