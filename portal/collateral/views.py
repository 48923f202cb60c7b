import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.collateral.claims import RELEASE_REQUESTS
from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.collateral.cover import Cover, remaining_cents
from portal.collateral.models import Deposit, Requirement, euros
from portal.collateral.workings import shown_working
from portal.core import clock
from portal.core.access import STAFF_AND_PARTIES, Actor, page_for
from portal.core.formatting import date_label, deadline_label, moment_label, period_label
from portal.core.pages import RoleColumn, list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    DateColumn,
    MoneyColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.parties.models import MARKET_ROLES


class DepositTable(Table):
    kind = tables.Column(verbose_name=_("Deposit"), linkify=True)
    party = party_column()
    role = RoleColumn(verbose_name=_("Role"), attrs=MINOR)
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
        *(
            (_("Drawn") if r.draw_id else _("Released"), f"{r}, {date_label(r.day)}")
            for r in deposit.releases.all()
        ),
        (_("Counts today"), euros(remaining_cents(deposit, clock.today()))),
        (_("The TSO's reason"), deposit.reason),
    ]
    buttons = DEPOSITS.buttons(actor, deposit) + RELEASE_REQUESTS.buttons(actor, deposit)
    return record_page(
        request, actor, deposit, DEPOSITS, facts=facts, list_title=_("Deposits"), buttons=buttons
    )


class RequirementKindFilter(RequirementFilter):
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Requirement.Kind.choices)


class RequirementTable(Table):
    kind = tables.Column(verbose_name=_("Requirement"), linkify=True)
    party = party_column()
    role = RoleColumn(verbose_name=_("Role"), attrs=MINOR)
    amount_cents = MoneyColumn(verbose_name=_("Amount (EUR)"))
    first_day = DateColumn(verbose_name=_("From"))
    last_day = DateColumn(verbose_name=_("Until"), attrs=MINOR)
    reason = tables.Column(verbose_name=_("Reason"), attrs=MINOR)


@page_for(STAFF_AND_PARTIES)
def requirement_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        RequirementTable,
        Requirement.objects.visible_to(actor).select_related("party").defer("working"),
        filters=RequirementKindFilter,
        title=_("Requirements"),
        lead=_("The latest that has begun holds, unless an override is in force."),
        empty=_("No requirement has been set."),
    )


@page_for(STAFF_AND_PARTIES)
def requirement_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    found, today = get_object_or_404(Requirement.objects.visible_to(actor), pk=pk), clock.today()
    cover = Cover.of(found.party_id, found.role)
    holding = cover.requirement(today)
    is_overriding = holding == found and found.overrides_on(today)
    facts = [
        (_("Company"), found.party),
        (_("Role"), found.get_role_display()),
        (_("Holds"), period_label(found.first_day, found.last_day)),
        (_("Published") if found.week else _("Set"), moment_label(found.created_at)),
        (_("Due"), found.due_at and deadline_label(found.due_at)),
        (_("Reason"), found.reason),
        (_("Without the override"), cover.ordinary_requirement(today) if is_overriding else None),
        (_("In force"), None if holding == found else holding),
    ]
    return record_page(
        request,
        actor,
        found,
        REQUIREMENTS,
        facts=facts,
        template="collateral/requirement.html",
        list_title=_("Requirements"),
        state=("active", _("In force")) if holding == found else None,
        working=found.working and shown_working(found.working),
    )
