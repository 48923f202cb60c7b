from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import EVERYONE
from portal.core.registry import NavigationItem

registry.navigation.append(NavigationItem("", 0, _("Home"), "desk:home", "home", EVERYONE))
