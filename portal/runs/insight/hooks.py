from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF, STAFF_AND_BRPS, STAFF_AND_BSPS, STAFF_AND_PARTIES
from portal.core.registry import Tab

_STATEMENTS = "runs:statements"
registry.tabs += [
    Tab(_STATEMENTS, 0, _("Statements"), _STATEMENTS, STAFF_AND_PARTIES),
    Tab(_STATEMENTS, 10, _("Imbalance"), "runs:imbalance", STAFF_AND_BRPS),
    Tab(_STATEMENTS, 20, _("Daily reports"), "runs:daily_reports", STAFF_AND_BSPS),
    Tab(_STATEMENTS, 30, _("Compare runs"), "runs:compare", STAFF_AND_PARTIES),
    Tab(_STATEMENTS, 40, _("Try other terms"), "runs:trial", STAFF),
]
