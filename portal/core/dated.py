"""Facts that hold from one day to another, both included."""

from datetime import date, timedelta
from typing import Self, TypeVar

from django.db import models
from django.db.models import Case, F, Q, Value, When
from django.utils.translation import gettext_lazy as _

from portal.core.access import Visible
from portal.core.formatting import date_label, period_label
from portal.core.refusals import Refused

M = TypeVar("M", bound=models.Model)
ONE_DAY = timedelta(days=1)
PERIOD_STATES = [("future", _("Not begun")), ("active", _("In force")), ("ended", _("Ended"))]


def _holding(first_day: date, last_day: date | None) -> Q:
    """Select what holds on at least one day of a period."""
    lasts = Q(last_day=None) | (Q(last_day__gte=first_day) & Q(last_day__gte=F("first_day")))
    return lasts & Q(first_day__lte=last_day) if last_day else lasts


def period_state(today: date, *first: When) -> Case:
    """One of `PERIOD_STATES`, unless one of the cases in `first` applies."""
    return Case(
        *first,
        When(~_holding(today, None), Value("ended")),
        When(Q(first_day__gt=today), Value("future")),
        default=Value("active"),
    )


class DatedQuerySet(Visible[M]):
    def on(self, day: date) -> Self:
        return self.filter(_holding(day, day))

    def during(self, first_day: date, last_day: date | None = None) -> Self:
        return self.filter(_holding(first_day, last_day))

    def end_before(self, day: date) -> int:
        """What had not begun by then is kept, with a period that holds no day."""
        return self.during(day).update(last_day=day - ONE_DAY)


class DatedForParty(DatedQuerySet[M]):
    party_field = "party_id"


class Dated(models.Model):
    first_day = models.DateField()
    last_day = models.DateField(null=True)

    class Meta:
        abstract = True

    def holds_on(self, day: date) -> bool:
        return self.first_day <= day <= (self.last_day or day)

    def lasts_to(self, day: date) -> bool:
        """Whether any of it is left on that day or later."""
        return self.last_day is None or self.last_day >= max(day, self.first_day)

    @property
    def period(self) -> str:
        return period_label(self.first_day, self.last_day)


def check_period(first_day: date, last_day: date | None, *, rule: str = "") -> None:
    if last_day is not None and last_day < first_day:
        message = _("The last day comes before the first. Give %(day)s or later.")
        raise Refused(rule, message % {"day": date_label(first_day)}, field="last_day")


def check_not_past(day: date, today: date, *, field: str = "first_day", rule: str = "") -> None:
    if day < today:
        message = _("The past cannot be changed. Give %(day)s or later.")
        raise Refused(rule, message % {"day": date_label(today)}, field=field)
