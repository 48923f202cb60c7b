"""Staff's page for trying other terms on settled days."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF, Actor, page_for
from portal.core.formatting import date_label, period_label
from portal.core.tables import MINOR, MINOR_FIGURE, DateColumn, MoneyColumn, Table, table_page
from portal.markets.calendar import Calendar
from portal.runs.insight import trying
from portal.runs.insight.forms import TrialQuery
from portal.runs.insight.pages import answer
from portal.runs.insight.reading import latest_runs
from portal.runs.insight.trying import Trial, TriedDay
from settlement.billing.lines import FEE_LABELS
from settlement.codes import Charge

_TEMPLATE = "runs/insight/trial.html"
_REASONS_SHOWN = 3


class DifferenceTable(Table):
    party = tables.Column(verbose_name=_("Party"))
    charge = tables.Column(verbose_name=_("Charge"), default="")
    day = DateColumn(verbose_name=_("Delivery day"), default="")
    settled_cents = MoneyColumn(verbose_name=_("Settled"), attrs=MINOR_FIGURE)
    tried_cents = MoneyColumn(verbose_name=_("Tried"), attrs=MINOR_FIGURE)
    difference_cents = MoneyColumn(verbose_name=_("Difference"))
    currency = tables.Column(verbose_name=_("Currency"), attrs=MINOR)
    remark = tables.Column(verbose_name=_("Remark"), visible=False, default="")

    def render_charge(self, value: str) -> str:
        return FEE_LABELS.get(value) or Charge(value).label


def _days_label(days: list[date]) -> str:
    spans: list[list[date]] = []
    for day in days:
        if spans and spans[-1][1] + timedelta(days=1) == day:
            spans[-1][1] = day
        else:
            spans.append([day, day])
    return ", ".join(date_label(a) if a == b else period_label(a, b) for a, b in spans)


def _remarks(trial: Trial, of_day: Callable[[TriedDay], list[str]]) -> list[tuple[str, str]]:
    """Say each thing once, with its days."""
    days: dict[str, list[date]] = defaultdict(list)
    for tried in trial.days:
        texts = list(dict.fromkeys(of_day(tried)))
        if (more := len(texts) - _REASONS_SHOWN) > 0:
            texts[_REASONS_SHOWN:] = [_("… and %(count)d more.") % {"count": more}]
        for text in texts:
            days[text].append(tried.day)
    return [(_days_label(found), text) for text, found in days.items()]


def _totals(trial: Trial) -> list[tuple[str, int, int, int]]:
    """For each currency: the net difference, and how many parties gain and lose."""
    cents: dict[str, list[int]] = defaultdict(list)
    for row in trial.summed("party"):
        cents[row.currency].append(row.difference_cents)
    return [
        (currency, sum(each), sum(c > 0 for c in each), sum(c < 0 for c in each))
        for currency, each in cents.items()
    ]


@page_for(STAFF)
def trial(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = TrialQuery(request.GET or None, actor)
    last = latest_runs(actor.tso_id).first()
    last_day = last.day if last else clock.today()
    form.initial = {"first_day": last_day - timedelta(days=6), "last_day": last_day}
    for name, value in Calendar(actor.tso_id).all_values(last_day).items():
        if name in form.parameters:
            form.fields[name].widget.attrs["placeholder"] = f"{value.normalize():f}"
    context: dict[str, Any] = {
        "period_fields": [field for field in form if field.name not in form.parameters],
        "parameter_fields": [form[name] for name in form.parameters],
        "has_values": any(request.GET.get(name) for name in form.parameters),
        "most_days": trying.MOST_DAYS,
        "most_megabytes": trying.MOST_MEGABYTES,
    }
    if not (found := answer(form, lambda: trying.try_terms(actor=actor, **form.terms))):
        return render(request, _TEMPLATE, context | {"filters": form})

    rows = [
        row._asdict() | {"difference_cents": row.difference_cents}
        for row in found.summed(form.grouping)
    ]
    left_out = _remarks(found, lambda day: day.refusals)
    if "download" in request.GET:
        # A file that travels without the page must not hide what its sums lack.
        text = _("Left out: %(days)s. %(why)s")
        rows += [{"remark": text % {"days": days, "why": why}} for days, why in left_out]
    return table_page(
        request,
        _TEMPLATE,
        DifferenceTable(rows, exclude=[c for c in ("charge", "day") if c != form.grouping]),
        name=f"trial-{found.days[0].day}-{found.days[-1].day}",
        filters=form,
        totals=_totals(found),
        tried_count=sum(not day.refusals for day in found.days),
        day_count=len(found.days),
        left_out=left_out,
        warnings=_remarks(found, lambda day: day.warnings),
        **context,
    )
