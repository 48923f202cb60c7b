"""The terms and deadlines that hold for each hour."""

from collections.abc import Callable
from datetime import datetime
from functools import cache

from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from settlement.codes import Product
from settlement.entry.terms import Figures
from settlement.money import MEGA
from settlement.obligations.portions import Portion
from settlement.obligations.terms import (
    ObligationTerms,
    buyback_closes,
    report_closes,
    transfer_closes,
)
from settlement.periods import (
    HOUR_S,
    QUARTER_S,
    days_touched,
    delivery_day,
    period_start,
    to_instant,
    to_utc,
)
from settlement.rulebook import Rulebook

LONGEST_DAYS = 32
"""A month of mFRR-D, from any hour of the day before."""
_CONTRACT_STEP_W = MEGA // 10
Deadline = Callable[[int, Figures], int]


def obligation_terms(actor: Actor) -> ObligationTerms:
    return Calendar(actor.tso_id).nearest_rulebook(clock.today()).obligations


def step_w(rulebook: Rulebook, product: Product) -> int:
    if market := rulebook.auctions.market_of(product):
        return market.step_w
    return _CONTRACT_STEP_W if rulebook.auctions.has_contracts else MEGA


def require_market(rulebook: Rulebook, product: Product, zone: str, field: str = "product") -> None:
    if product not in rulebook.products or zone not in rulebook.zones:
        message = _("%(key)s has no %(product)s in %(zone)s.")
        about = {"key": rulebook.key, "product": product.label, "zone": zone}
        raise Refused("", message % about, field=field)


def require_span(start: int, end: int, step_s: int, longest_days: int = LONGEST_DAYS) -> None:
    for field, instant in (("start", start), ("end", end)):
        if instant % step_s:
            text = _("Give a whole hour.") if step_s == HOUR_S else _("Give a whole quarter.")
            raise Refused("", text, field=field)
    if end <= start:
        raise Refused("", _("The end has to come after the start."), field="end")
    if (delivery_day(end - 1) - delivery_day(start)).days >= longest_days:
        message = _("It may last %(days)d days. Enter the rest apart.")
        raise Refused("", message % {"days": longest_days}, field="end")


class Terms:
    def __init__(self, tso_id: int) -> None:
        self.calendar = Calendar(tso_id)
        self._figures = cache(self.calendar.figures)

    def rulebook(self, hour: int) -> Rulebook:
        return self.calendar.nearest_rulebook(delivery_day(hour))

    def of(self, hour: int) -> ObligationTerms:
        return self.rulebook(hour).obligations

    def figures(self, hour: int) -> Figures:
        return self._figures(delivery_day(hour))

    def deadline(self, kind: Deadline, hour: int) -> datetime:
        return to_utc(kind(hour, self.figures(hour)))

    def first_reportable_hour(self, now: datetime) -> int:
        hour = period_start(to_instant(now), HOUR_S)
        while now < self.deadline(report_closes, hour - HOUR_S):
            hour -= HOUR_S
        return hour

    def next_deadline(self, portion: Portion, now: datetime) -> datetime:
        """Return when the first of the ways out that are open for it loses an hour."""
        terms, kinds = self.of(portion.start), [report_closes]
        kinds += [transfer_closes] * bool(terms.transfer_rule)
        kinds += [buyback_closes] * (portion.product.reserve in terms.bought_back)
        deadlines = (self.deadline(kind, hour) for kind in kinds for hour in portion.hourly_w)
        return min((deadline for deadline in deadlines if now < deadline), default=now)

    def check(self, portion: Portion, step_s: int = QUARTER_S) -> None:
        require_span(portion.start, portion.end, step_s)
        for day in days_touched(portion.start, portion.end):
            rulebook = self.calendar.require_rulebook(day, field="start")
            require_market(rulebook, portion.product, portion.zone)

    def checked(self, portion: Portion, step_s: int = HOUR_S) -> Portion:
        """Return it without its empty hours."""
        self.check(portion, step_s)
        if filled := portion.changed(lambda hour, watts: watts):
            return filled
        raise Refused("", _("Give more than 0 MW in at least one hour."), field="mw")
