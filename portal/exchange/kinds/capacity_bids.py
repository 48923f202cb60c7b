"""Capacity bids for the daily auctions: new ones, updates and cancellations."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING

from django.conf import settings
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.auctions.book import BidBook
from portal.auctions.models import Auction, Bid, Submission
from portal.auctions.submitting import (
    BidsRefused,
    UnusualPrices,
    open_book,
    require_open,
    submit_bids,
)
from portal.core.formatting import day_label
from portal.core.notifications import notify
from portal.core.queries import batches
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
from portal.obligations.locks import TRADERS, lock_parties
from settlement.bidding.offers import Offer
from settlement.cim import capacity_bids, reserve_bids
from settlement.cim.capacity_bids import CapacitySeries, read_capacity_series
from settlement.faults import BadInput, Fault
from settlement.periods import delivery_day, format_utc, to_instant, to_utc
from settlement.reading.xml_documents import child_text, children

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

KIND = "capacity_bids"
_KEY_PREFIX = "document"


@dataclass(slots=True)
class _Change:
    """What a document does in one auction."""

    book: BidBook
    mrids: list[str] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    withdraw_ids: list[int] = field(default_factory=list)


class _Reader:
    """Finds each series' auction, and the bids that it replaces. A bid's name is its mRID."""

    def __init__(self, incoming: Incoming, party_id: int) -> None:
        self._incoming, self._party_id = incoming, party_id
        self._reserve = capacity_bids.PROCESSES[incoming.header.process]
        self._span = reserve_bids.document_span(incoming.root)
        self._auctions: dict[date, list[Auction]] = {}
        self._seen: set[str] = set()
        self._offer_count = 0
        self.changes: dict[int, _Change] = {}
        given = (child_text(own, "mRID") for own in children(incoming.root, reserve_bids.SERIES))
        self._versions: dict[str, list[Bid]] = defaultdict(list)
        own = Bid.objects.filter(party=party_id).select_related("auction", "submission", "ended_by")
        # A name can come back on every day, as it does when a day's bids are copied.
        first_day = delivery_day(to_instant(incoming.now))
        for some in batches(sorted(set(given))):
            for bid in own.filter(name__in=some, auction__day__gte=first_day):
                self._versions[bid.name].append(bid)
        self._newer_ids = self._newer_documents()

    def _newer_documents(self) -> dict[str, int]:
        if (created := self._incoming.header.created) is None:
            return {}
        # Both times, so that one document from a clock that runs ahead cannot block all the next.
        newer = Message.objects.filter(
            party=self._party_id,
            kind=KIND,
            state=Message.State.ACCEPTED,
            created_at__gt=to_utc(created),
            at__gt=to_utc(created),
        )
        return dict(newer.values_list("mrid", "pk"))

    def read(self, element: "Element") -> None:
        series = read_capacity_series(element, self._reserve, self._span)
        if series.mrid in self._seen:
            raise Refused("", _("Another series has this mRID. Give each bid its own."))
        self._seen.add(series.mrid)
        self._offer_count += len(series.offers)
        if self._offer_count > settings.KVART_BIDS:
            message = _("The document passes the limit of %(most)d bids. Split it.")
            raise BadInput([Fault(message % {"most": settings.KVART_BIDS})])
        auction = self._auction(series)
        require_open(auction, self._incoming.now)
        if auction.pk not in self.changes:
            self.changes[auction.pk] = _Change(open_book(self._incoming.actor, auction.pk))
        change = self.changes[auction.pk]
        versions = [bid for bid in self._versions[series.mrid] if bid.auction_id == auction.pk]
        if not (versions or series.offers):
            message = _("You have no bid with this mRID in %(auction)s, so none is cancelled.")
            raise Refused("", message % {"auction": auction})
        self._require_latest(versions)
        standing = [bid for bid in versions if bid.ended_by_id is None]
        offers = self._placed(series, change.book, standing)
        change.mrids.append(series.mrid)
        change.offers += offers
        change.withdraw_ids += [bid.pk for bid in standing]

    def _auction(self, series: CapacitySeries) -> Auction:
        """A bid stays in its auction. A new one goes to the next whose gate is open."""
        day, now = delivery_day(series.start), self._incoming.now
        if day not in self._auctions:
            found = Auction.objects.filter(tso=self._incoming.actor.tso_id, day=day)
            self._auctions[day] = list(found.order_by("closes_at"))
        fitting = [
            auction
            for auction in self._auctions[day]
            if series.product in auction.terms.products and series.market in (None, auction.market)
        ]
        if not fitting:
            message = _(
                "No such auction buys %(product)s for %(day)s. "
                "Auctions open a week before their day."
            )
            about = {"product": series.product.label, "day": day_label(day)}
            raise Refused("BID-1", message % about)
        holding = {b.auction for b in self._versions[series.mrid] if b.ended_by_id is None}
        if own := [auction for auction in fitting if auction in holding]:
            return own[-1]
        if others := [auction for auction in holding if auction.takes_bids(now)]:
            message = _(
                "This mRID is that of a bid in %(auction)s, and a bid cannot move. "
                "Cancel it, and send the new one with another mRID."
            )
            raise Refused("", message % {"auction": min(others, key=lambda a: a.closes_at)})
        return next((auction for auction in fitting if auction.takes_bids(now)), fitting[-1])

    def _require_latest(self, versions: Sequence[Bid]) -> None:
        """A document that was held up on its way must not undo a newer one."""
        for submission in (own for bid in versions for own in (bid.submission, bid.ended_by)):
            if submission and (message_id := self._newer_ids.get(_document_of(submission))):
                text = _(
                    "Message %(id)d changed this bid, and was created after this document "
                    "(%(time)s)."
                )
                created = format_utc(self._incoming.header.created or 0)
                raise Refused("", text % {"id": message_id, "time": created})

    def _placed(self, series: CapacitySeries, book: BidBook, standing: list[Bid]) -> list[Offer]:
        """Give the offers their zone and object, which an update need not repeat."""
        zone, group = series.zone, ""
        if series.resource and series.offers:
            layer = series.product.reserve.value
            group = self._incoming.codes.group(self._party_id, series.resource, layer).name
        for bid in standing:
            old = bid.offer
            zone, group = zone or old.zone, group or old.group
            is_inside = series.start <= old.start and old.end <= series.end
            if (series.product, zone, group) != (old.product, old.zone, old.group) or not is_inside:
                message = _(
                    "This mRID is that of “%(bid)s”, whose product, zone, resource and hours "
                    "cannot change. Cancel it, and send the new one with another mRID."
                )
                raise Refused("", message % {"bid": bid})
        if series.offers and not zone:
            zones = {
                backing.zone
                for backing in book.rules.backings
                if backing.product is series.product and group in ("", backing.group)
            }
            if len(zones) != 1:
                raise Refused("", _("connecting_Domain.mRID is missing. Give the bidding zone."))
            zone = zones.pop()
        return [replace(offer, zone=zone, group=group) for offer in series.offers]


def _document_of(submission: Submission) -> str:
    prefix, _auction, mrid = [*submission.idempotency_key.split(":", 2), "", ""][:3]
    return mrid if prefix == _KEY_PREFIX else ""


def _submit(incoming: Incoming, change: _Change) -> tuple[Submission, int]:
    """Also count the unusual prices. No document can confirm one, so people are told instead."""
    auction = change.book.auction

    def submitted(*, accept_unusual: bool) -> Submission:
        return submit_bids(
            actor=incoming.actor,
            auction_id=auction.pk,
            offers=change.offers,
            withdraw_ids=change.withdraw_ids,
            idempotency_key=f"{_KEY_PREFIX}:{auction.pk}:{incoming.header.mrid}",
            accept_unusual=accept_unusual,
            now=incoming.now,
        )

    try:
        return submitted(accept_unusual=False), 0
    except UnusualPrices as doubt:
        submission = submitted(accept_unusual=True)
        text = _("%(auction)s: check the prices that came as XML before the gate. %(first)s")
        notify(
            f"bids.unusual:{submission.pk}",
            text % {"auction": auction, "first": doubt.faults[0].message},
            tso_id=submission.tso_id,
            party_id=submission.party_id,
            url=submission.get_absolute_url(),
            at=incoming.now,
        )
        return submission, len(doubt.faults)


def _faults(change: _Change, refusal: Refused, *, is_whole: bool) -> Iterator[SeriesFault]:
    if not isinstance(refusal, BidsRefused):
        yield from (SeriesFault(mrid, refusal.rule, refusal.message) for mrid in change.mrids)
        return
    sent = set(change.mrids)
    for fault in refusal.faults:
        # A group may seem too small merely because one of its bids could not be read.
        if is_whole or fault.rule != "BID-5":
            mrid = fault.offer.name if fault.offer.name in sent else ""
            yield SeriesFault(mrid, fault.rule, fault.message)


def _handle(incoming: Incoming) -> Handled:
    actor = incoming.actor
    TRADERS.require(actor)
    assert actor.party_id
    lock_parties(actor.tso_id, actor.party_id)
    reader = _Reader(incoming, actor.party_id)
    read, faults = read_each(incoming.root, reserve_bids.SERIES, reader.read, "BID-2")
    if not (read or faults):
        raise Refused("", _("The document holds no Bid_TimeSeries. To cancel a bid, send 0 MW."))
    is_whole, unusual = not faults, Counter[Submission]()
    for change in (change for change in reader.changes.values() if change.mrids):
        try:
            submission, unusual_count = _submit(incoming, change)
        except Refused as refusal:
            faults += _faults(change, refusal, is_whole=is_whole)
        else:
            unusual[submission] = unusual_count
    if faults:
        raise SeriesRefused(faults)
    parts = [f"{own}, {own.auction}: {own.counts_label}." for own in unusual]
    if unusual.total():
        parts.append(_("Unusual prices, to be checked before the gate: %d.") % unusual.total())
    first = next(iter(unusual))
    return Handled(" ".join(parts), first.get_absolute_url(), first.pk)


def _takes(root: "Element") -> bool:
    return root_name(root) == reserve_bids.ROOT and capacity_bids.is_capacity(root)


HANDLER = Handler(KIND, gettext_lazy("Capacity bids"), _takes, _handle)
