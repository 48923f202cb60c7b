from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF_AND_BRPS
from portal.core.registry import SETTLEMENT, NavigationItem

registry.navigation.append(
    NavigationItem(SETTLEMENT, 28, _("Volumes"), "positions:volume_list", "bolt", STAFF_AND_BRPS)
)
