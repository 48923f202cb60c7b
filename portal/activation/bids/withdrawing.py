"""Withdrawing energy bids: until their gate, and those for mFRR-D later too, for a fault."""

from datetime import datetime

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.activation.bids.submitting import submit_energy_bids, write_receipt
from portal.activation.models.bids import EnergyBid, EnergySubmission
from portal.activation.models.orders import Order
from portal.core import audit
from portal.core.access import Actor
from portal.core.attachments import Document, attach
from portal.core.formatting import moment_label
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.obligations.locks import trade
from settlement.activation.offers import withdrawal
from settlement.activation.terms import gate
from settlement.codes import Product, Reserve
from settlement.periods import delivery_day, to_instant, to_utc


def gate_of(calendar: Calendar, start: datetime) -> datetime:
    instant = to_instant(start)
    return to_utc(gate(instant, calendar.figures(delivery_day(instant))))


def _standing(actor: Actor, bid_id: int) -> EnergyBid:
    bid = EnergyBid.objects.visible_to(actor).get(pk=bid_id)
    if bid.ended_by_id:
        message = _("This bid no longer stands. It was changed or withdrawn with %(receipt)s.")
        raise Conflict(message % {"receipt": bid.ended_by})
    return bid


@trade
def withdraw_energy_bid(*, actor: Actor, bid_id: int, now: datetime) -> EnergyBid:
    bid = _standing(actor, bid_id)
    if now >= (closed := gate_of(Calendar(actor.tso_id), bid.start)):
        message = _("The gate closed at %(time)s. The bids that stood then are binding.")
        raise Refused("ACT-1", message % {"time": moment_label(closed)})
    submit_energy_bids(actor=actor, offers=[withdrawal(bid.reference)], now=now)
    return bid


@trade
def withdraw_energy_bids(
    *, actor: Actor, start: datetime, end: datetime, product: str = "", now: datetime
) -> EnergySubmission:
    """Withdraw the bids that begin in a span, as far as their gates are open."""
    if end <= start:
        raise Refused("", _("The end has to come after the start."), field="end")
    bids = EnergyBid.objects.visible_to(actor).standing().filter(start__gte=max(start, now))
    bids = bids.filter(start__lt=end, **({"product": product} if product else {}))
    calendar, found = Calendar(actor.tso_id), list(bids.values_list("reference", "start"))
    gates = {first: gate_of(calendar, first) for first in {first for _reference, first in found}}
    if not (offers := [withdrawal(reference) for reference, first in found if now < gates[first]]):
        raise Refused("ACT-1", _("You have no bid in that time whose gate is still open."))
    return submit_energy_bids(actor=actor, offers=offers, now=now)


@trade
def withdraw_for_fault(
    *,
    actor: Actor,
    bid_id: int,
    reason: str,
    until: datetime | None = None,
    document: Document | None = None,
    now: datetime,
) -> EnergyBid:
    """`until` also takes the station group's other mFRR-D bids, from this one's period on."""
    bid = _standing(actor, bid_id)
    if Product(bid.product).reserve is not Reserve.MFRR_D:
        message = _("Only mFRR-D bids can be withdrawn after the gate. Report an outage instead.")
        raise Refused("ACT-1", message)
    if not reason.strip():
        raise Refused("ACT-1", _("Describe the technical fault."), field="reason")
    if bid.end <= now:
        raise Refused("ACT-1", _("The bid's period is over, so it cannot be withdrawn."))
    if until and until <= bid.start:
        message = _("Give a time after %(time)s.") % {"time": moment_label(bid.start)}
        raise Refused("", message, field="until")
    ordered = Order.objects.counting().filter(party=bid.party_id, bid__isnull=False)
    ordered = ordered.exclude(channel=Order.Channel.NONE)
    if ordered.filter(bid=bid).exists():
        message = _("The bid has been ordered, and the order binds. Answer it as unavailable.")
        raise Refused("ACT-1", message)
    ids = [bid.pk]
    if until:
        alike = EnergyBid.objects.standing().filter(
            party=bid.party_id,
            group_id=bid.group_id,
            product__in=[Product.MFRR_D_UP, Product.MFRR_D_DOWN],
            start__gte=bid.start,
            start__lt=until,
        )
        ids = list(alike.exclude(pk__in=ordered.values("bid")).values_list("pk", flat=True))
    receipt = write_receipt(actor, now, ids, fault=reason)
    if document:
        attach(
            document,
            actor=actor,
            subject=receipt,
            party_id=bid.party_id,
            purpose="document",
            now=now,
        )
    summary = ngettext(
        "%(party)s withdrew %(count)d mFRR-D bid of %(group)s from %(time)s, for a fault",
        "%(party)s withdrew %(count)d mFRR-D bids of %(group)s from %(time)s, for a fault",
        len(ids),
    ) % {"party": bid.party, "count": len(ids), "group": bid.group, "time": moment_label(bid.start)}
    audit.announce(
        "energy_bids.withdrawn_for_fault",
        audit.with_reason(summary, reason),
        actor=actor,
        subject=receipt,
        at=now,
        to=[None],
    )
    return bid
