from collections.abc import Iterator
from datetime import datetime

from django.db.models import Count, Q
from django.db.models.functions import TruncQuarter
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.activation.deliveries.log.commands import LOG_REPORTS, has_mfrr_d
from portal.activation.deliveries.log.keeping import logged_orders, quarter_of
from portal.activation.merit import first_activation_day
from portal.activation.models.deliveries import LogReport, quarter_label
from portal.core.access import Actor, Right
from portal.core.clock import day_of
from portal.core.commands.declaring import NEW
from portal.core.dated import ONE_DAY
from portal.core.registry import Todo
from settlement.periods import MARKET_TIME


def log_to_keep(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not (actor.is_staff and has_mfrr_d(actor)):
        return
    quarters = logged_orders(actor).values(quarter=TruncQuarter("start", tzinfo=MARKET_TIME))
    counted = quarters.order_by().annotate(lacking=Count("pk", filter=Q(justification=None)))
    lacking = {day_of(row["quarter"]): row["lacking"] for row in counted}
    if count := sum(lacking.values()):
        title = ngettext(
            "Justify the class of %(count)d mFRR-D activation",
            "Justify the class of %(count)d mFRR-D activations",
            count,
        )
        yield Todo(
            kind="mfrr_d_log",
            title=title % {"count": count},
            consequence=_("The quarter's report to the regulator waits for it (ACT-8)."),
            action=_("Open the log"),
            url=f"{reverse('activation:mfrr_d_log')}?justified=no",
            right=Right.TRADE,
        )
    current = quarter_of(day_of(now))
    ended = {first_day for first_day in lacking if first_day < current}
    if first_activation_day(actor.tso_id) < current:
        ended.add(quarter_of(current - ONE_DAY))  # The regulator hears of a calm quarter too.
    issued = LogReport.objects.visible_to(actor).filter(first_day__gte=min([current, *ended]))
    for label in map(
        quarter_label, sorted(ended - set(issued.values_list("first_day", flat=True)))
    ):
        yield Todo(
            kind="mfrr_d_report",
            title=_("Issue the mFRR-D report for %(quarter)s") % {"quarter": label},
            consequence=_("The regulator is owed one for each quarter (ACT-8)."),
            action=_("Issue"),
            url=f"{LOG_REPORTS.url(NEW)}?quarter={label}",
            right=Right.TRADE,
        )
