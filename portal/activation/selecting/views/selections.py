"""The selections, and what became of each bid."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation.models.bids import EnergyBid
from portal.activation.models.selections import Selection
from portal.activation.selecting import outcomes
from portal.activation.selecting.commands import SELECTIONS
from portal.activation.selecting.needs import needs_url
from portal.activation.selecting.outcomes import BidOutcome
from portal.activation.selecting.selecting import alerts
from portal.core import clock
from portal.core.access import STAFF, STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.forms import code_choices
from portal.core.downloads import download
from portal.core.formatting import megawatts, moment_label, money
from portal.core.pages import filled, list_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    DayFilter,
    MegawattColumn,
    MomentColumn,
    MoneyColumn,
    StateColumn,
    Table,
    table_page,
)
from settlement.activation.selecting.rows import Why
from settlement.codes import Product
from settlement.periods import day_end, day_start, to_utc
from settlement.rulebooks import get_rulebook


class SelectionTable(Table):
    start = MomentColumn(verbose_name=_("Period"), linkify=True)
    state = StateColumn(Selection.State.choices, verbose_name=_("Result"))
    up_w = MegawattColumn(verbose_name=_("Up, MW"), orderable=False)
    down_w = MegawattColumn(verbose_name=_("Down, MW"), orderable=False)
    unmet_w = MegawattColumn(verbose_name=_("Unmet, MW"), orderable=False, attrs=MINOR_FIGURE)
    order_count = tables.Column(verbose_name=_("Orders"), attrs=MINOR_FIGURE)
    areas_label = tables.Column(verbose_name=_("Price areas"), orderable=False, attrs=MINOR)


class SelectionFilter(django_filters.FilterSet):
    day = DayFilter(label=_("Delivery day"), method="on_day")
    state = django_filters.ChoiceFilter(
        label=_("Result"), choices=Selection.State.choices, empty_label=_("All")
    )

    def on_day(self, selections: Any, name: str, day: date) -> Any:
        return selections.filter(start__gte=to_utc(day_start(day)), start__lt=to_utc(day_end(day)))


@page_for(STAFF)
def selection_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        SelectionTable,
        Selection.objects.visible_to(actor),
        filters=SelectionFilter,
        title=_("Selections"),
        lead=_("Before each period with a need, the cheapest bids that meet it are ordered."),
        empty=_("There is none yet. Give a need under “Need and borders”."),
    )


class OutcomeTable(Table):
    bid_id = tables.Column(
        verbose_name=_("Bid"), linkify=lambda value: reverse("activation:energy_bid", args=[value])
    )
    bsp = tables.Column(verbose_name=_("Company"), attrs=MINOR)
    zone = tables.Column(verbose_name=_("Zone"))
    product = CodeColumn(Product, verbose_name=_("Product"), attrs=MINOR)
    price_cents = MoneyColumn(verbose_name=_("Price"))
    w = MegawattColumn(verbose_name=_("MW"))
    min_w = MegawattColumn(verbose_name=_("Minimum, MW"), attrs=MINOR_FIGURE, orderable=False)
    taken_w = MegawattColumn(verbose_name=_("Taken, MW"))
    why = CodeColumn(Why, verbose_name=_("Outcome"), attrs=MINOR)
    reason = tables.Column(verbose_name=_("Reason"), visible=False)

    def notes(self, record: BidOutcome) -> tuple[str, str]:
        return record.product.label, record.reason


class OutcomeFilter(forms.Form):
    zone = forms.ChoiceField(label=_("Zone"), required=False)
    product = forms.ChoiceField(
        label=_("Product"),
        required=False,
        choices=[("", _("All")), *code_choices((Product.MFRR_UP, Product.MFRR_DOWN))],
    )
    outcome = forms.ChoiceField(
        label=_("Outcome"), required=False, choices=[("", _("All")), *code_choices(Why)]
    )
    company = forms.CharField(label=_("Company"), required=False)

    def __init__(self, data: Any, selection: Selection) -> None:
        super().__init__(data)
        zone: Any = self.fields["zone"]
        zone.choices = [("", _("All")), *((own.zone, own.zone) for own in selection.zones)]

    def narrow(self, found: Iterable[BidOutcome]) -> list[BidOutcome]:
        if not self.is_valid():
            return []
        asked = self.cleaned_data
        return [
            own
            for own in found
            if asked["zone"] in ("", own.zone)
            and asked["product"] in ("", own.product)
            and asked["outcome"] in ("", own.why)
            and asked["company"].casefold() in own.bsp.casefold()
        ]


@page_for(STAFF)
def selection_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    selection = get_object_or_404(Selection.objects.visible_to(actor), pk=pk)
    filters = OutcomeFilter(request.GET, selection)
    price = MoneyColumn(verbose_name=get_rulebook(selection.rulebook).unit("/MWh"))
    table = OutcomeTable(
        filters.narrow(outcomes.bid_outcomes(selection)), extra_columns=[("price_cents", price)]
    )
    return table_page(
        request,
        "activation/selection.html",
        table,
        name=f"selection-{selection.pk}",
        filters=filters,
        record=selection,
        route=SELECTIONS.route,
        list_title=_("Selections"),
        buttons=SELECTIONS.buttons(actor, selection),
        alerts=alerts(selection),
        needs_url=needs_url(clock.day_of(selection.start)),
        empty=_("There was no bid for this period."),
    )


@page_for(STAFF)
def selection_file(request: HttpRequest, actor: Actor, pk: int, name: str) -> HttpResponse:
    with_files = Selection.objects.visible_to(actor).filter(files__isnull=False)
    return download(*outcomes.stored_file(get_object_or_404(with_files, pk=pk), name))


@page_for(STAFF_AND_BSPS)
def bid_outcome(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    bid = get_object_or_404(EnergyBid.objects.visible_to(actor), pk=pk)
    selection, outcome = outcomes.selection_of(bid), outcomes.outcome_of(bid)
    facts: list[tuple[Any, Any]] = [(_("Bid"), bid)]
    if selection and outcome:
        unit = get_rulebook(selection.rulebook).unit("/MWh")
        facts += [
            (_("Outcome"), outcome.why.label),
            (_("Reason"), outcome.reason),
            (_("Taken"), f"{megawatts(outcome.taken_w)} / {megawatts(outcome.w)} MW"),
            (_("Ranked at"), f"{money(outcome.price_cents)} {unit}"),
            (_("Selected"), moment_label(selection.selected_at)),
        ]
    else:
        facts.append((_("Outcome"), outcomes.no_outcome_message()))
    facts.append((_("Selection"), selection if actor.is_staff else None))
    return render(request, "activation/bid_outcome.html", {"bid": bid, "facts": filled(facts)})
