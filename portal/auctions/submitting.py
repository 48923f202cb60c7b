"""Sending, changing and withdrawing bids. A submission is all or nothing."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.auctions.book import BidBook, Review
from portal.auctions.models import Auction, Bid, Intervention, Submission
from portal.core import audit
from portal.core.access import Actor
from portal.core.formatting import moment_label
from portal.core.notifications import notify
from portal.core.queries import batches
from portal.core.refusals import Conflict, Refused
from portal.obligations.locks import TRADERS, trade
from portal.parties.models import Party
from settlement.bidding.offers import Backing, Offer, OfferFault, on_other_day
from settlement.faults import MAX_LISTED
from settlement.periods import to_utc


def fault_details(faults: Sequence[OfferFault]) -> list[dict[str, str]]:
    return [
        {
            "field": f"{fault.offer.place or 'bids'}.{fault.column}",
            "detail": fault.message,
            "rule": fault.rule,
        }
        for fault in faults[:MAX_LISTED]
    ]


class BidsRefused(Refused):
    def __init__(self, faults: Sequence[OfferFault], message: str) -> None:
        super().__init__(faults[0].rule, f"{message} {faults[0].message}")
        self.faults, self.details = faults, fault_details(faults)


class UnusualPrices(BidsRefused):
    """The same submission is accepted once the prices are confirmed."""


def open_book(actor: Actor, auction_id: int) -> BidBook:
    auction = Auction.objects.visible_to(actor).get(pk=auction_id)
    return BidBook(auction, Party.objects.visible_to(actor).get())


def require_open(auction: Auction, now: datetime) -> None:
    if not auction.takes_bids(now):
        message = _("The gate closed at %(time)s. The bids that stood then are binding.")
        raise Refused("BID-1", message % {"time": moment_label(auction.closes_at)})


def _review(
    book: BidBook, offers: Sequence[Offer], withdraw_ids: Collection[int] | None, now: datetime
) -> Review:
    require_open(book.auction, now)
    if withdraw_ids is not None:
        leaving = set(withdraw_ids)
        if gone := leaving - {bid.pk for bid in book.bids}:
            message = _("Bid %(id)d does not stand in this auction. It may have been changed.")
            raise Conflict(message % {"id": min(gone)})
        staying = [bid for bid in book.bids if bid.pk not in leaving]
        offers = [*(replace(bid.offer, place=f"bid {bid.pk}") for bid in staying), *offers]
    review = book.review(offers)
    if review.added and (bar := book.room.bar_on({offer.product for offer in review.added})):
        raise bar
    return review


def check_bids(
    *,
    actor: Actor,
    auction_id: int,
    offers: Sequence[Offer],
    withdraw_ids: Collection[int] | None = None,
    now: datetime,
) -> Review:
    """Say what `submit_bids` would do, and store nothing."""
    TRADERS.require(actor)
    return _review(open_book(actor, auction_id), offers, withdraw_ids, now)


@trade
def submit_bids(
    *,
    actor: Actor,
    auction_id: int,
    offers: Sequence[Offer],
    withdraw_ids: Collection[int] | None = None,
    seen_version: int | None = None,
    idempotency_key: str = "",
    accept_unusual: bool = False,
    now: datetime,
) -> Submission:
    """Make the offers the BSP's whole set, or with `withdraw_ids` add them to those that stay.

    `now` is when the request arrived. To replace a set, name the version of it that you saw.
    """
    book = open_book(actor, auction_id)
    content = auction_id, list(offers), None if withdraw_ids is None else sorted(withdraw_ids)
    fingerprint = hashlib.sha256(repr(content).encode()).hexdigest()
    sent = Submission.objects.filter(party=book.party, idempotency_key=idempotency_key)
    if idempotency_key and (earlier := sent.first()):
        if earlier.fingerprint == fingerprint:
            return earlier
        message = _("This idempotency key was used for other bids, in %(receipt)s. Use a new one.")
        raise Conflict(message % {"receipt": earlier})
    require_open(book.auction, now)
    if withdraw_ids is None or seen_version is not None:
        _require_version(book, seen_version or 0)
    review = _review(book, offers, withdraw_ids, now)
    if count := len(review.faults):
        message = ngettext(
            "Nothing was submitted, for %(count)d fault.",
            "Nothing was submitted, for %(count)d faults. The first:",
            count,
        )
        raise BidsRefused(review.faults, message % {"count": count})
    if review.unusual and not accept_unusual:
        message = _("Nothing was submitted. Confirm the unusual prices, or correct them.")
        raise UnusualPrices(review.unusual, message)
    receipt = {"idempotency_key": idempotency_key, "fingerprint": fingerprint}
    return store(book, review.added, review.dropped, actor=actor, now=now, **receipt)[0]


def _require_version(book: BidBook, seen_version: int) -> None:
    if seen_version == book.version:
        return
    if (latest := book.latest) is None:
        raise Conflict(_("You have sent nothing to this auction yet, so the version is 0."))
    message = _(
        "%(who)s sent version %(version)d at %(time)s (%(counts)s), which you have not seen. "
        "Nothing was submitted."
    )
    about = {"who": latest.sent_by, "time": moment_label(latest.arrived_at)}
    raise Conflict(message % (about | {"version": latest.version, "counts": latest.counts_label}))


def store(
    book: BidBook,
    added: Sequence[Offer],
    dropped: Sequence[Bid],
    *,
    actor: Actor,
    now: datetime,
    **receipt: str,
) -> tuple[Submission, list[Bid]]:
    """Write the next version, unchecked, and return it with its new bids."""
    owner = {"tso_id": actor.tso_id, "party": book.party, "auction": book.auction}
    submission = Submission.objects.create(
        version=book.version + 1,
        arrived_at=now,
        sent_by=actor.signature[:254],
        via=actor.via,
        added_count=len(added),
        withdrawn_count=len(dropped),
        kept_count=len(book.bids) - len(dropped),
        **owner,
        **receipt,
    )
    for some in batches([bid.pk for bid in dropped]):
        Bid.objects.filter(pk__in=some).update(ended_by=submission)
    bids = [
        Bid(
            submission=submission,
            group_id=backing.group_id if isinstance(backing, Backing) else None,
            start=to_utc(offer.start),
            end=to_utc(offer.end),
            watts=offer.w,
            min_w=offer.min_w,
            price_cents=offer.price_cents,
            **offer.trait_values(),
            **owner,
        )
        for offer in added
        for backing in [book.rules.backing(offer)]
    ]
    Bid.objects.bulk_create(bids, batch_size=500)
    summary = _("Bids for %(auction)s, version %(version)d: %(counts)s") % {
        "auction": book.auction,
        "version": submission.version,
        "counts": submission.counts_label,
    }
    audit.record(
        "bids.submitted", summary, actor=actor, subject=submission, at=now, party_id=book.party.pk
    )
    if bids:
        _tell_of_evaded(submission, now)
    return submission, bids


def _tell_of_evaded(submission: Submission, now: datetime) -> None:
    """An intervention holds for the bids that staff saw, so they have to hear of new ones."""
    in_force = Intervention.objects.filter(
        auction=submission.auction_id,
        state=Intervention.State.ACTIVE,
        bids__ended_by__party=submission.party_id,
    )
    if intervention := in_force.first():
        text = _(
            "%(party)s has replaced bids that you set aside in %(auction)s. Check the new ones."
        )
        notify(
            f"intervention.replaced:{submission.pk}",
            text % {"party": submission.party, "auction": submission.auction},
            tso_id=intervention.tso_id,
            party_id=None,
            url=submission.get_absolute_url(),
            at=now,
        )


@trade
def withdraw_bid(*, actor: Actor, bid_id: int, now: datetime) -> Bid:
    bid = Bid.objects.visible_to(actor).get(pk=bid_id)
    submit_bids(actor=actor, auction_id=bid.auction_id, offers=[], withdraw_ids=[bid_id], now=now)
    return bid


@trade
def withdraw_bids(*, actor: Actor, auction_id: int, version: int, now: datetime) -> Auction:
    sent = submit_bids(actor=actor, auction_id=auction_id, offers=[], seen_version=version, now=now)
    return sent.auction


def copied_offers(actor: Actor, source_id: int, target: Auction) -> list[Offer]:
    """Return the party's bids in another auction, at the same times on the target's day."""
    source = open_book(actor, source_id)
    if source.auction.terms.products != target.terms.products or not source.bids:
        message = _("You have no bids in %(auction)s that this auction could take.")
        raise Refused("", message % {"auction": source.auction}, field="copy_from")
    own = (replace(bid.offer, place=f"bid {bid.pk}") for bid in source.bids)
    return list(on_other_day(own, source.auction.hours, target.hours))
