from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import EVERYONE, STAFF
from portal.core.registry import ACCOUNT, MARKET, DueWork, NavigationItem
from portal.parties.mail import mail_notifications

registry.due_work.append(DueWork(mail_notifications))
registry.navigation += [
    NavigationItem(MARKET, 44, _("Parties"), "parties:parties", "building", STAFF),
    NavigationItem(ACCOUNT, 82, _("API tokens"), "parties:tokens", "key", EVERYONE),
]
