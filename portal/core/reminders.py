"""Both sides hear of it before an approval, a guarantee or the like runs out."""

from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.formatting import date_label
from portal.core.models import Notification
from portal.core.notifications import remind

NOTICE = timedelta(days=60)
_LAST_NOTICE = timedelta(days=7)


class Ending(NamedTuple):
    record: Any
    what: str
    last_day: date
    party_ids: tuple[int, ...]
    """Who is told, beside staff."""
    url: str


ending_sources: list[Callable[[date, date], Iterable[Ending]]] = []
"""Each gives what has its last day within a period, and has not been renewed."""
quiet_sources: list[Callable[[date], Iterable[int]]] = []
"""Each gives the TSOs at which nobody is reminded on a day."""


def remind_of_endings(now: datetime) -> None:
    today, reminders = clock.day_of(now), []
    for source in ending_sources:
        for ending in source(today, today + NOTICE):
            turn = "last" if ending.last_day <= today + _LAST_NOTICE else "first"
            about = f"{ending.record._meta.label_lower}:{ending.record.pk}:{ending.last_day}"
            text = _("Ends after %(day)s: %(what)s")
            reminders += [
                Notification(
                    key=f"ending:{about}:{turn}:{party_id}",
                    text=text % {"day": date_label(ending.last_day), "what": ending.what},
                    tso_id=ending.record.tso_id,
                    party_id=party_id,
                    url=ending.url,
                    at=now,
                )
                for party_id in (None, *ending.party_ids)
            ]
    quiet = {tso_id for source in quiet_sources for tso_id in source(today)} if reminders else ()
    remind([reminder for reminder in reminders if reminder.tso_id not in quiet])
