"""mFRR-D invitations, their segments and their bids."""

from collections.abc import Iterator
from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.auctions.commands.monthly import INVITATIONS, SEGMENT_BIDS, SEGMENTS
from portal.auctions.models import Invitation, Segment, SegmentBid
from portal.auctions.models.bids import BID_STATES
from portal.auctions.monthly.inviting import hours_of
from portal.auctions.monthly.selecting import selection
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.formatting import megawatts, moment_label, money
from portal.core.pages import list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    CodeColumn,
    IdFilter,
    MegawattColumn,
    MomentColumn,
    MoneyColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from settlement.codes import Product

State = Invitation.State


class InvitationTable(Table):
    month = tables.Column(verbose_name=_("Invitation"), linkify=True)
    closes_at = MomentColumn(verbose_name=_("Gate"))
    binds_until = MomentColumn(verbose_name=_("Bids bind until"), attrs=MINOR_NOWRAP)
    state = StateColumn(State.choices, verbose_name=_("State"))

    def render_month(self, record: Invitation) -> str:
        return str(record)


class InvitationFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(label=_("State"), choices=State.choices)


@page_for(STAFF_AND_BSPS)
def invitation_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        InvitationTable,
        Invitation.objects.visible_to(actor),
        filters=InvitationFilter,
        title=_("mFRR-D invitations"),
        lead=_("mFRR-D is bought a month at a time, in segments such as weekday nights (BID-8)."),
        empty=_("The TSO has published none."),
        buttons=INVITATIONS.buttons(actor),
    )


def _bid_buttons(actor: Actor, bids: list[SegmentBid]) -> Iterator[list[Button]]:
    """All that stand have the same. Asking for each would query the sandbox's clock as often."""
    labels = [button.label for bid in bids[:1] for button in SEGMENT_BIDS.buttons(actor, bid)]
    offered = [command for command in SEGMENT_BIDS.commands if command.label in labels]
    for bid in bids:
        yield [
            Button(c.label, SEGMENT_BIDS.url(c.name, bid), c.tone, not c.needs_page)
            for c in offered
        ]


def _parts(actor: Actor, invitation: Invitation) -> Iterator[dict[str, Any]]:
    if actor.is_staff and invitation.state == State.CLOSED:
        found = selection(invitation)
    else:
        own = SegmentBid.objects.visible_to(actor).standing().filter(segment__invitation=invitation)
        bids = list(
            own.select_related("party", "segment__invitation").order_by("price_cents", "pk")
        )
        found = [(s, [b for b in bids if b.segment_id == s.pk]) for s in invitation.segments.all()]
    for segment, bids in found:
        yield {
            "segment": segment,
            "hour_count": len(hours_of(segment)),
            "buttons": [*SEGMENT_BIDS.buttons(actor, segment), *SEGMENTS.buttons(actor, segment)],
            "bids": list(
                zip(bids, map(limits_label, bids), _bid_buttons(actor, bids), strict=True)
            ),
        }


@page_for(STAFF_AND_BSPS)
def invitation_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    invitation = get_object_or_404(Invitation.objects.visible_to(actor), pk=pk)
    return record_page(
        request,
        actor,
        invitation,
        INVITATIONS,
        template="auctions/invitation.html",
        list_title=_("Invitations"),
        facts=[
            (_("Gate"), moment_label(invitation.closes_at)),
            (_("Bids bind until"), moment_label(invitation.binds_until)),
            (_("Published"), invitation.published_at and moment_label(invitation.published_at)),
            (_("Decided"), invitation.decided_at and moment_label(invitation.decided_at)),
            (_("Note"), invitation.note),
        ],
        buttons=[*INVITATIONS.buttons(actor, invitation), *SEGMENTS.buttons(actor, invitation)],
        parts=list(_parts(actor, invitation)),
    )


class SegmentTable(Table):
    invitation = tables.Column(
        verbose_name=_("Invitation"), order_by="invitation__month", linkify=True
    )
    name = tables.Column(verbose_name=_("Segment"))
    product = CodeColumn(Product, verbose_name=_("Product"), attrs=MINOR)
    zone = tables.Column(verbose_name=_("Zone"))
    times_label = tables.Column(verbose_name=_("Hours"), orderable=False, attrs=MINOR)
    watts = MegawattColumn(verbose_name=_("Wanted (MW)"))
    bought_w = MegawattColumn(verbose_name=_("Bought (MW)"), attrs=MINOR_FIGURE)
    price_cents = MoneyColumn(verbose_name=_("Price (EUR/MW)"))


class SegmentFilter(django_filters.FilterSet):
    invitation_id = IdFilter()
    zone = django_filters.CharFilter(label=_("Zone"), lookup_expr="iexact")


@page_for(STAFF_AND_BSPS)
def segment_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = Segment.objects.visible_to(actor).select_related("invitation")
    return list_page(
        request,
        actor,
        SegmentTable,
        found.order_by("-invitation__month", "pk"),
        filters=SegmentFilter,
        title=_("mFRR-D segments"),
        lead=_("What each invitation has asked for, and the price that it gave."),
        empty=_("There are none. Staff add them to an invitation's draft."),
    )


def limits_label(bid: SegmentBid) -> str:
    named = (
        (_("at least %s MW"), bid.min_w and megawatts(bid.min_w)),
        (_("on in %s min"), str(bid.activation_minutes)),
        (_("off in %s min"), str(bid.deactivation_minutes)),
        (_("runs at least %s min"), bid.least_duration_minutes),
        (_("runs at most %s min"), bid.duration_minutes),
        (_("rests %s min"), bid.rest_minutes),
        (_("shares limits as %s"), bid.limit_group),
    )
    return ", ".join(text % value for text, value in named if value)


class SegmentBidTable(Table):
    id = tables.Column(verbose_name=_("Bid"), linkify=True)
    invitation = tables.Column(
        verbose_name=_("Invitation"),
        accessor="segment__invitation",
        order_by="segment__invitation__month",
        attrs=MINOR,
    )
    segment = tables.Column(verbose_name=_("Segment"), attrs=MINOR)
    party = party_column(attrs=MINOR)
    watts = MegawattColumn(verbose_name=_("MW"))
    price_cents = MoneyColumn(verbose_name=_("Price (EUR/MW)"))
    won_w = MegawattColumn(verbose_name=_("Won (MW)"), attrs=MINOR_FIGURE)
    state = StateColumn(BID_STATES, verbose_name=_("State"), order_by="won_w")


class SegmentBidFilter(OwnedFilter):
    segment_id = IdFilter()
    invitation_id = IdFilter("segment__invitation_id")


@page_for(STAFF_AND_BSPS)
def segment_bid_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        SegmentBidTable,
        SegmentBid.objects.visible_to(actor).select_related("party", "segment__invitation"),
        filters=SegmentBidFilter,
        title=_("mFRR-D bids"),
        lead=_("Every version of every bid for an invitation."),
        empty=_("None yet. Open an invitation to bid for its segments."),
    )


@page_for(STAFF_AND_BSPS)
def segment_bid_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    bid = get_object_or_404(SegmentBid.objects.visible_to(actor), pk=pk)
    earns = _("%(mw)s MW × %(hours)d h × %(price)s EUR/MW = %(amount)s EUR") % {
        "mw": megawatts(bid.won_w or 0),
        "hours": len(hours_of(bid.segment)),
        "price": money(bid.paid_cents),
        "amount": money(bid.earned_cents),
    }
    return record_page(
        request,
        actor,
        bid,
        SEGMENT_BIDS,
        list_title=_("mFRR-D bids"),
        state=(bid.state, dict(BID_STATES)[bid.state]),
        facts=[
            (_("Invitation"), bid.segment.invitation),
            (_("Segment"), f"{bid.segment}, {bid.segment.times_label}"),
            (_("BSP"), bid.party if actor.is_staff else ""),
            (_("Station group"), bid.group),
            (_("Volume"), f"{megawatts(bid.watts)} MW"),
            (_("Price"), f"{money(bid.price_cents)} EUR/MW"),
            (_("Conditions"), limits_label(bid)),
            (_("Arrived"), moment_label(bid.arrived_at)),
            (_("Replaces"), bid.replaces),
            (_("Earns"), earns if bid.won_w else ""),
            (_("Reason"), bid.reason),
        ],
    )
