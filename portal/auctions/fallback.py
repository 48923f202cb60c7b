"""Entering a result that was cleared from files (CLR-7)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime

from django.utils.translation import gettext as _

from portal.auctions import submitting
from portal.auctions.book import BidBook
from portal.auctions.clearing import send_to_review
from portal.auctions.gather import Gathered, folder_id
from portal.auctions.models import Auction, Clearing
from portal.auctions.outcomes import kept_of
from portal.auctions.readiness import lacks, lacks_label
from portal.auctions.steering import find, steers
from portal.core import audit
from portal.core.access import Actor
from portal.core.attachments import Document
from portal.core.refusals import Refused, refusing_bad_input
from portal.core.uploads import reading_limits
from portal.obligations.room import Room
from portal.parties.models import Party
from settlement.bidding.offers import Offer
from settlement.bidding.room import Use
from settlement.clearing import rows
from settlement.clearing.checks import check_folder
from settlement.clearing.engine import adopt
from settlement.clearing.read import read_folder, read_selection
from settlement.faults import Report
from settlement.reading.labels import likeness
from settlement.reading.sources import Source

State = Auction.State
_LONGEST_NAME = 200


def _sources(document: Document) -> list[Source]:
    return [Source.of_bytes(document.name, document.content)]


@steers
def enter_fallback_result(
    *,
    actor: Actor,
    auction_id: int,
    result: Document,
    folder: Document | None = None,
    reason: str,
    now: datetime,
) -> Auction:
    """Check the awards against the bids, derive the prices, and leave the result for review.

    `folder` is needed where the clearing used other bids or demand than the portal holds.
    """
    auction = find(actor, auction_id, State.HELD, State.REVIEW)
    if not auction.in_fallback:
        raise Refused("CLR-7", _("Begin the fallback first, so that the BSPs are told."))
    if not folder and (missing := lacks(auction)):
        message = _("Give the folder that you cleared, or first these: %(what)s")
        raise Refused("CLR-7", message % {"what": lacks_label(missing)}, field="folder")
    gathered = Gathered(auction)
    used, parties = gathered.folder, {}
    if folder:
        with refusing_bad_input("folder"):
            used = read_folder(_sources(folder), limits=reading_limits())[0]
            parties = _parties(auction, used)
            check_folder(used, auction.book)
    with refusing_bad_input("result"):
        won_w, exchanges_w = read_selection(_sources(result), limits=reading_limits())
        outcome = adopt(used, auction.book, won_w=won_w, exchanges_w=exchanges_w)
    bid_ids = _take_in(gathered, used, parties, actor, now)
    after = Gathered(auction)
    left_out = "fallback", _("The fallback was cleared without this bid.")
    taking_part = set(bid_ids.values())
    cuts = {bid.pk: (0, *left_out) for bid in after.bids if bid.pk not in taking_part}
    cuts |= {pk: cut for pk, cut in gathered.cuts.items() if pk in cuts or pk in taking_part}
    fields, files = kept_of(auction, used, outcome, bid_ids, cuts)
    fields["alerts"] += _beyond_their_room(after, {bid_ids[a.id]: a.w for a in outcome.awards})
    files.clearing = auction.clearing = Clearing.objects.create(
        tso_id=actor.tso_id,
        auction=auction,
        kind=Clearing.Kind.FALLBACK,
        state=Clearing.State.DONE,
        time_limit_s=0,
        started_by=actor.signature[:254],
        started_at=now,
        fingerprint=after.fingerprint,
        per_euro_millionths=after.rate,
        **fields,
    )
    files.save(force_insert=True)
    summary = audit.with_reason(_("Entered a fallback result"), reason)
    audit.record("fallback.entered", summary, actor=actor, subject=auction, at=now)
    send_to_review(auction, actor, now)
    return auction


def _parties(auction: Auction, folder: rows.Folder) -> dict[str, Party]:
    """Find each bid's BSP, and refuse rows that belong to another auction."""
    known = {p.likeness: p for p in Party.objects.filter(tso=auction.tso_id, is_bsp=True)}
    report, found = Report(), {}
    for bid in folder.bids:
        if party := known.get(likeness(bid.bsp)):
            found[bid.bsp] = party
        else:
            report.refuse(_("No BSP is named %(name)s.") % {"name": bid.bsp}, bid.origin, "bsp")
        for column in ("id", "exclusive_group"):
            if len(getattr(bid, column) or "") > _LONGEST_NAME:
                report.refuse(_("Use at most %d characters.") % _LONGEST_NAME, bid.origin, column)
    timed: list[rows.Bid | rows.Demand] = [*folder.bids, *folder.demand]
    for row in timed:
        if row.start not in auction.hours or row.product not in auction.terms.products:
            report.refuse(_("The row is not for %(auction)s.") % {"auction": auction}, row.origin)
    report.raise_if_refused()
    return found


def _take_in(
    gathered: Gathered,
    folder: rows.Folder,
    parties: Mapping[str, Party],
    actor: Actor,
    now: datetime,
) -> dict[str, int]:
    """Store the bids that came by other ways, as a new version of their BSP's. Return all ids."""
    ours = {bid.id: bid for bid in gathered.folder.bids}
    pks = {folder_id(bid.pk): bid.pk for bid in gathered.bids}
    bid_ids, mailed = {}, defaultdict(list)
    for bid in folder.bids:
        if ours.get(bid.id) == bid:
            bid_ids[bid.id] = pks[bid.id]
        else:
            mailed[parties[bid.bsp]].append(bid)
    # A bid that was set aside is in no folder, and stays so that its BSP reads why.
    kept = {*bid_ids.values(), *(pk for pk, cut in gathered.cuts.items() if not cut[0])}
    names = {folder_id(bid.pk): bid.use.exclusive for bid in gathered.bids}
    groups = {bid.exclusive_group: names[bid.id] for bid in ours.values() if bid.exclusive_group}
    for party, own in mailed.items():
        book = BidBook(gathered.auction, party)
        offers = [book.rules.completed(_offer(bid, groups)) for bid in own]
        dropped = [bid for bid in book.bids if bid.pk not in kept]
        by_staff = replace(actor, via=_("Fallback"))
        _sent, stored = submitting.store(book, offers, dropped, actor=by_staff, now=now)
        bid_ids |= {row.id: bid.pk for row, bid in zip(own, stored, strict=True)}
    return bid_ids


def _offer(bid: rows.Bid, groups: Mapping[str, object]) -> Offer:
    """`groups` has the BSPs' own names for the exclusive groups of the portal's folder."""
    group = bid.exclusive_group or ""
    return Offer(
        name=bid.id,
        product=bid.product,
        zone=bid.zone,
        start=bid.start,
        end=bid.end,
        w=bid.w,
        min_w=bid.min_w,
        price_cents=bid.price_cents,
        exclusive_group=str(groups.get(group, group)),
    )


def _beyond_their_room(gathered: Gathered, won_w: Mapping[int, int]) -> Iterator[str]:
    won: dict[int, list[Use]] = defaultdict(list)
    for bid in gathered.bids:
        if watts := won_w.get(bid.pk):
            won[bid.party_id].append(bid.use._replace(watts=watts, exclusive=None))
    for party_id, uses in won.items():
        party = gathered.parties[party_id]
        own = Room(party, gathered.auction.day)
        room = own.offering_only(uses)
        if not own.bar and (bar := own.bar_on({use.product for use in uses})):
            yield str(bar)
        if limit := next(filter(None, map(room.excess, uses)), None):
            text = _("%(party)s wins more than it is prequalified for. %(how)s")
            yield text % {"party": party, "how": limit.excess_in_words}
