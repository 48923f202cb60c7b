import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal.core import audit, clock
from portal.core.access import STAFF, STAFF_AND_BRPS, Actor, page_for
from portal.core.dated import PERIOD_STATES
from portal.core.pages import CommandsColumn, list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    CodeColumn,
    DateColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.positions import queries
from portal.positions.commands import ADDITIONS, RETAILERS
from portal.positions.lacking.finding import list_url
from portal.positions.models import Addition, Responsibility
from settlement.codes import EnergyKind


class RetailerTable(Table):
    retailer = tables.Column(verbose_name=_("Retailer"), accessor="supply__retailer", linkify=True)
    area = tables.Column(verbose_name=_("Grid area"), accessor="supply__area__code")
    zone = tables.Column(verbose_name=_("Zone"), accessor="supply__area__zone", attrs=MINOR)
    kind = tables.Column(verbose_name=_("Kind"), accessor="supply__side")
    party = party_column(attrs=MINOR)
    first_day = DateColumn(verbose_name=_("First day"), attrs=MINOR)
    last_day = DateColumn(verbose_name=_("Last day"), attrs=MINOR)
    state = StateColumn(PERIOD_STATES, verbose_name=_("State"), attrs=MINOR)


@page_for(STAFF_AND_BRPS)
def retailer_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        RetailerTable,
        queries.retailers(actor, clock.today()),
        filters=queries.RetailerFilter,
        title=_("Retailers"),
        lead=_("A retailer's meter data counts for the BRP who is responsible on that day."),
        empty=_("None yet. Add each retailer with its grid areas, before its first day."),
        buttons=RETAILERS.buttons(actor),
        history=audit.history_of(actor, Responsibility),
    )


@page_for(STAFF_AND_BRPS)
def retailer_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    held = get_object_or_404(queries.retailers(actor, clock.today()), pk=pk)
    supply, area = held.supply, held.supply.area
    series = list_url("positions:delivered", name=supply.retailer, area=area.code)
    facts = [
        (_("BRP"), held.party.name),
        (_("Retailer"), supply.retailer),
        (_("Responsible for"), supply.get_side_display()),
        (_("Days"), held.period),
        (_("Grid area"), f"{area} ({area.zone})"),
        (_("Grid company"), area.grid_company),
        (_("Figures"), format_html('<a href="{}">{}</a>', series, _("Its delivered series"))),
    ]
    state = vars(held)["state"]
    return record_page(
        request,
        actor,
        held,
        RETAILERS,
        facts=facts,
        list_title=_("Retailers"),
        state=(state, dict(PERIOD_STATES)[state]),
    )


class AdditionTable(Table):
    is_prose = True
    party = party_column()
    zone = tables.Column(verbose_name=_("Zone"))
    kind = CodeColumn(EnergyKind, verbose_name=_("Kind"))
    period = tables.Column(verbose_name=_("Days"), order_by="first_day")
    reason = tables.Column(verbose_name=_("Reason"), attrs=MINOR)
    buttons = CommandsColumn(ADDITIONS)


@page_for(STAFF)
def addition_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        AdditionTable,
        queries.additions(actor, clock.today()),
        filters=OwnedFilter,
        title=_("Imported and delivered"),
        lead=_(
            "Where a BRP has both imported volumes and delivered series of one kind, the day has "
            "a gap until you confirm that they are different energy."
        ),
        empty=_("Nothing is confirmed to add up."),
        buttons=ADDITIONS.buttons(actor),
        history=audit.history_of(actor, Addition),
    )
