"""The pages of calls, requests for release and draws."""

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.collateral.claims import CALLS, DRAWS, RELEASE_REQUESTS
from portal.collateral.commands import DEPOSITS
from portal.collateral.cover import Cover
from portal.collateral.models import Call, Draw, ReleaseRequest, euros
from portal.collateral.views import RequirementFilter
from portal.core import clock
from portal.core.access import STAFF_AND_PARTIES, Actor, page_for
from portal.core.formatting import date_label, deadline_label, moment_label
from portal.core.pages import RoleColumn, list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    MomentColumn,
    MoneyColumn,
    StateColumn,
    Table,
)


class CallTable(Table):
    cause = tables.Column(verbose_name=_("Call"), linkify=True)
    party = party_column()
    role = RoleColumn(verbose_name=_("Role"), attrs=MINOR)
    amount_cents = MoneyColumn(verbose_name=_("Called (EUR)"))
    owed_cents = MoneyColumn(
        verbose_name=_("Still to post (EUR)"), order_by="open_cents", attrs=MINOR_FIGURE
    )
    due_at = MomentColumn(verbose_name=_("Due"), attrs=MINOR_NOWRAP)
    state = StateColumn(Call.State.choices, verbose_name=_("State"))


class CallFilter(RequirementFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=Call.State.choices)


@page_for(STAFF_AND_PARTIES)
def call_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        CallTable,
        Call.objects.visible_to(actor).select_related("party"),
        filters=CallFilter,
        title=_("Calls"),
        lead=_("Confirmed deposits meet a call. One that is not met in time opens a breach."),
        empty=_("No collateral has been called for."),
    )


@page_for(STAFF_AND_PARTIES)
def call_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    call = get_object_or_404(Call.objects.visible_to(actor), pk=pk)
    cover, day = Cover.of(call.party_id, call.role), max(clock.today(), call.short_from)
    facts: list[tuple[object, object]] = [
        (_("Company"), call.party),
        (_("Role"), call.get_role_display()),
        (_("Cause"), call.get_cause_display()),
        (_("Called"), moment_label(call.created_at)),
        (_("Lacking from"), date_label(call.short_from)),
        (_("Due"), deadline_label(call.due_at)),
        (_("The TSO's reason"), call.reason),
    ]
    buttons = CALLS.buttons(actor, call)
    if call.owed_cents:
        on = {"day": date_label(day)}
        facts += [
            (_("Required on %(day)s") % on, cover.requirement(day)),
            (_("Posted on %(day)s") % on, euros(cover.posted_cents(day))),
            (_("Waiting for the TSO"), euros(cents) if (cents := cover.waiting_cents(day)) else ""),
        ]
        buttons += DEPOSITS.buttons(actor)
    return record_page(
        request,
        actor,
        call,
        CALLS,
        facts=facts,
        template="collateral/call.html",
        list_title=_("Calls"),
        buttons=buttons,
    )


class RequestTable(Table):
    created_at = MomentColumn(verbose_name=_("Asked"), linkify=True, attrs={})
    party = party_column()
    role = RoleColumn(verbose_name=_("Role"), attrs=MINOR)
    amount_cents = MoneyColumn(verbose_name=_("Amount (EUR)"))
    state = StateColumn(ReleaseRequest.State.choices, verbose_name=_("State"))


class RequestFilter(RequirementFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=ReleaseRequest.State.choices)


@page_for(STAFF_AND_PARTIES)
def request_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        RequestTable,
        ReleaseRequest.objects.visible_to(actor).select_related("party"),
        filters=RequestFilter,
        title=_("Requests for release"),
        lead=_("Only what exceeds the requirement can be released (COL-3)."),
        empty=_("Nothing has been asked for. A company asks on the page of its deposit."),
    )


@page_for(STAFF_AND_PARTIES)
def request_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    asked = get_object_or_404(ReleaseRequest.objects.visible_to(actor), pk=pk)
    facts = [
        (_("Company"), asked.party),
        (_("Role"), asked.get_role_display()),
        (_("From"), asked.deposit),
        (_("Asked"), moment_label(asked.created_at)),
        (_("The TSO's reason"), asked.reason),
    ]
    title = _("Requests for release")
    return record_page(request, actor, asked, RELEASE_REQUESTS, facts=facts, list_title=title)


class DrawTable(Table):
    created_at = MomentColumn(verbose_name=_("Drawn"), linkify=True, attrs={})
    party = party_column()
    role = RoleColumn(verbose_name=_("Role"), attrs=MINOR)
    invoice = tables.Column(verbose_name=_("Invoice"), linkify=True, attrs=MINOR)
    amount_cents = MoneyColumn(verbose_name=_("Amount (EUR)"))


@page_for(STAFF_AND_PARTIES)
def draw_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        DrawTable,
        Draw.objects.visible_to(actor).select_related("party", "invoice"),
        filters=RequirementFilter,
        title=_("Draws"),
        lead=_("Collateral that the TSO took to pay overdue invoices."),
        empty=_("Nothing has been drawn. Staff draw on the page of an overdue invoice."),
    )


@page_for(STAFF_AND_PARTIES)
def draw_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    draw = get_object_or_404(Draw.objects.visible_to(actor), pk=pk)
    parts = draw.parts.select_related("deposit")
    facts = [
        (_("Company"), draw.party),
        (_("Role"), draw.get_role_display()),
        (_("Drawn"), moment_label(draw.created_at)),
        (_("To pay"), draw.invoice),
        *((_("%(amount)s from") % {"amount": part}, part.deposit) for part in parts),
        (_("The TSO's reason"), draw.reason),
    ]
    return record_page(request, actor, draw, DRAWS, facts=facts, list_title=_("Draws"))
