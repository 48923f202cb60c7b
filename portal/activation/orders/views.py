"""Orders and restrictions, as lists and one by one."""

import hashlib
from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation import extending
from portal.activation.models.orders import Order, Restriction
from portal.activation.orders import watching
from portal.activation.orders.commands import ORDERS, RESTRICTIONS
from portal.activation.orders.words import moment_to_the_second, order_label, restriction_label
from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.commands.forms import code_choices
from portal.core.formatting import megawatts, moment_label, money
from portal.core.pages import list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    IdFilter,
    MegawattColumn,
    MoneyColumn,
    StateColumn,
    badge,
)
from portal.markets.calendar import Calendar
from portal.obligations.listing import MarketFilter, MarketTable
from settlement.codes import ZONE_EIC, ActivationKind, Purpose, Side
from settlement.money import divide, format_trimmed
from settlement.periods import HOUR_S, to_instant

_RESTRICTION_STATES = {"blocked": _("Unavailable"), "changed": _("Repriced"), "lifted": _("Lifted")}
_ANSWERS = [("none", _("None yet")), *Order.Answer.choices, ("late", _("Late"))]


class ZoneFilter(MarketFilter):
    zone = django_filters.ChoiceFilter(label=_("Zone"), choices=[(z, z) for z in ZONE_EIC])
    bid_id = IdFilter()


class OrderFilter(ZoneFilter):
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=code_choices(ActivationKind))
    answer = django_filters.ChoiceFilter(label=_("Answer"), choices=_ANSWERS, method="_answered")
    selection_id = IdFilter()
    open = django_filters.BooleanFilter(
        label=_("Only those that are not over"), method="_open", widget=forms.HiddenInput
    )

    def _answered(self, found: Any, name: str, answer: str) -> Any:
        if answer == "none":
            return found.unanswered()
        return found.filter(
            Q(answered_at__gte=F("answer_by")) if answer == "late" else Q(answer=answer)
        )

    def _open(self, found: Any, name: str, is_wanted: bool) -> Any:
        return watching.running(found, clock.now()) if is_wanted else found


class _OrderTable(MarketTable):
    party = party_column(attrs=MINOR)
    group = tables.Column(verbose_name=_("Object or group"), attrs=MINOR)
    kind = CodeColumn(ActivationKind, verbose_name=_("Kind"), attrs=MINOR)
    watts = MegawattColumn(verbose_name=_("MW"))
    price_cents = MoneyColumn(verbose_name=_("Bid per MWh"), attrs=MINOR_FIGURE)
    currency = tables.Column(verbose_name=_("Currency"), attrs=MINOR)
    answer = tables.Column(verbose_name=_("State"), empty_values=())

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.now = clock.now()

    def render_answer(self, record: Order) -> str:
        return badge(self.value_answer(record), watching.state_of(record, self.now))

    def value_answer(self, record: Order) -> str:
        return str(watching.STATES[watching.state_of(record, self.now)])


def digest_of(shown: object) -> str:
    return hashlib.sha256(repr(shown).encode()).hexdigest()[:16]


@page_for(STAFF_AND_BSPS)
def order_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = watching.open_orders(actor, clock.now())
    digest = digest_of([(own.order.pk, own.order.end, own.state) for own in found])
    live: dict[str, Any] = {
        "open_orders": found,
        "awaited": [own.order for own in found if own.due_label],
        "can_answer": ORDERS["answer"].access.allows(actor),
        "poll_url": f"{reverse(ORDERS.route)}?seen={digest}",
    }
    if getattr(request, "htmx", False):
        if request.GET.get("seen") == digest:
            return HttpResponse(status=HTTPStatus.NO_CONTENT)
        return render(request, "activation/orders/live.html", live | {"is_poll": True})
    return list_page(
        request,
        actor,
        _OrderTable,
        Order.objects.visible_to(actor).select_related("party"),
        filters=OrderFilter,
        template="activation/orders/orders.html",
        title=_("Orders"),
        lead=_("Activations of energy bids. A new order appears at the top within seconds."),
        card_title=_("All orders"),
        empty=_("No bid has been ordered yet."),
        buttons=ORDERS.buttons(actor),
        **live,
    )


def _answer_facts(order: Order) -> Iterator[tuple[Any, Any]]:
    if order.answer_by:
        yield _("Answer due"), moment_to_the_second(order.answer_by)
    if order.answered_at:
        late = _("%s, too late (ACT-6)") if order.is_answered_late else "%s"
        yield _("Answered"), late % moment_to_the_second(order.answered_at)
        yield _("Answer"), ". ".join(filter(None, [order.get_answer_display(), order.answer_text]))


def _time_facts(order: Order) -> Iterator[tuple[Any, Any]]:
    for label, moment in (
        (_("Ordered"), order.ordered_at),
        (_("Start"), order.start),
        (_("End"), order.end),
        (_("Start as ordered"), order.asked_start),
        (_("End as ordered"), order.asked_end),
        (_("Deactivation ordered"), order.deactivated_at),
        (_("Cancelled"), order.cancelled_at),
    ):
        yield label, moment and moment_to_the_second(moment)
    if order.overrun_s:
        text = _("The deactivation took %d min %d s longer than it may (ACT-10)")
        yield _("Deviation"), text % divmod(order.overrun_s, 60)


def _energy(order: Order) -> str:
    if order.kind == ActivationKind.SKIPPED or order.cancelled_at:
        return ""
    seconds = to_instant(order.end) - to_instant(order.start)
    length = f"{seconds} s" if seconds % 60 else f"{seconds // 60} min"
    mwh = format_trimmed(divide(order.watts * seconds, HOUR_S))
    return f"{megawatts(order.watts)} MW × {length} = {mwh} MWh"


@page_for(STAFF_AND_BSPS)
def order_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    order = get_object_or_404(Order.objects.visible_to(actor), pk=pk)
    state = watching.state_of(order, clock.now())
    buttons = ORDERS.buttons(actor, order)
    buttons += [b for source in extending.order_button_sources for b in source(actor, order)]
    if actor.is_staff:
        buttons.append(Button(_("To the control room"), reverse("activation:control_room")))
    return record_page(
        request,
        actor,
        order,
        ORDERS,
        list_title=_("Orders"),
        state=(state, watching.STATES[state]),
        lead=order_label(order),
        buttons=buttons,
        facts=[
            (_("BSP"), order.party),
            (_("On call"), order.party.phone_on_call if actor.is_staff else ""),
            (_("Bid"), order.bid),
            (_("Selection"), order.selection if actor.is_staff else ""),
            (_("Bid price"), f"{money(order.price_cents)} {order.currency}/MWh"),
            (_("Block energy"), _energy(order)),
            (_("Purpose"), Purpose(order.purpose).label),
            (_("Reason"), order.reason),
            (_("Channel"), order.get_channel_display()),
            *_time_facts(order),
            *_answer_facts(order),
            (_("BRP"), f"{order.brp}, {Side(order.side).label.lower()}"),
            (_("Id in the basis"), order.basis_id),
        ],
    )


class _RestrictionTable(MarketTable):
    party = party_column(attrs=MINOR)
    group = tables.Column(verbose_name=_("Object or group"), attrs=MINOR)
    ground = tables.Column(verbose_name=_("Ground"), attrs=MINOR)
    state = StateColumn(_RESTRICTION_STATES.items(), verbose_name=_("State"), order_by="lifted_at")


@page_for(STAFF_AND_BSPS)
def restriction_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        _RestrictionTable,
        Restriction.objects.visible_to(actor).select_related("party"),
        filters=ZoneFilter,
        title=_("Restrictions"),
        lead=_("Bids that the TSO has made unavailable or repriced. They still cover obligations."),
        empty=_("No bid has been restricted."),
        buttons=RESTRICTIONS.buttons(actor),
    )


@page_for(STAFF_AND_BSPS)
def restriction_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    found = get_object_or_404(Restriction.objects.visible_to(actor), pk=pk)
    unit = Calendar(actor.tso_id).nearest_rulebook(clock.day_of(found.start)).unit("/MWh")
    label = restriction_label(found)
    return record_page(
        request,
        actor,
        found,
        RESTRICTIONS,
        list_title=_("Restrictions"),
        state=(found.state, _RESTRICTION_STATES[found.state]),
        lead=label[0].upper() + label[1:],
        facts=[
            (_("BSP"), found.party),
            (_("Bid"), found.bid),
            (_("Ground"), found.get_ground_display()),
            (_("Reason"), found.reason),
            (_("Price"), "" if found.price_cents is None else f"{money(found.price_cents)} {unit}"),
            (_("Made"), moment_label(found.created_at)),
            (_("Lifted"), found.lifted_at and moment_label(found.lifted_at)),
            (_("Published"), _("Its zone, product, times and ground") if found.is_public else ""),
        ],
    )
