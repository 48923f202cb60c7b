from collections.abc import Iterator
from datetime import datetime, timedelta

from django.utils.translation import gettext as _

from portal.breaches.commands import what_can_follow
from portal.breaches.models import Breach
from portal.core.access import Actor, Right
from portal.core.formatting import deadline_label
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.core.registry import Case, Todo
from portal.markets.calendar import Calendar

_REMINDER = timedelta(days=2)


def notices_to_answer(actor: Actor, now: datetime) -> Iterator[Todo]:
    if actor.is_staff:
        return
    calendar = Calendar(actor.tso_id)
    for breach in Breach.objects.visible_to(actor).filter(state=Breach.State.NOTIFIED):
        yield Todo(
            kind="breach.answer",
            title=_("Answer or remedy: %(breach)s") % {"breach": breach},
            consequence=_("After the deadline the TSO decides without your answer. %(then)s")
            % {"then": what_can_follow(breach, calendar)},
            action=_("Read the notice"),
            url=breach.get_absolute_url(),
            deadline=breach.answer_by,
            right=Right.FINANCE,
        )


def cases(actor: Actor, now: datetime) -> Iterator[Case]:
    for breach in Breach.objects.visible_to(actor).undecided().select_related("party"):
        if breach.is_heard(now):
            title = _("Decide: %s") if breach.answered_at else _("Decide without an answer: %s")
            yield Case(
                kind="breach",
                title=title % breach,
                party=breach.party.name,
                url=breach.get_absolute_url(),
                received_at=breach.answered_at or breach.answer_by,
            )


def send_reminders(now: datetime) -> None:
    soon = Breach.objects.filter(
        state=Breach.State.NOTIFIED,
        answer_by__gt=now,
        answer_by__lte=now + _REMINDER,
        notified_at__lte=now - _REMINDER,
    )
    text = _("%(breach)s. Answer or remedy it by %(time)s")
    remind(
        [
            Notification(
                key=f"breach.due:{breach.pk}:{breach.answer_by:%Y%m%d%H%M}",
                text=text % {"breach": breach, "time": deadline_label(breach.answer_by)},
                tso_id=breach.tso_id,
                party_id=breach.party_id,
                url=breach.get_absolute_url(),
                at=now,
            )
            for breach in soon
        ]
    )
