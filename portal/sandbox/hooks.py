from functools import partial

from django.utils.translation import gettext_lazy as _

from portal.auctions import schedule
from portal.core import clock, registry
from portal.core.access import EVERYONE
from portal.core.registry import ACCOUNT, DueWork, NavigationItem
from portal.sandbox import bidders, dealers, dispatch, history, tasks  # noqa: F401  Registers tasks.
from portal.sandbox.models import clock_offset
from portal.sandbox.operations import first_auction_day, is_moving

clock.use_offset(clock_offset)
schedule.open_only_from(first_auction_day)
registry.due_work += [
    DueWork(history.feed, partial(clock.next_time_of_day, reading=history.FEED_TIME)),
    DueWork(bidders.let_rivals_bid),
    DueWork(dealers.let_rivals_answer),
    DueWork(dealers.let_rivals_plan, dealers.next_instant, can_wait=True),
    DueWork(dispatch.keep_balancing, dispatch.next_instant),
]
registry.tick_holds.append(is_moving)
registry.navigation += [
    NavigationItem(ACCOUNT, 83, _("Tour"), "sandbox:tour", "route", None),
    NavigationItem(ACCOUNT, 84, _("Demo and clock"), "sandbox:controls", "clock", EVERYONE),
    NavigationItem(ACCOUNT, 85, _("Demo inbox"), "sandbox:inbox", "mail", None),
]
