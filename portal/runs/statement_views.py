"""A party's statement for a day, and the arithmetic of each of its periods."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from portal.core import audit, clock, notifications
from portal.core.access import EVERYONE, PARTIES, Actor, page_for
from portal.core.charts import Chart, ChartSeries
from portal.core.downloads import download
from portal.core.formatting import span_label
from portal.core.forms import button_action
from portal.core.grids import Grid, GridRow
from portal.core.tables import table_page
from portal.runs import explanations, operations, queries, tables
from portal.runs.activations import order_urls
from portal.runs.extending import buttons_for
from portal.runs.gaps import touching
from portal.runs.models import STATEMENT_STATES, RunFiles, Statement
from portal.runs.stored import Details, unpack_details, unpack_prices
from settlement.codes import Charge
from settlement.money import CENT_DECIMALS
from settlement.periods import clock_label, day_periods, period_start
from settlement.reading.columns import NumberColumn

_AMOUNT = NumberColumn("amount", unit="", decimals=CENT_DECIMALS, minimum=0, maximum=0)


def _statement(actor: Actor, pk: int) -> Statement:
    return get_object_or_404(Statement.objects.visible_to(actor).listed(), pk=pk)


@page_for(EVERYONE)
def statement_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = tables.StatementFilters(request.GET, Statement.objects.visible_to(actor).listed())
    if not actor.is_staff:
        del found.filters["party"]
    table = tables.StatementTable(found.qs, exclude=() if actor.is_staff else ("party",))
    table.is_prose = actor.is_staff  # With the party's name, a row is too wide for a phone.
    return table_page(request, "runs/statements.html", table, name="statements", filters=found.form)


@page_for(EVERYONE)
def statement_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    statement = _statement(actor, pk)
    run, details = statement.run, unpack_details(statement.details, statement.party.name)
    filters = tables.LineFilters(request.GET, details.lines)
    versions = Statement.objects.filter(party=statement.party, run__day=run.day).listed()
    notifications.mark_read(actor=actor, url=request.path)
    return table_page(
        request,
        "runs/statement.html",
        tables.LineTable(filters.found, statement_id=pk, currency=run.book.currency),
        name=f"lines-{run.day}",
        filters=filters,
        statement=statement,
        state_label=dict(STATEMENT_STATES)[statement.state],
        run=run,
        size_cents=abs(statement.total_cents),
        charges=_charges(statement),
        command=queries.settle_command(run, statement.party),
        gaps=touching(run.gaps, statement.party_id, details.lines),
        estimates=statement.estimates,
        other_versions=versions.exclude(pk=pk),
        history=audit.history_of(actor, statement),
        buttons=buttons_for(actor, statement),
        **_by_period(statement, details),
    )


def _charges(statement: Statement) -> list[tuple[Charge, int, int]]:
    """Return each charge with its amount, and its change since the run before."""
    now, earlier = statement.charges_cents, statement.earlier_charges_cents or {}
    return [
        (charge, now.get(charge, 0), now.get(charge, 0) - earlier.get(charge, 0))
        for charge in Charge
        if charge in now or charge in earlier
    ]


def _by_period(statement: Statement, details: Details) -> dict[str, Any]:
    rulebook, day = statement.run.book, statement.run.day
    starts = day_periods(day, rulebook.period_s)
    urls = [reverse("runs:period", args=[statement.pk, start]) for start in starts]
    amounts = details.amounts_cents(rulebook.period_s)
    rows = [
        GridRow(
            key=f"{zone}-{charge}",
            label=f"{zone} {charge.label.lower()}",
            unit=rulebook.currency,
            column=_AMOUNT,
            values=[amounts[zone, charge].get(start) for start in starts],
            urls=urls,
        )
        for zone, charge in sorted(amounts, key=lambda key: (key[0], list(Charge).index(key[1])))
    ]
    totals = [
        sum(held)
        if (held := [row.values[n] for row in rows if row.values[n] is not None])
        else None
        for n in range(len(starts))
    ]
    sizes = sorted(((abs(cents), n) for n, cents in enumerate(totals) if cents), reverse=True)
    return {
        "chart": Chart(
            description=_("The amount of each period"),
            labels=[span_label(start, start + rulebook.period_s) for start in starts],
            ticks=[clock_label(start) for start in starts],
            series=[ChartSeries(_("Amount"), totals, "bars")],
            unit=rulebook.currency,
            urls=urls,
        ),
        "grid": Grid(day, rows, caption=_("Amounts by period"), period_s=rulebook.period_s),
        "largest": [
            (span_label(starts[n], starts[n] + rulebook.period_s), totals[n], urls[n])
            for _size, n in sizes[:3]
        ],
    }


@page_for(EVERYONE)
def period_detail(request: HttpRequest, actor: Actor, pk: int, instant: int) -> HttpResponse:
    statement = _statement(actor, pk)
    run, period_s = statement.run, statement.run.book.period_s
    starts, start = day_periods(run.day, period_s), period_start(instant, period_s)
    if start not in starts:
        raise Http404
    details = unpack_details(statement.details, statement.party.name)
    prices = unpack_prices(RunFiles.objects.values_list("prices", flat=True).get(run=run))
    zones = sorted({line.zone for line in details.lines})
    starting = [line for line in details.lines if start <= line.start < start + period_s]
    explained = explanations.explain_period(statement, details, start)
    urls = order_urls(actor, starting)
    context = {
        "starting": starting,
        "buttons": buttons_for(actor, statement, start),
        "estimates": [
            one
            for one in statement.estimates
            if any(start <= quarter < start + period_s for quarter in one["starts"])
        ],
        "adjustment_rule": explanations.cite(run, "IMB-1"),
        "total_cents": sum(line.amount_cents for line in starting),
        "statement": statement,
        "run": run,
        "span": span_label(start, start + period_s),
        "neighbours": [
            other if other in starts else None for other in (start - period_s, start + period_s)
        ],
        "explained": explained,
        "linked": [(item, urls.get(item.line.subject)) for item in explained],
        "prices": [
            (zone, explanations.explain_price(run, prices.get((zone, start)))) for zone in zones
        ],
    }
    return render(request, "runs/period.html", context)


@page_for(PARTIES)
@require_POST
def check_statement(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    statement = _statement(actor, pk)

    def check() -> str:
        operations.check_statement(actor=actor, statement_id=pk, now=clock.now())
        return _("The statement is marked as checked.")

    return button_action(request, check, statement.get_absolute_url())


@page_for(EVERYONE)
def statement_file(request: HttpRequest, actor: Actor, pk: int, name: str) -> HttpResponse:
    statement = _statement(actor, pk)
    return download(*queries.run_file(actor, statement.run, name, statement.party))
