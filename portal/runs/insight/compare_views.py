"""Two runs compared: by charge, then a party's lines, then the inputs behind a line."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from portal.core.access import EVERYONE, Actor, page_for
from portal.core.tables import (
    Table,
    table_page,
)
from portal.runs.insight.compare_tables import (
    ChargeTable,
    InputTable,
    LineTable,
    address_of,
    input_row,
    line_row,
)
from portal.runs.insight.comparing import Comparison, compare_runs
from portal.runs.insight.forms import CompareQuery, InputsQuery, LinesQuery
from portal.runs.insight.pages import answer
from settlement.insight.differences import LineChange

_INPUTS_AT_A_GLANCE = 5


def _page(
    request: HttpRequest,
    template: str,
    form: CompareQuery,
    comparison: Comparison,
    table: Table,
    **context: Any,
) -> HttpResponse:
    before, after = comparison.runs
    return table_page(
        request,
        f"runs/insight/{template}.html",
        table,
        name=f"{template}-{before.day}-run-{before.number}-{after.day}-run-{after.number}",
        filters=form,
        comparison=comparison,
        urls={
            name: address_of(f"runs:{name}", comparison)
            for name in ("compare", "compare_lines", "compare_inputs")
        },
        **context,
    )


def _choice(request: HttpRequest, form: CompareQuery) -> HttpResponse:
    """Ask for the runs, or show what is wrong with the query."""
    form.offer_runs()
    form.offer_parties(_("All parties"))
    return render(request, "runs/insight/compare.html", {"filters": form})


@page_for(EVERYONE)
def compare(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = CompareQuery(request.GET or None, actor)
    if not (comparison := answer(form, lambda: compare_runs(actor=actor, **form.runs))):
        return _choice(request, form)
    form.offer_runs()
    form.offer_parties(_("All parties"))
    charges = comparison.charges()
    rows = [
        change._asdict()
        | {
            "party_url": address_of("runs:compare", comparison, party_id=change.party_id),
            "url": address_of(
                "runs:compare_lines", comparison, party_id=change.party_id, charge=change.charge
            ),
        }
        for change in charges
    ]
    inputs = [] if "download" in request.GET else comparison.inputs()
    totals_cents = comparison.totals_cents
    return _page(
        request,
        "compare",
        form,
        comparison,
        ChargeTable(rows, comparison, exclude=("party",) if comparison.party else ()),
        sides=[
            (label, run, cents, _side_url(comparison, number))
            for number, (label, run, cents) in enumerate(
                zip((_("Before"), _("After")), comparison.runs, totals_cents, strict=True)
            )
        ],
        difference_cents=comparison.difference_cents(*totals_cents),
        changed_count=len({change.party_id for change in charges if change.lines_differ}),
        inputs=[input_row(change, comparison) for change in inputs[:_INPUTS_AT_A_GLANCE]],
        input_count=len(inputs),
    )


def _side_url(comparison: Comparison, side: int) -> str:
    if comparison.party is None:
        return comparison.runs[side].get_absolute_url()
    statement = comparison.statements[side].get(comparison.party.pk)
    return statement.get_absolute_url() if statement else ""


@page_for(EVERYONE)
def compare_lines(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = LinesQuery(request.GET or None, actor)

    def ask() -> tuple[Comparison, list[LineChange]]:
        comparison = compare_runs(actor=actor, **form.runs)
        return comparison, comparison.lines(**form.given("zone", "charge"))

    if not (found := answer(form, ask)):
        return _choice(request, form)
    comparison, lines = found
    table = LineTable([line_row(change, comparison) for change in lines], comparison)
    return _page(request, "compare_lines", form, comparison, table)


@page_for(EVERYONE)
def compare_inputs(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = InputsQuery(request.GET or None, actor)
    if not (comparison := answer(form, lambda: compare_runs(actor=actor, **form.runs))):
        return _choice(request, form)
    form.offer_parties(_("The whole basis"))
    rows = [input_row(change, comparison) for change in comparison.inputs(**form.narrowing)]
    return _page(request, "compare_inputs", form, comparison, InputTable(rows, comparison))
