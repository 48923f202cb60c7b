"""A BRP's imbalance and its cost over the settled days of a period."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple, TypeVar

from django.db.models import Max
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import STAFF_AND_BRPS, Actor
from portal.core.refusals import Refused
from portal.parties.models import Party
from portal.runs.insight.reading import check_period, party_asked
from portal.runs.models import RunFiles, Statement
from portal.runs.stored import unpack_details, unpack_prices
from settlement.insight.costs import PeriodCost, period_costs

MOST_DAYS = 92
_USUAL_DAYS = 28

K = TypeVar("K", bound=Hashable)


class Period(NamedTuple):
    statement_id: int
    day: date
    period_s: int
    cost: PeriodCost


@dataclass(slots=True)
class Total:
    surplus_wh: int = 0
    deficit_wh: int = 0
    """Negative."""
    amount_cents: int = 0
    cost_cents: int = 0

    @property
    def net_wh(self) -> int:
        return self.surplus_wh + self.deficit_wh


@dataclass(frozen=True, slots=True, kw_only=True)
class Imbalances:
    party: Party
    first_day: date
    last_day: date
    currency: str
    periods: list[Period]
    """The costliest first."""
    notes: list[str]

    def totals(self, key: Callable[[Period], K]) -> dict[K, Total]:
        totals: dict[K, Total] = defaultdict(Total)
        for period in self.periods:
            total, cost = totals[key(period)], period.cost
            total.surplus_wh += max(cost.wh, 0)
            total.deficit_wh += min(cost.wh, 0)
            total.amount_cents += cost.amount_cents
            total.cost_cents += cost.cost_cents
        return dict(totals)

    @property
    def by_zone(self) -> list[tuple[str, Total]]:
        return sorted(self.totals(lambda period: period.cost.zone).items())

    @property
    def by_day(self) -> list[tuple[tuple[date, str], Total]]:
        return sorted(self.totals(lambda period: (period.day, period.cost.zone)).items())


def imbalances_of(
    *,
    actor: Actor,
    party_id: int | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
    zone: str = "",
) -> Imbalances:
    """From each day's latest statement. Without days, the four weeks up to the last of those."""
    actor.require(STAFF_AND_BRPS)
    if (party := party_asked(actor, party_id)) is None:
        raise Refused("", _("Choose a BRP."), field="party_id")
    current = Statement.objects.visible_to(actor).filter(party=party, is_current=True)
    usual = timedelta(days=_USUAL_DAYS - 1)
    if last_day is None:
        last_day = current.aggregate(last=Max("run__day"))["last"] or clock.today()
        if first_day:
            last_day = min(max(last_day, first_day), first_day + timedelta(days=MOST_DAYS - 1))
    first_day = first_day or last_day - usual
    check_period(first_day, last_day, MOST_DAYS)

    found = current.filter(run__day__range=(first_day, last_day)).select_related("run")
    statements = list(found.defer("run__gaps", "run__warnings").order_by("-run__day"))
    currency = statements[0].run.book.currency if statements else ""
    kept = [statement for statement in statements if statement.run.book.currency == currency]
    files = RunFiles.objects.filter(run__in=[statement.run_id for statement in kept])
    prices = dict(files.values_list("run", "prices"))
    periods = [
        Period(statement.pk, statement.run.day, statement.run.book.period_s, cost)
        for statement in kept
        for cost in period_costs(
            unpack_details(statement.details, party.name).lines,
            unpack_prices(prices[statement.run_id]),
            statement.run.book.period_s,
        )
        if zone in ("", cost.zone)
    ]
    periods.sort(key=lambda period: (-period.cost.cost_cents, period.cost.start, period.cost.zone))
    notes = []
    if left_out := len(statements) - len(kept):
        text = _("Days left out, since they were not settled in %(currency)s: %(count)d.")
        notes.append(text % {"currency": currency, "count": left_out})
    return Imbalances(
        party=party,
        first_day=first_day,
        last_day=last_day,
        currency=currency,
        periods=periods,
        notes=notes,
    )
