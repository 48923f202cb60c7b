from functools import partial

from django.utils.translation import gettext_lazy as _

from portal.core import clock, registry
from portal.core.access import EVERYONE
from portal.core.registry import ACCOUNT, DueWork, NavigationItem
from portal.sandbox import history, tasks  # noqa: F401  Importing the tasks registers them.
from portal.sandbox.models import Sandbox, clock_offset

clock.use_offset(clock_offset)
registry.due_work += [
    DueWork(history.feed, partial(clock.next_time_of_day, reading=history.FEED_TIME)),
    DueWork(Sandbox.resend_lost),
]
registry.navigation += [
    NavigationItem(ACCOUNT, 84, _("Demo and clock"), "sandbox:controls", "clock", EVERYONE),
    NavigationItem(ACCOUNT, 85, _("Demo inbox"), "sandbox:inbox", "mail", None),
]
