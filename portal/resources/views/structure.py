from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.pages import CommandsColumn, list_page, party_column, record_page
from portal.core.tables import MINOR, DateColumn, MomentColumn, OwnedFilter, StateColumn, Table
from portal.markets.calendar import Calendar
from portal.resources import regroupings
from portal.resources.commands.structure import PROPOSALS, REGROUPINGS
from portal.resources.layouts import Layout, Node
from portal.resources.models import Proposal, Regrouping
from portal.resources.views import trees
from portal.resources.views.choice import chosen_bsp


@page_for(STAFF_AND_BSPS)
def structure(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, party, day = chosen_bsp(request, actor)
    calendar = Calendar(actor.tso_id)
    context: dict[str, Any] = {"filters": form, "day": day, "terms": calendar.entry(day).structure}
    if party and context["terms"]:
        tree, text = Layout.in_force(calendar, party.pk, day).tree(), trees.sought(request)
        trees.add_search(form, text, tree)
        context |= {
            "tree": trees.shown(tree, text),
            "proposal": Proposal.objects.visible_to(actor).open().filter(party=party).first(),
            "buttons": [*REGROUPINGS.buttons(actor, party), *PROPOSALS.buttons(actor, party)],
        }
    return render(request, "resources/structure.html", context)


class ProposalTable(Table):
    id = tables.Column(verbose_name=_("Structure"), linkify=True)
    party = party_column()
    period = tables.Column(verbose_name=_("Period"), order_by="first_day")
    state = StateColumn(Proposal.State.choices, verbose_name=_("State"))
    decided_at = MomentColumn(verbose_name=_("Decided"), attrs=MINOR)

    def render_id(self, value: int) -> str:
        return _("Structure %(id)d") % {"id": value}


class ProposalFilter(OwnedFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=Proposal.State.choices)


@page_for(STAFF_AND_BSPS)
def proposal_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        ProposalTable,
        Proposal.objects.visible_to(actor).select_related("party").defer("layout"),
        filters=ProposalFilter,
        title=_("Changes of structure"),
        lead=_("Each one holds a BSP's whole structure from a day on."),
        empty=_("None yet. Begin one from the page of the structure."),
        buttons=PROPOSALS.buttons(actor),
    )


def _may_build(actor: Actor, proposal: Proposal) -> bool:
    is_builder = actor.is_staff == proposal.is_by_staff
    return is_builder and proposal.is_editable and PROPOSALS["place"].access.allows(actor)


@page_for(STAFF_AND_BSPS)
def proposal_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    proposal, today = get_object_or_404(Proposal.objects.visible_to(actor), pk=pk), clock.today()
    layout, before = Layout.proposed(proposal, today), None
    if proposal.is_open:
        before = Layout.in_force(Calendar(actor.tso_id), proposal.party_id, today)
    tree, earlier = layout.tree(before), before.tree() if before else []
    text = trees.sought(request)
    return record_page(
        request,
        actor,
        proposal,
        PROPOSALS,
        template="resources/proposal.html",
        facts=[],
        list_title=_("Changes of structure"),
        day=layout.day,
        filters=trees.add_search(forms.Form({"find": text}), text, tree, earlier),
        tree=trees.shown(tree, text),
        before=trees.shown(earlier, text),
        stranger_count=len(layout.strangers(layout.nodes)) if proposal.is_open else 0,
        lines=regroupings.reminder(proposal.party_id) if proposal.is_open else [],
        may_build=_may_build(actor, proposal),
    )


@page_for(STAFF_AND_BSPS)
def places(request: HttpRequest, actor: Actor, pk: int, resource_id: int) -> HttpResponse:
    """Where a resource could go, each place with the rule that it would break."""
    proposal = get_object_or_404(Proposal.objects.visible_to(actor), pk=pk)
    layout = Layout.proposed(proposal, clock.today())
    layer = request.GET.get("layer", layout.layer_keys[0])
    if resource_id not in layout.members or layer not in layout.layer_keys:
        raise Http404
    context = {
        "record": proposal,
        "layer": layer,
        "member": (member := layout.members[resource_id]),
        "noun": layout.terms.noun,
        "places": (options := layout.places(layer, member)),
        "can_waive": any(option.is_waivable for option in options),
        "is_placed": any(resource_id in n.resource_ids for n in layout.nodes if n.layer == layer),
        "is_prequalified": not layout.breaches(Node(layer, ""), [member]),
    }
    is_part = request.headers.get("HX-Request")
    return render(request, f"resources/{'places' if is_part else 'places_page'}.html", context)


class RegroupingTable(Table):
    is_prose = True
    party = party_column()
    cause = tables.Column(verbose_name=_("Cause"))
    reason = tables.Column(verbose_name=_("What and why"))
    earliest_day = DateColumn(verbose_name=_("At the earliest"))
    due_day = DateColumn(verbose_name=_("At the latest"))
    state = StateColumn(Regrouping.State.choices, verbose_name=_("State"))
    buttons = CommandsColumn(REGROUPINGS)


@page_for(STAFF_AND_BSPS)
def regrouping_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        RegroupingTable,
        Regrouping.objects.visible_to(actor).select_related("party"),
        filters=OwnedFilter,
        title=_("Regroupings"),
        lead=_("The TSO gives notice before it moves a resource to another group (RES-5)."),
        empty=_("None. Call for one from the page of the structure."),
    )
