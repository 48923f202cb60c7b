"""mFRR energy bids: new ones, updates and cancellations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.activation.bids.submitting import EnergyBidsRefused, submit_energy_bids
from portal.activation.models.bids import EnergyBid
from portal.core.refusals import Refused
from portal.exchange.handling import (
    Handled,
    Handler,
    Incoming,
    SeriesFault,
    SeriesRefused,
    read_each,
    root_name,
)
from portal.exchange.models.messages import Message
from portal.markets.calendar import Calendar
from portal.obligations.locks import TRADERS
from settlement.activation.offers import EnergyOffer
from settlement.cim import reading, reserve_bids
from settlement.cim.codes import NORDIC_MARKET_AREA
from settlement.cim.energy_bids import SeriesBreach, read_energy_series
from settlement.codes import ZONE_EIC, Product
from settlement.periods import delivery_day, format_utc, to_instant, to_utc
from settlement.reading.words import quoted

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

KIND = "energy_bids"
_ABOUT_OTHER_BIDS = ("links", "bundle", "bundle_id")


def _takes(root: "Element") -> bool:
    return root_name(root) == reserve_bids.ROOT and reserve_bids.is_energy(root)


def _handle(incoming: Incoming) -> Handled:
    TRADERS.require(incoming.actor)
    offers, unread = _read(incoming)
    if not offers:
        if unread:
            raise SeriesRefused(unread)
        raise Refused("", _("The document holds no Bid_TimeSeries. To cancel a bid, send 0 MW."))
    try:
        submission = submit_energy_bids(
            actor=incoming.actor, offers=offers, now=incoming.now, as_message=True
        )
    except EnergyBidsRefused as refusal:
        # A link or group may seem broken merely because one of its bids could not be read.
        found = [f for f in refusal.faults if not (unread and f.attribute in _ABOUT_OTHER_BIDS)]
        faults = [SeriesFault(f.offer.reference, f.rule, f.message) for f in found]
        raise SeriesRefused([*unread, *faults]) from refusal
    if faults := [*unread, *_overtaken(incoming, offers)]:
        raise SeriesRefused(faults)
    summary = f"{submission}: {submission.counts_label}."
    return Handled(summary, submission.get_absolute_url(), submission.pk)


def _read(incoming: Incoming) -> tuple[list[EnergyOffer], list[SeriesFault]]:
    root, codes, party_id = incoming.root, incoming.codes, incoming.actor.party_id
    assert party_id
    calendar, span = Calendar(codes.tso_id), reserve_bids.document_span(root)
    zones = calendar.nearest_rulebook(incoming.now.date()).zones
    own = (codes.control_area.value, NORDIC_MARKET_AREA, *(ZONE_EIC[zone] for zone in zones))
    if (domain := reading.text(root, "domain.mRID")) and domain.upper() not in own:
        message = _("domain.mRID: %(given)s is not this TSO's control area, which is %(own)s.")
        raise Refused("", message % {"given": quoted(domain), "own": own[0]})

    def read(element: "Element") -> EnergyOffer:
        try:
            offer, resource, is_for_disturbances = read_energy_series(element, span)
        except SeriesBreach as breach:
            raise Refused(breach.rule, str(breach)) from breach
        rulebook = calendar.nearest_rulebook(delivery_day(offer.start))
        disturbance = Product(f"mfrr_d_{offer.product.direction}")
        if is_for_disturbances and disturbance in rulebook.products:
            offer = replace(offer, product=disturbance)
        # Where the terms have no objects, a resource's code is the BSP's own business.
        if resource and offer.w and rulebook.entry.structure:
            offer = replace(offer, group=codes.group(party_id, resource, "mfrr").name)
        return offer

    return read_each(root, reserve_bids.SERIES, read, "ACT-1")


def _overtaken(incoming: Incoming, offers: Sequence[EnergyOffer]) -> Iterator[SeriesFault]:
    """A document that was held up on its way must not undo a newer one."""
    if (created := incoming.header.created) is None:
        return
    created_at, party_id = to_utc(created), incoming.actor.party_id
    # Both times, so that one document from a clock that runs ahead cannot block all the next.
    newer = Message.objects.order_by().filter(
        party=party_id, kind=KIND, created_at__gt=created_at, at__gt=created_at
    )
    if not (message_ids := dict(newer.exclude(result_id=None).values_list("result_id", "pk"))):
        return
    starts = {offer.reference: offer.start for offer in offers}
    own = EnergyBid.objects.filter(party=party_id, start__gte=to_utc(min(starts.values())))
    versions = own.filter(reference__in=starts)
    text = _("Message %(id)d changed this bid, and was created after this document (%(time)s).")
    for reference, start, *submission_ids in versions.values_list(
        "reference", "start", "submission", "ended_by"
    ):
        later = [message_ids[pk] for pk in submission_ids if pk in message_ids]
        if later and starts.get(reference) == to_instant(start):
            del starts[reference]
            yield SeriesFault(reference, "", text % {"id": later[-1], "time": format_utc(created)})


HANDLER = Handler(KIND, gettext_lazy("Energy bids"), _takes, _handle)
