from collections.abc import Iterator
from datetime import datetime

from django.utils.translation import gettext as _

from portal.activation.models.deliveries import FigureRequest
from portal.core.access import STAFF_AND_BSPS, Actor, Right
from portal.core.clock import day_of
from portal.core.registry import Todo
from portal.obligations.words import when_label
from settlement.periods import day_end, to_utc


def requests_to_answer(actor: Actor, now: datetime) -> Iterator[Todo]:
    """The BSP's from the start, and staff's too once the answer is late."""
    if not actor.roles & STAFF_AND_BSPS:
        return
    waiting = FigureRequest.objects.visible_to(actor).filter(state=FigureRequest.State.ASKED)
    if actor.is_staff:
        waiting = waiting.filter(due_day__lt=day_of(now))
    for request in waiting.select_related("party"):
        title = _("Send your deliveries per connection point for %(when)s")
        if actor.is_staff:
            title = _("%(party)s has not sent its figures for %(when)s")
        yield Todo(
            kind="figures",
            title=title
            % {"party": request.party.name, "when": when_label(request.start, request.end)},
            consequence=_("Leaving the request unanswered is a breach of the terms (ACT-9)."),
            action=_("Open"),
            url=request.get_absolute_url(),
            deadline=to_utc(day_end(request.due_day)),
            right=Right.TRADE,
        )
