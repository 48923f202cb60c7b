"""Energy bids and their receipts."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation import extending
from portal.activation.bids import describing
from portal.activation.bids.commands import ENERGY_BIDS, ENERGY_SUBMISSIONS
from portal.activation.bids.rules import euro_rate
from portal.activation.bids.withdrawing import gate_of
from portal.activation.merit import Candidate, assess
from portal.activation.models.bids import BID_STATES, EnergyBid, EnergySubmission
from portal.activation.orders.words import moment_to_the_second
from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.attachments import attachments_of
from portal.core.commands.declaring import Button
from portal.core.commands.forms import code_choices
from portal.core.formatting import day_label, megawatts, moment_label, money, span_label
from portal.core.pages import filled, list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_NOWRAP,
    CodeColumn,
    DayFilter,
    IdFilter,
    MegawattColumn,
    MomentColumn,
    MoneyColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.markets.calendar import Calendar
from settlement.activation.checking import ENERGY_PRODUCTS, in_book_cents
from settlement.codes import Product
from settlement.money import format_cents, format_trimmed
from settlement.periods import day_end, day_start, delivery_day, to_instant

_RELATED = 20
_LINK_REACH = timedelta(hours=2)
_Facts = list[tuple[Any, Any]]


class EnergyBidTable(Table):
    counted_rows = 1_000
    start = MomentColumn(verbose_name=_("Begins"), linkify=True, attrs={})
    party = party_column(attrs=MINOR)
    product = CodeColumn(Product, verbose_name=_("Product"), attrs={"td": {"class": "text-nowrap"}})
    zone = tables.Column(verbose_name=_("Zone"), attrs=MINOR)
    group = tables.Column(verbose_name=_("Object or group"), attrs=MINOR)
    watts = MegawattColumn(verbose_name=_("MW"))
    price_cents = MoneyColumn(verbose_name=_("Price per MWh"))
    currency = tables.Column(verbose_name=_("Currency"), visible=False)
    state = StateColumn(BID_STATES, verbose_name=_("State"), order_by="ended_by", attrs=MINOR)
    reference = tables.Column(verbose_name=_("Reference"), visible=False)
    name = tables.Column(verbose_name=_("Name"), visible=False)
    kind = tables.Column(verbose_name=_("Attributes"), visible=False)

    def render_price_cents(self, record: EnergyBid) -> str:
        return f"{money(record.price_cents)} {record.currency}"

    def value_price_cents(self, value: int) -> Decimal:
        return Decimal(format_cents(value))

    def render_kind(self, record: EnergyBid) -> str:
        return ", ".join(describing.attributes(record))

    def notes(self, record: EnergyBid) -> tuple[str, str]:
        return ", ".join(filter(None, [record.name, self.render_kind(record)])), ""


class EnergyBidFilter(OwnedFilter):
    submission_id = IdFilter(help_text="The bids that this receipt began.")
    day = DayFilter(label=_("Delivery day"), method="_on")
    product = django_filters.ChoiceFilter(label=_("Product"), choices=code_choices(ENERGY_PRODUCTS))
    zone = django_filters.CharFilter(label=_("Zone"), lookup_expr="iexact")
    group = django_filters.CharFilter(label=_("Object or group"), lookup_expr="icontains")
    reference = django_filters.CharFilter(label=_("Reference"))
    state = django_filters.ChoiceFilter(
        label=_("State"),
        empty_label=BID_STATES[0][1],
        choices=[BID_STATES[1], ("all", _("All versions"))],
        method="_in",
    )

    def _on(self, bids: Any, name: str, day: date) -> Any:
        return bids.between(day_start(day), day_end(day))

    def _in(self, bids: Any, name: str, state: str) -> Any:
        return bids if state == "all" else bids.exclude(ended_by=None)

    def filter_queryset(self, queryset: Any) -> Any:
        found = super().filter_queryset(queryset)
        return found if self.form.cleaned_data.get("state") else found.standing()


@page_for(STAFF_AND_BSPS)
def bid_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    buttons = ENERGY_SUBMISSIONS.buttons(actor)
    if Calendar(actor.tso_id).nearest_rulebook(clock.today()).activation.takes_euro_bids:
        buttons.append(Button(_("Exchange rates"), reverse("auctions:rates")))
    return list_page(
        request,
        actor,
        EnergyBidTable,
        EnergyBid.objects.visible_to(actor).select_related("party"),
        filters=EnergyBidFilter,
        title=_("Energy bids"),
        lead=_("A bid can be changed until its period's gate, and binds from then (ACT-1)."),
        empty=_("None stands. A BSP sends them in the grid, a file, the API or a message."),
        buttons=buttons,
    )


def _price_label(calendar: Calendar, bid: EnergyBid) -> str:
    day = delivery_day(to_instant(bid.start))
    label = f"{money(bid.price_cents)} {bid.currency}/MWh"
    if bid.price_cents is None:
        return ""
    currency = calendar.nearest_rulebook(day).currency
    if bid.currency == currency or not (rate := euro_rate(calendar, day)):
        return label
    converted = money(in_book_cents(bid.price_cents, rate))
    return f"{label} × {format_trimmed(rate)} = {converted} {currency}/MWh (BID-3)"


def _state(calendar: Calendar, candidate: Candidate) -> tuple[str, Any]:
    if (bid := candidate.bid).ended_by_id:
        return BID_STATES[1]
    if not candidate.is_available:
        return "blocked", _("Unavailable")
    is_open = clock.now() < gate_of(calendar, bid.start)
    return ("open", _("Open")) if is_open else ("active", _("Binding"))


def _offered(bid: EnergyBid) -> str:
    price = "" if bid.price_cents is None else f", {money(bid.price_cents)} {bid.currency}"
    return f"{megawatts(bid.watts)} MW{price}"


def _related(bid: EnergyBid) -> Iterator[tuple[Any, EnergyBid]]:
    """Yield the bids that it is tied to, as they stand now."""
    span = bid.start - _LINK_REACH, bid.start + _LINK_REACH
    near = EnergyBid.objects.standing().filter(party=bid.party_id, start__range=span)
    links = dict(bid.links)
    for other in near.exclude(reference=bid.reference).order_by("start", "pk"):
        is_adjacent = bid.start == other.end or bid.end == other.start
        if other.reference in links:
            yield _("Depends on"), other
        elif bid.reference in dict(other.links):
            yield _("Is a condition of"), other
        elif bid.bundle and (other.start, other.bundle_id) == (bid.start, bid.bundle_id):
            yield _("In its group: %s") % _offered(other), other
        elif is_adjacent and bid.technical_link and other.technical_link == bid.technical_link:
            yield _("Technically linked"), other


def _cards(bid: EnergyBid) -> list[tuple[Any, _Facts]]:
    versions = EnergyBid.objects.filter(
        party=bid.party_id, reference=bid.reference, start=bid.start
    )
    others = versions.exclude(pk=bid.pk).select_related("submission").order_by("-pk")[:_RELATED]
    cards: list[tuple[Any, _Facts]] = [
        (_("Orders"), [(f"{megawatts(o.watts)} MW", o) for o in bid.orders.all()[:_RELATED]]),
        (_("Tied bids"), list(_related(bid))[:_RELATED]),
        (
            _("Other versions"),
            [(f"{moment_label(v.submission.arrived_at)}: {_offered(v)}", v) for v in others],
        ),
    ]
    return [card for card in cards if card[1]]


@page_for(STAFF_AND_BSPS)
def bid_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    bid = get_object_or_404(EnergyBid.objects.visible_to(actor), pk=pk)
    calendar = Calendar(actor.tso_id)
    [candidate] = assess(calendar, [bid], clock.now())
    bars = () if bid.ended_by_id else candidate.bars
    is_repriced = candidate.price_cents != bid.price_cents and candidate.price_cents is not None
    start, end = to_instant(bid.start), to_instant(bid.end)
    currency = calendar.nearest_rulebook(delivery_day(start)).currency
    return record_page(
        request,
        actor,
        bid,
        ENERGY_BIDS,
        template="activation/bids/bid.html",
        state=_state(calendar, candidate),
        facts=[
            (_("BSP"), bid.party if actor.is_staff else ""),
            (_("Name"), bid.name),
            (_("Period"), f"{day_label(delivery_day(start))} {span_label(start, end)}"),
            (_("Object or group"), bid.group),
            (_("Volume"), f"{megawatts(bid.watts)} MW"),
            (_("Price"), _price_label(calendar, bid)),
            (
                _("Ranked at"),
                f"{money(candidate.price_cents)} {currency}/MWh" if is_repriced else "",
            ),
            (_("Attributes"), "\n".join(describing.attributes(bid)) or _("divisible")),
            (_("Activation"), describing.kind_label(bid)),
            (_("Production type"), bid.technology),
            (_("Gate"), moment_label(gate_of(calendar, bid.start))),
            (_("Reference"), bid.reference),
            (_("Arrived"), moment_to_the_second(bid.submission.arrived_at)),
            (_("Sent with"), bid.submission),
            (_("Ended with"), bid.ended_by),
        ],
        buttons=[
            *ENERGY_BIDS.buttons(actor, bid),
            *(button for source in extending.bid_button_sources for button in source(actor, bid)),
        ],
        barred=(
            _("It cannot be activated directly.")
            if candidate.is_available
            else _("It cannot be activated.")
        ),
        bars=[{"message": bar.why, "rule": bar.rule} for bar in bars],
        cards=_cards(bid),
    )


class EnergySubmissionTable(Table):
    id = tables.Column(verbose_name=_("Receipt"), linkify=True)
    party = party_column(attrs=MINOR)
    arrived_at = MomentColumn(verbose_name=_("Arrived"), attrs=MINOR_NOWRAP)
    sent_by = tables.Column(verbose_name=_("By"), attrs=MINOR)
    counts_label = tables.Column(verbose_name=_("Bids"), orderable=False)
    fault = tables.Column(verbose_name=_("Fault"), visible=False)

    def notes(self, record: EnergySubmission) -> tuple[str, str]:
        return "", record.fault and _("Withdrawn for a fault: %s") % record.fault


class EnergySubmissionFilter(OwnedFilter):
    for_fault = django_filters.BooleanFilter(label=_("Withdrawn for a fault"), method="_faulty")

    def _faulty(self, receipts: Any, name: str, is_wanted: bool) -> Any:
        return receipts.exclude(fault="") if is_wanted else receipts.filter(fault="")


@page_for(STAFF_AND_BSPS)
def submission_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        EnergySubmissionTable,
        EnergySubmission.objects.visible_to(actor).select_related("party"),
        filters=EnergySubmissionFilter,
        title=_("Receipts for energy bids"),
        lead=_("Each change to a BSP's energy bids, with who sent it and when it arrived."),
        empty=_("None yet. Each submission of energy bids leaves one."),
    )


@page_for(STAFF_AND_BSPS)
def submission_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    sent = get_object_or_404(EnergySubmission.objects.visible_to(actor), pk=pk)
    touched = EnergyBid.objects.filter(Q(submission=sent) | Q(ended_by=sent))
    return list_page(
        request,
        actor,
        EnergyBidTable,
        touched.order_by("start", "pk"),
        exclude=("party",),
        template="activation/bids/submission.html",
        title=sent,
        empty=_("It changed no bid."),
        attachments=attachments_of(actor, sent),
        facts=filled(
            [
                (_("Arrived"), moment_to_the_second(sent.arrived_at)),
                (_("Bids"), sent.counts_label),
                (_("Withdrawn for a fault"), sent.fault),
                (_("Sent by"), ", ".join(filter(None, [sent.sent_by, str(sent.party), sent.via]))),
            ]
        ),
    )
