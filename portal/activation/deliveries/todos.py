from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.activation.models.deliveries import DeliveryReport
from portal.activation.models.orders import Order
from portal.core.access import Actor, Right, Role
from portal.core.clock import day_of
from portal.core.formatting import day_label
from portal.core.registry import Todo
from portal.markets.calendar import Calendar
from settlement.periods import day_start, to_utc

_LOOKED_BACK = timedelta(days=45)
"""No rulebook's days take longer to become final."""


def deliveries_to_report(actor: Actor, now: datetime) -> Iterator[Todo]:
    if Role.BSP not in actor.roles:
        return
    reported = DeliveryReport.objects.current().filter(order=OuterRef("pk"))
    ended = Order.objects.visible_to(actor).performed().filter(end__lte=now)
    waiting = ended.filter(~Exists(reported), start__gt=now - _LOOKED_BACK)
    starts = waiting.exclude(answer=Order.Answer.UNAVAILABLE).values_list("start", flat=True)
    calendar = Calendar(actor.tso_id)
    for day, count in sorted(Counter(map(day_of, starts)).items()):
        rulebook = calendar.nearest_rulebook(day)
        deadline = to_utc(day_start(day + timedelta(days=rulebook.final_after_days)))
        if rulebook.activation.asks_delivery_reports and now < deadline:
            title = ngettext(
                "Report the delivery of %(count)d activation on %(day)s",
                "Report the deliveries of %(count)d activations on %(day)s",
                count,
            )
            yield Todo(
                kind="delivery",
                title=title % {"count": count, "day": day_label(day)},
                consequence=_(
                    "The terms ask for it (ACT-9). Without it the day becomes final as ordered, "
                    "and any difference stays in your BRP's imbalance."
                ),
                action=_("Report"),
                url=f"{reverse('activation:delivery_reports')}?day={day}&state=open",
                deadline=deadline,
                right=Right.TRADE,
            )
