from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.forms import code_choices
from portal.core.dated import ONE_DAY
from portal.core.formatting import megawatts, moment_label, money
from portal.core.pages import list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    CodeColumn,
    DayColumn,
    DayFilter,
    HoursColumn,
    MegawattColumn,
    MomentColumn,
    MoneyColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.markets.calendar import Calendar
from portal.obligations import ledger, purchasing
from portal.obligations.commands import PURCHASES, terms_today
from portal.obligations.models import CAPACITY_STATES, Award, Purchase
from settlement.codes import Product
from settlement.periods import clock_label, to_instant


class CapacityFilter(OwnedFilter):
    product = django_filters.ChoiceFilter(label=_("Product"), choices=code_choices(Product))
    zone = django_filters.CharFilter(label=_("Zone"), lookup_expr="iexact")
    state = django_filters.ChoiceFilter(label=_("State"), choices=CAPACITY_STATES, method="_in")

    def _in(self, found: Any, name: str, state: str) -> Any:
        return found.filter(withdrawn_at__isnull=state == "active")


class AwardFilter(CapacityFilter):
    day = DayFilter(label=_("Delivery day"))


class AwardTable(Table):
    day = DayColumn(verbose_name=_("Delivery day"))
    start = HoursColumn(verbose_name=_("Hours"))
    party = party_column(attrs=MINOR)
    product = CodeColumn(Product, verbose_name=_("Product"))
    zone = tables.Column(verbose_name=_("Zone"), attrs=MINOR)
    watts = MegawattColumn(verbose_name=_("MW"))
    amount_cents = MoneyColumn(verbose_name=_("Earns"), attrs=MINOR_FIGURE)
    currency = tables.Column(verbose_name=_("Currency"), attrs=MINOR)
    source_name = tables.Column(
        verbose_name=_("From"), linkify=lambda record: record.source_url, attrs=MINOR
    )
    state = StateColumn(CAPACITY_STATES, verbose_name=_("State"), order_by="withdrawn_at")


@page_for(STAFF_AND_BSPS)
def award_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        AwardTable,
        Award.objects.visible_to(actor).select_related("party"),
        filters=AwardFilter,
        title=_("Awards"),
        lead=_(
            "The ledger of capacity won at auction or bought by agreement, and what it earns. "
            "Awards that the TSO has imported from files are under Reserves."
        ),
        empty=_("Nothing is awarded yet. Awards come here when an auction's result is published."),
    )


class PurchaseTable(Table):
    id = tables.Column(verbose_name=_("Purchase"), linkify=True)
    party = party_column()
    product = CodeColumn(Product, verbose_name=_("Product"))
    zone = tables.Column(verbose_name=_("Zone"), attrs=MINOR)
    start = MomentColumn(verbose_name=_("Start"), attrs=MINOR_NOWRAP)
    end = MomentColumn(verbose_name=_("End"), attrs=MINOR_NOWRAP)
    watts = MegawattColumn(verbose_name=_("MW"))
    price_cents = MoneyColumn(verbose_name=_("Price per MW"), attrs=MINOR_FIGURE)
    currency = tables.Column(verbose_name=_("Currency"), attrs=MINOR)
    state = StateColumn(
        CAPACITY_STATES, verbose_name=_("State"), order_by="withdrawn_at", attrs=MINOR
    )

    def render_id(self, record: Purchase) -> str:
        return str(record)


@page_for(STAFF_AND_BSPS)
def purchase_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    has_contracts = terms_today(actor).has_contracts
    return list_page(
        request,
        actor,
        PurchaseTable,
        Purchase.objects.visible_to(actor).select_related("party"),
        filters=CapacityFilter,
        title=_("Reserve contracts") if has_contracts else _("Special purchases"),
        lead=_("Capacity that the TSO has bought by agreement, paid at its own price."),
        empty=_("The TSO has registered none."),
        buttons=PURCHASES.buttons(actor),
    )


@page_for(STAFF_AND_BSPS)
def purchase_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    purchase = get_object_or_404(Purchase.objects.visible_to(actor), pk=pk)
    cents = ledger.awards_of(purchase).holding().aggregate(cents=Sum("amount_cents"))["cents"]
    is_contract = purchase.kind == Purchase.Kind.CONTRACT
    first, last = purchasing.days_of(purchase)
    day = min(last, max(first, clock.today() + ONE_DAY))
    due = purchasing.energy_bids_due(Calendar(actor.tso_id), day) if is_contract else None
    due_text = _("Due by %(time)s on the day before each delivery day (BID-9)")
    return record_page(
        request,
        actor,
        purchase,
        PURCHASES,
        list_title=_("Purchases"),
        state=(purchase.state, dict(CAPACITY_STATES)[purchase.state]),
        facts=[
            (_("BSP"), purchase.party),
            (_("Product"), f"{purchase.product_label}, {purchase.zone}"),
            (_("Start"), moment_label(purchase.start)),
            (_("End"), moment_label(purchase.end)),
            (_("Volume"), f"{megawatts(purchase.watts)} MW"),
            (_("Price"), f"{money(purchase.price_cents)} {purchase.currency}/MW"),
            (_("Earns in all"), f"{money(int(cents or 0))} {purchase.currency}"),
            (_("Energy bids"), due and due_text % {"time": clock_label(to_instant(due))}),
            (_("Reference") if is_contract else _("Reason"), purchase.reason),
        ],
    )
