from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import dateformat
from django.utils.translation import gettext as _

from portal.core import clock, notifications, registry
from portal.core.access import ALL_ROLES, Actor, page_for
from portal.core.charts import Chart, ChartSeries
from portal.core.formatting import day_label
from portal.markets.models import MarketDay
from portal.obligations.ways.coming import coming
from portal.parties.models import Party
from portal.parties.standing import standings_of
from portal.runs.models import Statement
from portal.runs.views import day_table
from settlement.periods import days_between

_DAYS_SHOWN = 14
_NEWS_SHOWN = 4


@page_for(ALL_ROLES)
def home(request: HttpRequest, actor: Actor) -> HttpResponse:
    context = {
        "todos": registry.todos_of(actor, clock.now()),
        "news": notifications.inbox(actor)[:_NEWS_SHOWN],
        **(_market(actor) if actor.is_staff else _position(actor)),
    }
    if not actor.is_staff:
        party = Party.objects.visible_to(actor).get()
        context["standings"] = standings_of(party, clock.today())
        context["coming"] = coming(actor, party, clock.now()) if party.is_bsp else []
    return render(request, "desk/home.html", context)


def _market(actor: Actor) -> dict[str, Any]:
    table = day_table(actor, list(MarketDay.objects.visible_to(actor)[: _DAYS_SHOWN // 2]))
    table.orderable = False
    return {"days": table}


def _position(actor: Actor) -> dict[str, Any]:
    current = Statement.objects.visible_to(actor).filter(is_current=True).listed()
    if (latest := current.first()) is None:
        return {}
    currency, last = latest.run.book.currency, latest.run.day
    recent = current.filter(run__day__gt=last - timedelta(days=_DAYS_SHOWN))
    by_day = {s.run.day: s for s in recent if s.run.book.currency == currency}
    days = days_between(min(by_day), last)
    return {
        "latest": latest,
        "currency": currency,
        "day_count": len(days),
        "total_cents": sum(statement.total_cents for statement in by_day.values()),
        "chart": Chart(
            description=_("The amount of each day's statement"),
            labels=[day_label(day) for day in days],
            ticks=[dateformat.format(day, "j M") for day in days],
            series=[
                ChartSeries(
                    _("Amount"),
                    [by_day[d].total_cents if d in by_day else None for d in days],
                    "bars",
                )
            ],
            unit=currency,
            urls=[by_day[day].get_absolute_url() if day in by_day else "" for day in days],
        ),
    }
