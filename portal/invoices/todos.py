from collections.abc import Iterator
from datetime import datetime
from functools import partial

from django.db.models import Count, Min
from django.utils.translation import gettext as _

from portal.core.access import Actor, Right
from portal.core.clock import day_of, end_of
from portal.core.registry import Todo, todo_needing
from portal.invoices.models import Invoice, Week

_todo = partial(todo_needing, Right.FINANCE)


def invoices_to_review(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.is_staff:
        return
    State = Invoice.State
    waiting = Invoice.objects.visible_to(actor).unissued()
    waiting = waiting.exclude(state=State.PREPARED, preparer=actor.user_id)
    counts = waiting.values_list("week", "week__first_day", "week__drafted_at", "state").annotate(
        count=Count("pk"), lowest=Min("edition")
    )
    late = _("Nobody pays or is paid until they are issued, which is due on the day of the draft.")
    texts = {
        State.DRAFT: (_("%(week)s: invoices to prepare: %(count)d"), late, _("Review")),
        State.PREPARED: (_("%(week)s: invoices to release: %(count)d"), late, _("Review")),
        State.HELD: (
            _("%(week)s: invoices held back: %(count)d"),
            _("They are not issued until someone resumes them."),
            _("Look"),
        ),
    }
    for pk, first_day, drafted_at, state, count, edition in counts.order_by("week", "state"):
        week = Week(pk=pk, first_day=first_day)
        title, consequence, action = texts[State(state)]
        is_due = state != State.HELD and edition == 1
        yield _todo(
            f"invoices.{state}",
            title % {"week": week, "count": count},
            consequence,
            action,
            week.get_absolute_url(),
            end_of(day_of(drafted_at)) if is_due else None,
        )
