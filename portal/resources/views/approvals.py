from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.forms import code_choices
from portal.core.dated import PERIOD_STATES, period_state
from portal.core.formatting import date_label, megawatts
from portal.core.pages import CommandsColumn, list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    DateColumn,
    IdFilter,
    MegawattColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.resources import queries
from portal.resources.commands.approvals import PREQUALIFICATIONS
from portal.resources.commands.limits import CAPS, EXEMPTIONS
from portal.resources.models import Cap, Exemption, Prequalification
from settlement.codes import Product, Reserve
from settlement.entry.terms import ExemptionKind


class PrequalificationTable(Table):
    product = CodeColumn(Product, verbose_name=_("Product"), linkify=True)
    resource = tables.Column(verbose_name=_("Resource"), accessor="resource__name")
    party = party_column(attrs=MINOR)
    asked_w = MegawattColumn(verbose_name=_("Asked (MW)"), attrs=MINOR_FIGURE)
    max_w = MegawattColumn(verbose_name=_("Approved (MW)"), attrs=MINOR_FIGURE)
    period = tables.Column(verbose_name=_("Period"), order_by="last_day", attrs=MINOR)
    state = StateColumn(Prequalification.State.choices, verbose_name=_("State"))


class PrequalificationFilter(OwnedFilter):
    resource = django_filters.CharFilter("resource__name", "icontains", label=_("Resource"))
    resource_id = IdFilter()
    product = django_filters.ChoiceFilter(label=_("Product"), choices=code_choices(Product))
    state = django_filters.ChoiceFilter(label=_("State"), choices=Prequalification.State.choices)


@page_for(STAFF_AND_BSPS)
def prequalification_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        PrequalificationTable,
        queries.prequalifications(actor),
        filters=PrequalificationFilter,
        title=_("Prequalifications"),
        lead=_("What each resource has applied for, and is approved for."),
        empty=_("None yet. A BSP applies from the page of the resource."),
        buttons=PREQUALIFICATIONS.buttons(actor),
    )


@page_for(STAFF_AND_BSPS)
def prequalification_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    record = get_object_or_404(queries.prequalifications(actor), pk=pk)
    is_told = actor.is_staff or actor.party_id == record.party_id
    tested = _("%(up)s MW up, %(down)s MW down") % {
        "up": megawatts(record.up_w),
        "down": megawatts(record.down_w),
    }
    passed_on = record.prequalified_on if record.reserve is Reserve.FCR else None
    facts = [
        (_("Resource"), record.resource),
        (_("Applicant"), record.party if actor.is_staff else ""),
        (_("Capacity when tested"), tested),
        (_("Limited reservoir"), _("Yes") if record.has_reservoir else ""),
        (_("Minimum"), f"{megawatts(record.min_w)} MW"),
        (_("Maximum asked for"), f"{megawatts(record.asked_w)} MW"),
        (_("Maximum approved"), record.max_w and f"{megawatts(record.max_w)} MW"),
        (_("Period") if record.max_w else _("Wished"), record.period),
        (_("Kind of FCR-D"), record.get_response_display()),
        (_("Controlled"), record.get_control_display()),
        (_("First passed"), passed_on and date_label(passed_on)),
        (_("Recovery between bids"), f"{record.recovery_hours} h" if record.recovery_hours else ""),
        (_("Time to activate"), record.activation_minutes and f"{record.activation_minutes} min"),
        (_("The TSO's reason"), record.reason if is_told else ""),
    ]
    title = _("Prequalifications")
    return record_page(request, actor, record, PREQUALIFICATIONS, facts=facts, list_title=title)


class CapTable(Table):
    is_prose = True
    kind = tables.Column(verbose_name=_("Cap on"))
    watts = MegawattColumn(verbose_name=_("Cap (MW)"), default=_("Lifted"))
    first_day = DateColumn(verbose_name=_("From"))
    reason = tables.Column(verbose_name=_("Reason"))

    def render_kind(self, record: Cap) -> str:
        return str(record)


@page_for(STAFF_AND_BSPS)
def cap_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        CapTable,
        Cap.objects.visible_to(actor),
        title=_("Caps"),
        lead=_(
            "For each kind and product or zone, the one that was set last holds from its first day."
        ),
        empty=_("No cap is set, so nothing is limited."),
        buttons=CAPS.buttons(actor),
    )


class ExemptionTable(Table):
    is_prose = True
    party = party_column()
    kind = CodeColumn(ExemptionKind, verbose_name=_("Exempt from"))
    resource = tables.Column(
        verbose_name=_("Resource"), accessor="resource__name", default=_("All")
    )
    period = tables.Column(verbose_name=_("Period"), order_by="first_day")
    state = StateColumn(PERIOD_STATES, verbose_name=_("State"))
    reason = tables.Column(verbose_name=_("Reason"), attrs=MINOR)
    buttons = CommandsColumn(EXEMPTIONS)


def exemptions(actor: Actor) -> Any:
    found = Exemption.objects.visible_to(actor).select_related("party", "resource")
    return found.annotate(state=period_state(clock.today()))


@page_for(STAFF_AND_BSPS)
def exemption_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        ExemptionTable,
        exemptions(actor),
        filters=OwnedFilter,
        title=_("Exemptions"),
        lead=_("Staff grant them for a time and with a reason, from the BSP's page (QUAL-8)."),
        empty=_("None has been granted."),
    )
