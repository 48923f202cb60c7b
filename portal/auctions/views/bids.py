"""Bids, their receipts, and staff's interventions."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.auctions import queries
from portal.auctions.commands.bids import BIDS, INTERVENTIONS
from portal.auctions.models import Auction, Bid, Intervention, Submission
from portal.auctions.models.bids import BID_STATES
from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.commands.forms import code_choices
from portal.core.formatting import megawatts, moment_label, money, span_label
from portal.core.pages import filled, list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    CodeColumn,
    DayFilter,
    FigureColumn,
    HoursColumn,
    IdFilter,
    MegawattColumn,
    MomentColumn,
    MoneyColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.obligations.locks import TRADERS
from settlement.bidding.offers import in_euro_cents
from settlement.codes import Product
from settlement.money import amount_cents, format_cents, format_trimmed
from settlement.periods import HOUR_S, to_instant, to_local

_IN_STATE = {
    "open": Q(ended_by=None, result=None),
    "won": Q(result__watts=F("watts")),
    "part": Q(result__watts__gt=0, result__watts__lt=F("watts")),
    "lost": Q(result__watts=0),
    "ended": Q(ended_by__isnull=False),
}
_RESULT_COLUMNS = ("won", "earned", "reason")


def conditions(bid: Bid) -> list[str]:
    found = [bid.group, bid.response, _("block") if len(bid.offer.hours) > 1 else ""]
    if bid.min_w:
        least = _("at least %s MW") % megawatts(bid.min_w)
        found.append(_("indivisible") if bid.min_w == bid.watts else least)
    named = (
        (_("exclusive group %s"), bid.exclusive_group),
        (_("rests %s min"), bid.rest_minutes),
        (_("runs at most %s min"), bid.duration_minutes),
        (_("shares limits as %s"), bid.limit_group),
    )
    return [*map(str, filter(None, found)), *(text % value for text, value in named if value)]


class BidTable(Table):
    start = HoursColumn(verbose_name=_("Hours"), linkify=True)
    auction = tables.Column(verbose_name=_("Auction"), order_by="auction__closes_at", attrs=MINOR)
    party = party_column(attrs=MINOR)
    product = CodeColumn(Product, verbose_name=_("Product"), attrs={"td": {"class": "text-nowrap"}})
    zone = tables.Column(verbose_name=_("Zone"), attrs=MINOR)
    watts = MegawattColumn(verbose_name=_("MW"))
    price_cents = MoneyColumn(verbose_name=_("Price per MW"))
    currency = tables.Column(verbose_name=_("Currency"), visible=False)
    group = tables.Column(verbose_name=_("Conditions"), empty_values=(), visible=False)
    state = StateColumn(BID_STATES, verbose_name=_("State"), order_by="result__watts", attrs=MINOR)
    won = MegawattColumn(verbose_name=_("Won (MW)"), accessor="result__watts")
    earned = MoneyColumn(
        verbose_name=_("Earns (EUR)"), accessor="result__earned_cents", attrs=MINOR_FIGURE
    )
    reason = tables.Column(verbose_name=_("Reason"), accessor="result__reason", visible=False)

    def render_price_cents(self, record: Bid) -> str:
        return f"{money(record.price_cents)} {record.currency}"

    def value_price_cents(self, value: int) -> Decimal:
        return Decimal(format_cents(value))

    def render_group(self, record: Bid) -> str:
        return ", ".join(conditions(record))

    def notes(self, record: Bid) -> tuple[str, str]:
        is_explained = "won" in self.columns
        return self.render_group(
            record
        ), record.outcome.reason if record.outcome and is_explained else ""


def bid_exclusions(actor: Actor, auction: Auction | None) -> tuple[str, ...]:
    """The columns that would say nothing."""
    party = () if actor.is_staff else ("party",)
    if auction is None:
        return party
    return (*party, "state", *(() if auction.published else _RESULT_COLUMNS))


class BidFilter(OwnedFilter):
    auction_id = IdFilter()
    submission_id = IdFilter(method="_as_of", help_text="The bids that stood after this receipt.")
    day = DayFilter("auction__day", label=_("Delivery day"))
    product = django_filters.ChoiceFilter(label=_("Product"), choices=code_choices(Product))
    zone = django_filters.CharFilter(label=_("Zone"), lookup_expr="iexact")
    state = django_filters.ChoiceFilter(label=_("State"), choices=BID_STATES, method="_in")

    def _in(self, bids: Any, name: str, state: str) -> Any:
        return bids.filter(_IN_STATE[state])

    def _as_of(self, bids: Any, name: str, pk: int) -> Any:
        return (
            bids.as_of(sent) if (sent := Submission.objects.filter(pk=pk).first()) else bids.none()
        )

    def keep_only(self, *names: str) -> None:
        for name in set(self.form.fields) - {*names, "product"}:
            del self.form.fields[name]


@page_for(STAFF_AND_BSPS)
def bid_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        BidTable,
        queries.bids(actor),
        filters=BidFilter,
        exclude=bid_exclusions(actor, None),
        title=_("Bids"),
        lead=_("Every version of every bid in the daily auctions."),
        empty=_("None yet. Open an auction to bid in it."),
    )


def _earnings(bid: Bid) -> Iterator[tuple[str, int | None, int]]:
    """Yield each hour of the bid with its price, and what the bid earns in it (CAP-1)."""
    if bid.outcome and bid.auction.published:
        prices = {row[:3]: row.price_cents for row in bid.auction.published.hour_results}
        for hour in bid.offer.hours:
            cents = prices.get((bid.auction.terms.area_of(bid.zone), Product(bid.product), hour))
            yield (
                span_label(hour, hour + HOUR_S),
                cents,
                amount_cents(bid.outcome.watts, cents or 0),
            )


def _price_label(bid: Bid) -> str:
    label, clearing = f"{money(bid.price_cents)} {bid.currency}/MW", bid.auction.published
    if bid.currency == "EUR" or not clearing or not (rate := clearing.per_euro_millionths):
        return label
    return _("%(price)s ÷ %(rate)s = %(euros)s EUR/MW (BID-3)") % {
        "price": label,
        "rate": format_trimmed(rate),
        "euros": money(in_euro_cents(bid.price_cents, rate)),
    }


def _to_the_second(moment: Any) -> str:
    return f"{to_local(to_instant(moment)):%-d %b %Y %H:%M:%S %Z}"


@page_for(STAFF_AND_BSPS)
def bid_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    bid = get_object_or_404(queries.bids(actor), pk=pk)
    return record_page(
        request,
        actor,
        bid,
        BIDS,
        template="auctions/bid.html",
        state=(bid.state, dict(BID_STATES)[bid.state]),
        facts=[
            (_("Auction"), bid.auction),
            (_("BSP"), bid.party if actor.is_staff else ""),
            (_("Name"), bid.name),
            (_("Volume"), f"{megawatts(bid.watts)} MW"),
            (_("Price"), _price_label(bid)),
            (_("Conditions"), ", ".join(conditions(bid))),
            (_("Arrived"), _to_the_second(bid.submission.arrived_at)),
            (_("Sent with"), bid.submission),
            (_("Ended with"), bid.ended_by),
        ],
        buttons=[*BIDS.buttons(actor, bid), *INTERVENTIONS.buttons(actor, bid)],
        earnings=list(_earnings(bid)),
        interventions=bid.interventions.all(),
    )


class SubmissionTable(Table):
    id = tables.Column(verbose_name=_("Receipt"), linkify=True)
    auction = tables.Column(verbose_name=_("Auction"), order_by="auction__closes_at")
    party = party_column(attrs=MINOR)
    version = FigureColumn(verbose_name=_("Version"))
    arrived_at = MomentColumn(verbose_name=_("Arrived"), attrs=MINOR_NOWRAP)
    sent_by = tables.Column(verbose_name=_("By"), attrs=MINOR)
    counts_label = tables.Column(verbose_name=_("Bids"), orderable=False, attrs=MINOR)


class SubmissionFilter(OwnedFilter):
    auction_id = IdFilter()
    day = DayFilter("auction__day", label=_("Delivery day"))


@page_for(STAFF_AND_BSPS)
def submission_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        SubmissionTable,
        Submission.objects.visible_to(actor).select_related("party", "auction"),
        filters=SubmissionFilter,
        title=_("Receipts"),
        lead=_("Each submission makes a new version of a BSP's bids in an auction."),
        empty=_("None yet. Open an auction to bid in it."),
    )


@page_for(STAFF_AND_BSPS)
def submission_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    sent = get_object_or_404(Submission.objects.visible_to(actor), pk=pk)
    later = sent.auction.submissions.filter(party=sent.party_id, version__gt=sent.version)
    buttons = []
    if TRADERS.allows(actor) and sent.auction.takes_bids(clock.now()):
        buttons.append(Button(_("Change bids"), reverse("auctions:grid", args=[sent.auction_id])))
    return list_page(
        request,
        actor,
        BidTable,
        queries.bids(actor).as_of(sent),
        exclude=("auction", "party", *_RESULT_COLUMNS),
        template="auctions/submission.html",
        title=sent,
        auction=sent.auction,
        replaced_by=later.first(),
        buttons=buttons,
        empty=_("No bid stood after it."),
        facts=filled(
            [
                (_("Arrived"), _to_the_second(sent.arrived_at)),
                (_("Version"), sent.version),
                (_("Bids"), sent.counts_label),
                (_("Sent by"), ", ".join(filter(None, [sent.sent_by, str(sent.party), sent.via]))),
            ]
        ),
    )


class InterventionTable(Table):
    kind = tables.Column(verbose_name=_("Intervention"), linkify=True)
    auction = tables.Column(verbose_name=_("Auction"), order_by="auction__closes_at")
    party = party_column(attrs=MINOR)
    reason = tables.Column(verbose_name=_("Reason"), attrs=MINOR)
    state = StateColumn(Intervention.State.choices, verbose_name=_("State"))


class InterventionFilter(SubmissionFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=Intervention.State.choices)


@page_for(STAFF_AND_BSPS)
def intervention_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        InterventionTable,
        Intervention.objects.visible_to(actor).select_related("party", "auction"),
        filters=InterventionFilter,
        title=_("Interventions"),
        lead=_("Bids that the TSO has set aside or asked about, and why (CLR-6)."),
        empty=_("There are none. Staff make one from a bid's page."),
    )


@page_for(STAFF_AND_BSPS)
def intervention_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    measure = get_object_or_404(Intervention.objects.visible_to(actor), pk=pk)
    left = f"{megawatts(measure.available_w)} MW" if measure.available_w else ""
    return record_page(
        request,
        actor,
        measure,
        INTERVENTIONS,
        template="auctions/intervention.html",
        list_title=_("Interventions"),
        facts=[
            (_("Auction"), measure.auction),
            (_("BSP"), measure.party if actor.is_staff else ""),
            (_("Measure"), measure.get_kind_display()),
            (_("Still available of each bid"), left),
            (_("Made"), moment_label(measure.created_at)),
            (_("Reason"), measure.reason),
            (_("Answer"), measure.answer),
        ],
        bids=measure.bids.select_related("result"),
    )
