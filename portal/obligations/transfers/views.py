from typing import Any
from urllib.parse import urlencode

import django_filters
import django_tables2 as tables
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.formatting import deadline_label, megawatts
from portal.core.forms import MomentField
from portal.core.pages import list_page, record_page
from portal.core.refusals import Refused
from portal.core.tables import MINOR, MINOR_FIGURE, IdFilter, StateColumn, badge
from portal.markets.calendar import Calendar
from portal.obligations.acting import DEALERS
from portal.obligations.buybacks import buying
from portal.obligations.buybacks.commands import BUYBACKS
from portal.obligations.cover import require_room
from portal.obligations.listing import HourTable, MarketFilter, MarketTable, in_one_step
from portal.obligations.models import Transfer, TransferHour
from portal.obligations.position import Position
from portal.obligations.terms import obligation_terms
from portal.obligations.transfers import agreeing
from portal.obligations.transfers.commands import TRANSFERS
from portal.obligations.transfers.stating import Side, side_of
from portal.obligations.ways.costs import Change, Pricer, buyback_rows
from portal.obligations.words import portion_label, range_label, when_label
from portal.parties.models import Party
from settlement.codes import Product
from settlement.obligations.portions import Portion
from settlement.periods import to_utc

State = Transfer.State


class TransferFilter(MarketFilter):
    party_id = IdFilter(method="_of")
    party = django_filters.CharFilter(label=_("Company"), method="_naming")
    state = django_filters.ChoiceFilter(label=_("State"), choices=State.choices)

    def _of(self, found: Any, name: str, pk: int) -> Any:
        return found.filter(Q(giver=pk) | Q(receiver=pk))

    def _naming(self, found: Any, name: str, text: str) -> Any:
        return found.filter(Q(giver__name__icontains=text) | Q(receiver__name__icontains=text))


class TransferTable(MarketTable):
    giver = tables.Column(verbose_name=_("From"), accessor="giver__name", attrs=MINOR)
    receiver = tables.Column(verbose_name=_("To"), accessor="receiver__name", attrs=MINOR)
    version = tables.Column(verbose_name=_("MW"), orderable=False, attrs=MINOR_FIGURE)
    state = StateColumn(State.choices, verbose_name=_("State"))

    def render_version(self, record: Transfer) -> str:
        return range_label([row.watts for row in record.hours.all()])

    def render_receiver(self, record: Transfer) -> str:
        return str((record.to_group or record.to_zone) if record.is_move else record.receiver)


@page_for(STAFF_AND_BSPS)
def transfer_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        TransferTable,
        Transfer.objects.visible_to(actor).listed(),
        filters=TransferFilter,
        title=_("Transfers"),
        lead=_("Obligations handed to another BSP, or moved within one's own."),
        empty=_("There are none yet. The quickest way to one is “I cannot deliver” on the board."),
        buttons=TRANSFERS.buttons(actor),
    )


def _cells(transfer: Transfer, row: TransferHour) -> tuple[Any, ...]:
    state = State.DIFFERING if row.is_differing else State(row.state)
    figures = [megawatts(w) if w else "–" for w in (row.giver_w, row.receiver_w)]
    shown = badge(state.label, state)
    if row.is_differing:
        gap = megawatts(abs((row.giver_w or 0) - (row.receiver_w or 0)))
        shown = badge(_("Differ by %(mw)s MW") % {"mw": gap}, state)
    return (*figures[: 1 if transfer.is_move else 2], shown)


def _question(actor: Actor, transfer: Transfer) -> dict[str, Any] | None:
    """What the actor is asked to confirm, and what it would then owe."""
    rows = agreeing.unanswered_hours(actor.party_id, transfer)
    if actor.is_staff or not rows or not DEALERS.allows(actor):
        return None
    side = side_of(actor.party_id, transfer)
    takes = side is Side.RECEIVER
    party, zone = (
        (transfer.receiver, transfer.to_zone) if takes else (transfer.giver, transfer.zone)
    )
    stated = {row.hour: side.other.of(row) or 0 for row in rows}
    portion = Portion.by_hour(Product(transfer.product), zone, stated)
    owed_w = Position(party, portion.start, portion.end).owed_w
    after = [owed_w[portion.slot(hour)] + (w if takes else -w) for hour, w in stated.items()]
    text = _("Take over %(what)s?") if takes else _("Hand over %(what)s?")
    own_w = [watts for row in rows if (watts := side.of(row))]
    return {
        "title": text % {"what": portion_label(portion)},
        "owed": range_label(after),
        "deadline": rows[0].closes_at,
        "own": range_label(own_w) if own_w else "",
        "obstacle": _obstacle(party, portion) if takes else "",
        "report_url": _report_url(transfer, side, portion)
        if obligation_terms(actor).both_sides_report
        else "",
    }


def _obstacle(receiver: Party, portion: Portion) -> str:
    try:
        require_room(receiver, portion, portion.zone)
    except Refused as refusal:
        return str(refusal)
    return ""


def _report_url(transfer: Transfer, side: Side, portion: Portion) -> str:
    """The form for figures of one's own, with all else filled in."""
    gives, field = side is Side.GIVER, MomentField()
    query = {
        "side": "giver" if gives else "receiver",
        "other_id": transfer.receiver_id if gives else transfer.giver_id,
        "product": transfer.product,
        "zone": transfer.zone,
        "to_zone": transfer.to_zone,
        "start": field.prepare_value(to_utc(portion.start)),
        "end": field.prepare_value(to_utc(portion.end)),
    }
    return f"{TRANSFERS.url('report')}?{urlencode(query)}"


def _switch(actor: Actor, transfer: Transfer) -> dict[str, Any] | None:
    rows = buying.switchable_hours(transfer, clock.now())
    if actor.party_id != transfer.giver_id or not rows or not DEALERS.allows(actor):
        return None
    portion = buying.offered_portion(transfer, rows)
    pricer = Pricer(transfer.giver, portion, Calendar(actor.tso_id))
    return {
        "what": portion_label(portion),
        "deadline": rows[0].buyback_closes_at,
        "leaves_some": len(rows) < len(agreeing.own_waiting_hours(actor.party_id, transfer)),
        "cost": pricer.cost(Change(buyback_rows(transfer.giver, portion))),
        "url": BUYBACKS.url("switch", transfer),
    }


@page_for(STAFF_AND_BSPS)
def transfer_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    transfer = get_object_or_404(Transfer.objects.visible_to(actor).listed(), pk=pk)
    rows, question = list(transfer.hours.all()), _question(actor, transfer)
    urls = {name: TRANSFERS.url(name, transfer) for name in ("confirm", "decline", "withdraw")}
    buttons = in_one_step(actor, TRANSFERS.buttons(actor, transfer), *urls.values())
    asked = (urls["confirm"], urls["decline"]) if question else ()
    waiting = [row for row in rows if row.state == State.WAITING]
    sides = [(_("From"), transfer.giver), (_("To"), transfer.receiver)]
    headings = [_("MW")] if transfer.is_move else [_("Giver, MW"), _("Receiver, MW")]
    return record_page(
        request,
        actor,
        transfer,
        TRANSFERS,
        template="obligations/transfer.html",
        list_title=_("Transfers"),
        lead=f"{transfer.product_label}, {when_label(transfer.start, transfer.end)}",
        buttons=[
            *(button for button in buttons if button.url not in asked),
            *(BUYBACKS.buttons(actor, transfer) if actor.is_staff else ()),
        ],
        facts=[
            *([(_("BSP"), transfer.giver.name)] if transfer.is_move else []),
            *((label, party.name) for label, party in sides if not transfer.is_move),
            (_("Zone"), " → ".join(dict.fromkeys([transfer.zone, transfer.to_zone]))),
            (_("From station group"), transfer.from_group),
            (_("To station group"), transfer.to_group),
            (_("Next hour lapses"), deadline_label(waiting[0].closes_at) if waiting else ""),
            (
                _("Reference"),
                ""
                if actor.party_id == transfer.receiver_id != transfer.giver_id
                else transfer.reference,
            ),
        ],
        to_call=[p for _label, p in sides if p.pk != actor.party_id and p.phone_on_call],
        is_broken=transfer.is_broken and actor.party_id in (None, transfer.giver_id),
        question=question,
        urls=urls,
        switch=_switch(actor, transfer),
        hours=HourTable.of([*headings, _("State")], {r.hour: _cells(transfer, r) for r in rows}),
    )
