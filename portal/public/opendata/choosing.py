"""Which zone and days a visitor looks at."""

import calendar as months
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django import forms
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal.core.access import actor_of
from portal.core.clock import day_of
from portal.core.forms import DayField
from portal.markets.calendar import Calendar
from portal.markets.models import PriceSeries, Tso
from portal.public.opendata.asking import tsos_by_zone
from portal.public.opendata.energy import PublishedEnergy
from settlement.basis import files
from settlement.periods import days_between

_SPANS = {"day": _("The day"), "week": _("Its week"), "month": _("Its month")}
_DAYS_TRIED = 3


class Choice(NamedTuple):
    tso: Tso
    calendar: Calendar
    zone: str
    day: date
    days: list[date]


def _days(day: date, span: str) -> list[date]:
    if span == "week":
        monday = day - timedelta(days=day.weekday())
        return days_between(monday, monday + timedelta(days=6))
    if span == "month":
        last = months.monthrange(day.year, day.month)[1]
        return days_between(day.replace(day=1), day.replace(day=last))
    return [day]


def _latest_day(calendar: Calendar, zone: str, now: datetime) -> date:
    """Today's results may be yet to come, where they are imported."""
    priced = PriceSeries.objects.filter(
        tso=calendar.tso_id, zone=zone, file=files.DAY_AHEAD.name, is_current=True
    )
    days = priced.filter(day__lte=day_of(now)).order_by("-day").values_list("day", flat=True)
    latest = list(days[:_DAYS_TRIED])
    published = (d for d in latest if any(PublishedEnergy(calendar, [d], [zone], now).prices()))
    return next(published, latest[0] if latest else day_of(now))


def _usual_zone(request: HttpRequest, tsos: dict[str, Tso]) -> str:
    """That of the TSO asked for, or the visitor's own, which was priced last."""
    actor, country = actor_of(request), request.GET.get("tso", "").upper()
    tso = min(tsos.values(), key=lambda t: (t.country != country, t.pk != (actor and actor.tso_id)))
    priced = PriceSeries.objects.filter(tso=tso, file=files.DAY_AHEAD.name, is_current=True)
    zones = priced.filter(zone__in=tso.zones).order_by("-day", "zone")
    return zones.values_list("zone", flat=True).first() or tso.zones[0]


def choose(request: HttpRequest, now: datetime) -> tuple[forms.Form | None, Choice | None]:
    if not (tsos := tsos_by_zone()):
        return None, None
    zone = request.GET.get("zone", "").upper() or _usual_zone(request, tsos)
    calendar = Calendar(tsos[zone].pk) if zone in tsos else None
    day = request.GET.get("day") or (_latest_day(calendar, zone, now) if calendar else day_of(now))
    form = forms.Form({"zone": zone, "day": day, "span": request.GET.get("span") or "day"})
    zones = [(tso.name, [(own, own) for own in tso.zones]) for tso in dict.fromkeys(tsos.values())]
    form.fields["zone"] = forms.ChoiceField(label=_("Zone"), choices=zones)
    form.fields["day"] = DayField(label=_("Delivery day"))
    form.fields["span"] = forms.ChoiceField(label=_("Period"), choices=_SPANS.items())
    if not form.is_valid() or calendar is None:
        return form, None
    chosen: date = form.cleaned_data["day"]
    return form, Choice(
        tsos[zone], calendar, zone, chosen, _days(chosen, form.cleaned_data["span"])
    )
