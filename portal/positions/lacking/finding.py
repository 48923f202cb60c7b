"""What a gap is, and the facts that all kinds of gap are found from."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple
from urllib.parse import urlencode

import numpy as np
from django.db.models import Count, F, Q
from django.urls import reverse
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from portal.core.formatting import spans_label
from portal.core.queries import on_days
from portal.markets.models import DataProvider, GridArea
from portal.parties.models import Party
from portal.positions.models import Addition, DeliveredSeries
from settlement.periods import QUARTER_S, day_periods

EXPECTED_FOR = [timedelta(days=count) for count in range(1, 8)]
"""What came with real figures on one of these days before is expected again."""
_NAMED = 3

Marks = NDArray[np.bool_]


class Lack(NamedTuple):
    """One series that an estimate would fill, by the id of its supply, account or owner."""

    field: str
    pk: int
    kind: str


@dataclass(frozen=True, slots=True, kw_only=True)
class DataGap:
    day: date
    zone: str
    key: str
    """Stays the same while the gap lasts, and is unique within its day."""
    label: str
    starts: list[int]
    """Of the quarters that it concerns."""
    owed_by: str
    effect: str
    url: str
    remedy: str = ""
    """What closes a gap that no estimate can."""
    party_id: int | None = None
    """The one BRP whose figures it concerns, who may read the label. Else it is for staff."""
    party_ids: tuple[int, ...] = ()
    """All BRPs that an estimate would reach."""
    provider_id: int | None = None
    lacks: tuple[Lack, ...] = field(default=(), repr=False)

    @property
    def can_estimate(self) -> bool:
        return bool(self.lacks)

    @property
    def when(self) -> str:
        is_whole = len(self.starts) == len(day_periods(self.day))
        return _("all day") if is_whole else spans_label(self.starts, QUARTER_S)


class Balance(NamedTuple):
    day: date
    party_id: int
    zone: str
    kind: str


class Survey:
    def __init__(self, tso_id: int, days: Collection[date]) -> None:
        self.tso_id, self.days = tso_id, set(days)
        self.days_before = {day - back for day in days for back in EXPECTED_FOR}
        self.series = DeliveredSeries.objects.current(tso_id)
        self.names = dict(Party.objects.filter(tso=tso_id).values_list("pk", "name"))
        self.areas = {area.pk: area for area in GridArea.objects.filter(tso=tso_id)}
        self.providers = {p.pk: p for p in DataProvider.objects.filter(tso=tso_id)}
        self._additions = list(Addition.objects.filter(tso=tso_id))
        self.delivered = self._count_complete()
        """For each balance with delivered series, how many of them have every quarter."""
        self.expected: set[Balance] = set()
        """The balances in which a retailer has to have meter data, once `meter_gaps` has run."""

    def _count_complete(self) -> dict[Balance, int]:
        series = self.series.filter(on_days(self.days))
        complete = Count("pk", filter=Q(missing_quarters=0))
        held = series.filter(
            Q(supply__responsibilities__last_day=None)
            | Q(supply__responsibilities__last_day__gte=F("day")),
            supply__responsibilities__first_day__lte=F("day"),
        ).values_list("day", "supply__responsibilities__party", "supply__area__zone", "kind")
        traded = series.filter(supply=None).values_list(
            "day", "account__party", "account__zone", "kind"
        )
        rows = (*held.annotate(count=complete), *traded.annotate(count=complete))
        return {Balance(*row[:-1]): row[-1] for row in rows}

    def adds_up(self, balance: Balance) -> bool:
        return any(
            (one.party_id, one.zone, one.kind) == balance[1:] and one.holds_on(balance.day)
            for one in self._additions
        )

    def delivering(self, delivery: str) -> list[DataProvider]:
        return [
            provider
            for provider in self.providers.values()
            if provider.withdrawn_at is None and delivery in provider.deliveries
        ]


def whole_day(day: date) -> Marks:
    return np.ones(len(day_periods(day)), dtype=np.bool_)


def starts_of(day: date, marks: Iterable[Marks]) -> list[int]:
    """Return the starts of the quarters that any of them marks."""
    starts: list[int] = np.array(day_periods(day))[np.logical_or.reduce(list(marks))].tolist()
    return starts


def some_of(names: Iterable[str]) -> str:
    ordered = sorted(set(names))
    if (more := len(ordered) - _NAMED) <= 0:
        return ", ".join(ordered)
    return _("%(names)s and %(count)d more") % {"names": ", ".join(ordered[:_NAMED]), "count": more}


def list_url(route: str, **query: object) -> str:
    return f"{reverse(route)}?{urlencode(query)}"
