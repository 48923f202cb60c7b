"""The page on which a trader enters, checks and submits a day's bids."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.core.exceptions import BadRequest, ObjectDoesNotExist
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from portal.auctions import queries, submitting
from portal.auctions.book import BidBook, Review
from portal.auctions.models import Auction, Bid
from portal.auctions.models.bids import counts_label
from portal.auctions.rates import rate_of
from portal.auctions.views.sheet import MAX_LINES, BidSheet, Finding
from portal.core import clock
from portal.core.access import BSPS, Actor, Right, page_for
from portal.core.downloads import table_download
from portal.core.formatting import day_label
from portal.core.jobs import fault_json
from portal.core.refusals import Refused
from portal.core.uploads import reading_limits
from settlement.bidding.offers import Offer, OfferFault
from settlement.bidding.sheet import read_offers
from settlement.faults import MAX_LISTED, BadInput, Fault
from settlement.money import format_trimmed
from settlement.periods import delivery_day
from settlement.reading.sources import Source

_DAYS_TO_COPY = 14
_SHOWN_IN_CELLS = ("mw", "price", "min_mw")


class _Seen(forms.Form):
    version = forms.IntegerField(min_value=0, max_value=10**9)
    token = forms.SlugField(max_length=40)


@dataclass(slots=True)
class _Page:
    book: BidBook
    sheet: BidSheet | None = None
    version: int = 0
    """Of the bids that the trader knows of."""
    token: str = field(default_factory=lambda: secrets.token_hex(8))
    review: Review | None = None
    unusual: list[Finding] = field(default_factory=list)
    origin: str = ""
    """Where a draft came from."""
    refusal: str = ""
    file_faults: list[Fault] = field(default_factory=list)
    unlisted: int = 0
    takes_whole_file: bool = False

    def check(self) -> None:
        if self.sheet:
            try:
                self.review = self.book.review(self.sheet.offers)
            except Refused as refusal:
                self.refusal = str(refusal)
            else:
                self.unusual = self.sheet.show(self.review)

    def draft(self, offers: list[Offer], origin: str) -> None:
        whole = map(self.book.rules.completed, offers)
        self.sheet, self.origin = BidSheet.of_offers(self.book, whole), origin
        if self.sheet is None:
            text = _(
                "These bids need more than the grid's %d lines. Choose them as a file, and "
                "submit it as it is."
            )
            self.refusal, self.origin, self.takes_whole_file = text % MAX_LINES, "", True
        self.check()

    def list_by_row(self, faults: Sequence[OfferFault]) -> None:
        found = [Fault(f.message, f.offer.place, f.column, f.rule) for f in faults]
        found.sort(key=lambda fault: fault.origin.row or 0)
        self.file_faults, self.unlisted = found[:MAX_LISTED], len(found[MAX_LISTED:])

    @property
    def unusual_digest(self) -> str:
        """What the trader confirms, so that a price typed afterwards is asked about again."""
        doubted = [fault.offer for fault in self.review.unusual] if self.review else []
        return _digest(doubted)


def _digest(offers: list[Offer]) -> str:
    return hashlib.sha256(repr(offers).encode()).hexdigest()[:24]


def _book(actor: Actor, pk: int) -> BidBook:
    try:
        return submitting.open_book(actor, pk)
    except ObjectDoesNotExist:
        raise Http404 from None


@page_for(BSPS, Right.TRADE)
def bid_grid(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    arrived, book = clock.now(), _book(actor, pk)
    page = _Page(book, version=book.version)
    if request.method != "POST":
        if not book.auction.takes_bids(arrived):
            messages.info(request, _("The gate has closed, and the bids are binding."))
            return redirect(book.auction)
        _copy(request, actor, page)
    else:
        if not (seen := _Seen(request.POST)).is_valid():
            raise BadRequest(_("The form is not whole. Load the page again."))
        page.version, page.token = seen.cleaned_data["version"], seen.cleaned_data["token"]
        action = request.POST.get("do")
        if action == "upload":
            _upload(request, page)
        elif receipt := (_send_file if action == "send" else _edit)(request, actor, page, arrived):
            return receipt
        try:
            submitting.require_open(book.auction, arrived)
        except Refused as refusal:
            page.refusal = str(refusal)
    if page.sheet is None:
        page.sheet = BidSheet.of_offers(book, (bid.offer for bid in book.bids))
    return render(request, "auctions/grid.html", _context(actor, page, arrived))


def _copy(request: HttpRequest, actor: Actor, page: _Page) -> None:
    sources = {str(auction.pk): auction for auction in _days_to_copy(actor, page.book.auction)}
    if source := sources.get(request.GET.get("copy", "")):
        offers = submitting.copied_offers(actor, source.pk, page.book.auction)
        page.draft(offers, _("Copied from %s.") % source)


def _read_file(request: HttpRequest, page: _Page) -> list[Offer]:
    if (file := request.FILES.get("file")) is None:
        page.refusal = _("Choose a file first.")
        return []
    try:
        source = Source.of_bytes(file.name or "bids", file.read())
        offers, warnings = read_offers(source, most=settings.KVART_BIDS, limits=reading_limits())
    except BadInput as refusal:
        page.file_faults, page.unlisted = list(refusal.faults), refusal.unlisted
        return []
    auction = page.book.auction
    if auction.day not in (days := {delivery_day(offer.start) for offer in offers}):
        text = _("The file is for %(own)s, and this auction for %(day)s. Change its dates.")
        page.refusal = text % {"own": day_label(min(days)), "day": day_label(auction.day)}
        return []
    for warning in warnings:
        messages.warning(request, str(warning))
    return offers


def _upload(request: HttpRequest, page: _Page) -> None:
    if offers := _read_file(request, page):
        faults = page.book.review(offers).faults
        if all(fault.column in _SHOWN_IN_CELLS for fault in faults):
            page.draft(offers, _("Read from %s.") % offers[0].place.file)
        if page.sheet is None:
            page.list_by_row(faults)


def _send_file(
    request: HttpRequest, actor: Actor, page: _Page, now: datetime
) -> HttpResponse | None:
    """For bids that the grid has no room for."""
    page.takes_whole_file = True
    if not (offers := _read_file(request, page)):
        return None
    try:
        return _submit(request, actor, page, offers, "confirm_prices" in request.POST, now)
    except submitting.BidsRefused as refusal:
        page.list_by_row(refusal.faults)
        return None


def _edit(request: HttpRequest, actor: Actor, page: _Page, now: datetime) -> HttpResponse | None:
    try:
        sheet = page.sheet = BidSheet.posted(page.book, request.POST)
    except ValueError:
        raise BadRequest(_("The form is not whole. Load the page again.")) from None
    is_readable = not sheet.findings
    page.check()
    if request.POST.get("do") != "submit" or not is_readable:
        return None
    if sheet.has_prices and not sheet.offers:
        page.refusal = _(
            "No hour has a volume, so nothing was submitted. To stay out of this auction, "
            "empty the prices too."
        )
        return None
    is_confirmed = request.POST.get("confirmed") == page.unusual_digest
    try:
        return _submit(request, actor, page, sheet.offers, is_confirmed, now)
    except submitting.BidsRefused as refusal:
        is_marked = sheet.findings or page.unusual
        page.refusal = _("Nothing was submitted.") if is_marked else str(refusal)
        return None


def _submit(
    request: HttpRequest,
    actor: Actor,
    page: _Page,
    offers: list[Offer],
    is_confirmed: bool,
    now: datetime,
) -> HttpResponse | None:
    """Faults in the bids are raised, for the caller to put in their places."""
    try:
        receipt = submitting.submit_bids(
            actor=actor,
            auction_id=page.book.auction.pk,
            offers=offers,
            seen_version=page.version,
            idempotency_key=f"page-{page.token}-{page.version}-{_digest(offers)}",
            accept_unusual=is_confirmed,
            now=now,
        )
    except submitting.BidsRefused:
        raise
    except Refused as refusal:
        page.refusal = str(refusal)
        return None
    if receipt.version < page.book.version:
        text = _("You sent these bids as version %(version)d, which has since been replaced.")
        page.refusal = f"{text % {'version': receipt.version}} {_('Nothing was submitted.')}"
        return None
    messages.success(request, _("Your bids are received. You can change them until the gate."))
    return redirect(receipt)


def _days_to_copy(actor: Actor, auction: Auction) -> list[Auction]:
    terms = auction.book.auctions
    alike = [market.key for market in terms.markets if market.reserves == auction.terms.reserves]
    found = queries.auctions(actor).filter(market__in=alike, bid_count__gt=0)  # type: ignore[misc]
    return list(found.exclude(pk=auction.pk).order_by("-day", "closes_at")[:_DAYS_TO_COPY])


def _unseen(page: _Page) -> dict[str, Any]:
    """What colleagues have sent since the trader's version. Shown once, it counts as seen."""
    book = page.book
    newer = list(book.auction.submissions.filter(party=book.party, version__gt=page.version))
    own = Bid.objects.filter(party=book.party, auction=book.auction)
    return {
        "unseen": newer,
        "their_new": own.standing().filter(submission__in=newer),
        "their_ended": own.filter(ended_by__in=newer).exclude(submission__in=newer),
        "version": newer[0].version if newer else min(page.version, book.version),
    }


def _context(actor: Actor, page: _Page, now: datetime) -> dict[str, Any]:
    book, review = page.book, page.review
    rate = rate_of(book.auction)
    is_changed = review and (review.added or review.dropped)
    return _unseen(page) | {
        "page": page,
        "auction": book.auction,
        "takes_bids": book.auction.takes_bids(now),
        "bar": book.room.bar_on(book.auction.terms.products),
        "sheet": page.sheet,
        "sections": list(page.sheet.sections(review)) if page.sheet else [],
        "counts": review and counts_label(len(review.added), len(review.dropped), len(review.kept)),
        "is_draft": bool(is_changed or (page.sheet and page.sheet.findings)),
        "file_faults": [fault_json(fault) for fault in page.file_faults],
        "days_to_copy": _days_to_copy(actor, book.auction),
        "rate": rate and format_trimmed(rate),
        "max_lines": MAX_LINES,
    }


@page_for(BSPS)
def bid_template(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    return template_file(_book(actor, pk))


def template_file(book: BidBook) -> HttpResponse:
    name = f"bids-{book.auction.market}-{book.auction.day}"
    return table_download(name, "xlsx", *queries.template_rows(book))
