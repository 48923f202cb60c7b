from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.collateral.cover import remaining_cents
from portal.collateral.models import Deposit, Requirement, euros
from portal.collateral.queries import POSITION_STATES, positions
from portal.core import clock
from portal.core.access import STAFF_AND_PARTIES, Actor, page_for
from portal.core.formatting import date_label
from portal.core.pages import CommandsColumn, list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    DateColumn,
    MoneyColumn,
    OwnedFilter,
    StateColumn,
    Table,
    table_page,
)
from portal.markets.views import chosen_day
from portal.parties.models import MARKET_ROLES


class _RoleColumn(tables.Column):
    def render(self, record: Any) -> str:
        return str(record.role.upper())


class PositionTable(Table):
    party = party_column()
    role = _RoleColumn(verbose_name=_("Role"))
    required_cents = MoneyColumn(verbose_name=_("Required (EUR)"), attrs=MINOR_FIGURE)
    posted_cents = MoneyColumn(verbose_name=_("Posted (EUR)"), attrs=MINOR_FIGURE)
    waiting_cents = MoneyColumn(verbose_name=_("Unconfirmed (EUR)"), attrs=MINOR_FIGURE)
    lacking_cents = MoneyColumn(verbose_name=_("Lacking (EUR)"))
    state = StateColumn(POSITION_STATES, verbose_name=_("State"))
    buttons = CommandsColumn(REQUIREMENTS, subject=lambda position: position.party)


@page_for(STAFF_AND_PARTIES)
def overview(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, day = chosen_day(request)
    found = positions(actor, day)
    return table_page(
        request,
        "components/list_page.html",
        PositionTable(found, exclude=() if actor.is_staff else ("party", "buttons")),
        name="collateral",
        filters=form,
        keep_empty=True,
        title=_("Collateral"),
        lead=_("Confirmed cash counts, and a confirmed guarantee until it expires (COL-3)."),
        empty=_("Nobody here has to post collateral."),
        buttons=DEPOSITS.buttons(actor),
    )


class DepositTable(Table):
    kind = tables.Column(verbose_name=_("Deposit"), linkify=True)
    party = party_column()
    role = _RoleColumn(verbose_name=_("Role"), attrs=MINOR)
    amount_cents = MoneyColumn(verbose_name=_("Amount (EUR)"))
    first_day = DateColumn(verbose_name=_("Counts from"), attrs=MINOR)
    last_day = DateColumn(verbose_name=_("Expires after"), attrs=MINOR)
    state = StateColumn(Deposit.State.choices, verbose_name=_("State"))


class RequirementFilter(OwnedFilter):
    role = django_filters.ChoiceFilter(label=_("Role"), choices=MARKET_ROLES)


class DepositFilter(RequirementFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=Deposit.State.choices)


@page_for(STAFF_AND_PARTIES)
def deposit_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        DepositTable,
        Deposit.objects.visible_to(actor).select_related("party"),
        filters=DepositFilter,
        title=_("Deposits"),
        lead=_("Cash and guarantees, as the company registered them and the TSO confirmed them."),
        empty=_("No deposit is registered."),
        buttons=DEPOSITS.buttons(actor),
    )


@page_for(STAFF_AND_PARTIES)
def deposit_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    deposit = get_object_or_404(Deposit.objects.visible_to(actor), pk=pk)
    facts = [
        (_("Company"), deposit.party),
        (_("Role"), deposit.get_role_display()),
        (_("Reference"), deposit.reference),
        (_("Counts from"), deposit.first_day and date_label(deposit.first_day)),
        (_("Expires after"), deposit.last_day and date_label(deposit.last_day)),
        *((_("Released"), f"{r}, {date_label(r.day)}") for r in deposit.releases.all()),
        (_("Counts today"), euros(remaining_cents(deposit, clock.today()))),
        (_("The TSO's reason"), deposit.reason),
    ]
    return record_page(request, actor, deposit, DEPOSITS, facts=facts, list_title=_("Deposits"))


class RequirementTable(Table):
    party = party_column()
    role = _RoleColumn(verbose_name=_("Role"))
    amount_cents = MoneyColumn(verbose_name=_("Amount (EUR)"))
    first_day = DateColumn(verbose_name=_("From"))
    reason = tables.Column(verbose_name=_("Reason"), attrs=MINOR)


@page_for(STAFF_AND_PARTIES)
def requirement_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        RequirementTable,
        Requirement.objects.visible_to(actor).select_related("party"),
        filters=RequirementFilter,
        title=_("Requirements"),
        lead=_("The sums that staff have assessed. The latest that has begun holds."),
        empty=_("No requirement has been set."),
    )
