"""Figures and times as pages show them. Files and the API write them plain."""

import re
from collections.abc import Iterable
from datetime import date, datetime

from django.utils import dateformat
from django.utils.translation import gettext as _

from settlement.money import format_cents, format_trimmed
from settlement.periods import clock_label, day_end, delivery_day, to_instant

# A space, since a comma is the decimal sign to most Nordic readers.
_GROUP = "\xa0"
_WHOLE = re.compile(r"(?<![.\d])\d{4,}")


def grouped(figure: str) -> str:
    return _WHOLE.sub(lambda whole: f"{int(whole[0]):,}".replace(",", _GROUP), figure)


def money(cents: int | None) -> str:
    return "" if cents is None else grouped(format_cents(cents))


def day_label(day: date) -> str:
    return dateformat.format(day, "D j M Y")


def date_label(day: date) -> str:
    """For dates far from now, whose weekday says nothing."""
    return dateformat.format(day, "j M Y")


def period_label(first_day: date, last_day: date | None) -> str:
    if last_day is None:
        return _("from %(day)s") % {"day": date_label(first_day)}
    if last_day < first_day:
        return _("never in force")
    return f"{date_label(first_day)} – {date_label(last_day)}"


def megawatts(watts: int) -> str:
    return grouped(format_trimmed(watts))


def moment_label(moment: datetime) -> str:
    instant = to_instant(moment)
    return f"{dateformat.format(delivery_day(instant), 'j M Y')} {clock_label(instant)}"


def deadline_label(deadline: datetime) -> str:
    """Midnight reads as 24:00 of the day that it ends."""
    instant = to_instant(deadline)
    day = delivery_day(instant - 1)
    return f"{dateformat.format(day, 'D j M')} {_end_label(instant, day)}"


def span_label(start: int, end: int) -> str:
    return f"{clock_label(start)}–{_end_label(end, delivery_day(start))}"


def _end_label(end: int, day: date) -> str:
    return "24:00" if end == day_end(day) else clock_label(end)


def spans_label(starts: Iterable[int], period_s: int, most: int = 4) -> str:
    """Join periods that follow each other, as in `05:30–06:00, 14:00–14:15`."""
    spans: list[list[int]] = []
    for start in sorted(starts):
        if spans and spans[-1][1] == start:
            spans[-1][1] += period_s
        else:
            spans.append([start, start + period_s])
    labels = [span_label(*span) for span in spans[:most]]
    if len(spans) > most:
        labels.append(_("and %(count)d more") % {"count": len(spans) - most})
    return ", ".join(labels)
