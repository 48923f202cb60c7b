"""Staff's pages: the days, what they lack, and their runs."""

from datetime import date, timedelta
from functools import cache

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_POST

from portal.core import audit, clock, notifications
from portal.core.access import STAFF, Actor, page_for
from portal.core.commands.declaring import NEW
from portal.core.downloads import download
from portal.core.forms import DayField, button_action
from portal.core.models import Import
from portal.core.polling import progress_fragment
from portal.core.refusals import Refused
from portal.core.tables import shown_records, table_page
from portal.markets.calendar import Calendar
from portal.markets.events import describe, events_between
from portal.markets.forms import DayChoice
from portal.markets.models import MarketDay, Tso
from portal.runs import operations, queries, tables
from portal.runs.estimates.commands import ESTIMATES
from portal.runs.models import Run, Statement
from portal.runs.month import month_of
from portal.runs.schedule import SYMBOLS, DayStatus, day_status, day_statuses
from settlement.periods import day_end, day_start


def day_table(actor: Actor, days: object) -> tables.DayTable:
    """The days with a column per zone, worked out only for the rows that are shown."""
    calendar = Calendar(actor.tso_id)

    @cache
    def shown() -> dict[date, DayStatus]:
        statuses = day_statuses(calendar, list(shown_records(table)), clock.now())
        return {status.day: status for status in statuses}

    def status_of(day: date) -> DayStatus:
        return shown()[day]

    zones = Tso.objects.get(pk=actor.tso_id).zones
    columns = [
        ("state", tables.StageColumn(status_of, verbose_name=_("State"))),
        *((zone, tables.ZoneColumn(zone, status_of)) for zone in zones),
        ("gaps", tables.GapsColumn(status_of)),
    ]
    table = tables.DayTable(days, extra_columns=columns)
    return table


class _MonthChoice(forms.Form):
    month = DayField(required=False)


@page_for(STAFF)
def day_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    choice = DayChoice(request.GET, auto_id="open_%s")
    if choice.is_valid() and choice.cleaned_data["day"]:
        return redirect("runs:day", day=choice.cleaned_data["day"])
    asked = _MonthChoice(request.GET)
    in_month = asked.cleaned_data["month"] if asked.is_valid() else None
    found = tables.DayFilters(request.GET, MarketDay.objects.visible_to(actor))
    return table_page(
        request,
        "runs/days.html",
        day_table(actor, found.qs),
        name="days",
        filters=found.form,
        choice=choice,
        month=SimpleLazyObject(lambda: month_of(actor, in_month, clock.now())),
        symbols=SYMBOLS.items(),
        waiting_count=queries.waiting_days(actor.tso_id).count(),
    )


@page_for(STAFF)
def day_detail(request: HttpRequest, actor: Actor, day: date) -> HttpResponse:
    calendar = Calendar(actor.tso_id)
    status = day_status(calendar, day, clock.now())
    market_day = status.market_day
    may_estimate = market_day.pk and status.is_over and ESTIMATES[NEW].access.allows(actor)
    runs = Run.objects.visible_to(actor).filter(day=day)
    notifications.mark_read(actor=actor, url=request.path)
    return table_page(
        request,
        "runs/day.html",
        tables.RunTable(runs),
        name=f"runs-{day}",
        day=day,
        neighbours=[day - timedelta(days=1), day + timedelta(days=1)],
        last_change=market_day.last_change,
        state=MarketDay.State(market_day.state),
        rulebook=calendar.rulebook(day),
        status=status,
        zones=status.zones,
        gap_count=len(status.gaps),
        estimate_url=ESTIMATES.url(NEW, market_day) if may_estimate else "",
        waiting_imports=[
            upload
            for upload in Import.objects.visible_to(actor).filter(state=Import.State.READY)
            if any(c["first_day"] <= str(day) <= c["last_day"] for c in upload.preview["changes"])
        ],
        can_settle=status.has_prices and not (market_day.is_final and status.gaps),
        assumed=[found for found in calendar.parameters(day) if found.is_assumed],
        events=[describe(e) for e in events_between(actor.tso_id, day_start(day), day_end(day))],
        history=audit.history_of(actor, market_day) if market_day.pk else [],
    )


@page_for(STAFF)
@require_POST
def start_run(request: HttpRequest, actor: Actor, day: date) -> HttpResponse:
    try:
        return redirect(operations.start_run(actor=actor, day=day, now=clock.now()))
    except Refused as refusal:
        messages.error(request, str(refusal))
        return redirect("runs:day", day=day)


@page_for(STAFF)
@require_POST
def start_waiting_runs(request: HttpRequest, actor: Actor) -> HttpResponse:
    def start() -> str:
        waiting = queries.waiting_days(actor.tso_id).count()
        if not (count := len(operations.start_waiting_runs(actor=actor, now=clock.now()))):
            raise Refused("", _("No waiting day can be settled. Import what it lacks first."))
        receipt = ngettext("Started %(count)d run.", "Started %(count)d runs.", count)
        if waiting > count:
            receipt += " " + _("Days left waiting for their data: %(left)d.")
        return receipt % {"count": count, "left": waiting - count}

    return button_action(request, start, reverse("runs:runs"))


@page_for(STAFF)
def run_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    runs = Run.objects.visible_to(actor)
    if fragment := progress_fragment(
        request, running := _RunningRuns(runs.filter(state=Run.State.RUNNING).count())
    ):
        return fragment
    found = tables.RunFilters(request.GET, runs.defer("gaps", "estimates", "warnings", "faults"))
    table = tables.RunTable(found.qs)
    return table_page(
        request, "runs/runs.html", table, name="runs", filters=found.form, running=running
    )


class _RunningRuns:
    percent = None

    def __init__(self, count: int) -> None:
        self.is_working = count > 0
        self.step = ngettext(
            "%(count)d run is under way", "%(count)d runs are under way", count
        ) % {"count": count}


@page_for(STAFF)
def run_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    run = get_object_or_404(Run.objects.visible_to(actor), pk=pk)
    if fragment := progress_fragment(request, run):
        return fragment
    statements = Statement.objects.filter(run=run).listed()
    notifications.mark_read(actor=actor, url=request.path)
    return table_page(
        request,
        "runs/run.html",
        tables.StatementTable(
            statements,
            exclude=("day", "kind", "rulebook", "number", *["change_cents"] * (run.number == 1)),
        ),
        name=f"statements-{run.day}-run-{run.number}",
        run=run,
        total_cents=sum(statements.values_list("total_cents", flat=True)),
        command=queries.settle_command(run),
        history=audit.history_of(actor, run),
    )


@page_for(STAFF)
def run_file(request: HttpRequest, actor: Actor, pk: int, name: str) -> HttpResponse:
    run = get_object_or_404(Run.objects.visible_to(actor), pk=pk, state=Run.State.DONE)
    return download(*queries.run_file(actor, run, name))
