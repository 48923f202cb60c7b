from django.db.models import Count, Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.core import audit, clock, registry
from portal.core.access import (
    ALL_ROLES,
    COMPANIES,
    EVERYONE,
    STAFF,
    STAFF_AND_PARTIES,
    Actor,
    page_for,
)
from portal.core.commands.declaring import Button
from portal.core.pages import list_page, record_page
from portal.markets.views import chosen_day
from portal.parties import commands, queries, tables
from portal.parties.models import Agreement, BankAccount, Delegation, Membership, Party
from portal.parties.sessions import seats_of, take_seat
from portal.parties.standing import standings_of


@page_for(STAFF)
def party_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    users = Count("memberships", filter=Q(memberships__ended_at=None))
    return list_page(
        request,
        actor,
        tables.PartyTable,
        Party.objects.visible_to(actor).annotate(user_count=users).order_by("name"),
        filters=tables.PartyFilter,
        title=_("Parties"),
        lead=_("The companies that you settle with, and those that have signed up."),
        empty=_("None yet. Register one, or import volumes and accept the names in them."),
        buttons=commands.PARTIES.buttons(actor),
    )


def _party_page(request: HttpRequest, actor: Actor, party: Party) -> HttpResponse:
    account = party.bank_accounts.filter(state=BankAccount.State.ACTIVE).first()
    facts = [
        (_("Roles"), party.roles_label),
        (_("Company number"), party.company_number),
        (_("VAT number"), party.vat_number),
        (_("EIC or GS1 code"), party.market_code),
        (_("Postal address"), party.address),
        (
            _("Contact"),
            f"{party.contact_name}\n{party.contact_email}\n{party.contact_phone}".strip(),
        ),
        (_("On call"), party.on_call_phone),
        (_("E-mail for invoices"), party.invoice_email),
        (_("Bank account"), account),
    ]
    sets = commands.on_a_party if actor.is_staff else [commands.PARTIES]
    return record_page(
        request,
        actor,
        party,
        commands.PARTIES,
        template="parties/party.html",
        facts=facts,
        list_title=_("Parties") if actor.is_staff else "",
        buttons=[button for found in sets for button in found.buttons(actor, party)],
        standings=standings_of(party, clock.today()) if actor.is_staff else [],
        lists=[(label, reverse(route)) for label, route in registry.party_lists],
    )


@page_for(EVERYONE)
def party_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    party = get_object_or_404(Party.objects.visible_to(actor), pk=pk)
    return _party_page(request, actor, party) if actor.is_staff else redirect("parties:company")


@page_for(COMPANIES)
def company(request: HttpRequest, actor: Actor) -> HttpResponse:
    return _party_page(request, actor, Party.objects.visible_to(actor).get())


@page_for(COMPANIES)
def standing(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, day = chosen_day(request)
    standings = standings_of(Party.objects.visible_to(actor).get(), day)
    return render(request, "parties/standing.html", {"standings": standings, "filters": form})


@page_for(ALL_ROLES)
def member_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    buttons: list[Button] = []
    if not actor.is_staff:
        own = commands.MEMBERSHIPS.buttons(actor, Party.objects.visible_to(actor).get())
        buttons = [button._replace(tone="primary") for button in own]
    return list_page(
        request,
        actor,
        tables.MemberTable,
        queries.memberships(actor, of_staff=False),
        filters=tables.MemberFilter,
        title=_("Users"),
        lead=_("Who can sign in for a company, and what they may do."),
        empty=_("Nobody yet. Open a party to invite its first user."),
        buttons=buttons,
        history=audit.history_of(actor, Membership),
    )


@page_for(STAFF)
def staff_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        tables.StaffTable,
        queries.memberships(actor, of_staff=True),
        filters=tables.StaffFilter,
        title=_("Staff"),
        lead=_("Who can sign in for the TSO, and what they may do."),
        buttons=commands.STAFF_MEMBERS.buttons(actor),
    )


@page_for(EVERYONE)
def delegation_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        tables.DelegationTable,
        queries.delegations(actor, clock.today()),
        filters=tables.DelegationFilter,
        title=_("Delegations"),
        lead=_("Who acts for whom. A provider's users choose the company in the account menu."),
        empty=_("No company has delegated any rights here."),
        buttons=commands.DELEGATIONS.buttons(actor),
        history=audit.history_of(actor, Delegation),
    )


@page_for(STAFF_AND_PARTIES)
def bank_account_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        tables.BankTable,
        queries.bank_accounts(actor),
        filters=tables.BankFilter,
        title=_("Bank accounts"),
        lead=_("A change takes two people, and is announced to all of the company's users."),
        empty=_("No account is registered."),
        buttons=commands.BANK_ACCOUNTS.buttons(actor),
        history=audit.history_of(actor, BankAccount),
    )


@page_for(STAFF_AND_PARTIES)
def agreement_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        tables.AgreementTable,
        queries.agreements(actor, clock.today()),
        filters=tables.AgreementFilter,
        title=_("Agreements"),
        lead=_("From when to when each role is held. To leave, give notice."),
        empty=_("None yet. An agreement begins when an approved application is accepted."),
        history=audit.history_of(actor, Agreement),
    )


@page_for(ALL_ROLES)
@require_POST
def switch_seat(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    for seat in seats_of(actor.user_id):
        if seat.url == request.path:
            take_seat(request, seat)
            return redirect("/")
    raise Http404
