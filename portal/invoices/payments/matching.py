"""Says which invoices the bookings of a bank file settle. It writes nothing."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from portal.core.queries import batches
from portal.invoices.models import BankEntry, Invoice, Payment
from settlement.billing.bookings import Booking, find_repeats
from settlement.billing.references import possible_references, whole_words

Problem = BankEntry.Problem
_BOOKING_DELAY_DAYS = 5
"""How far from the bank's day that of the same payment, entered by hand, may lie."""


@dataclass(slots=True)
class Match:
    booking: Booking
    named: Invoice | None = None
    shares: list[tuple[Invoice, int]] = field(default_factory=list)
    """The cents that each invoice gets."""
    problem: str = ""

    @property
    def rest_cents(self) -> int:
        return abs(self.booking.amount_cents) - sum(cents for _invoice, cents in self.shares)


@dataclass(slots=True)
class Matching:
    new: list[Match] = field(default_factory=list)
    repeated: list[Booking] = field(default_factory=list)
    repeated_ids: set[int] = field(default_factory=set)
    """The stored entries that the files hold again."""


def _booking(entry: BankEntry) -> Booking:
    return Booking(
        day=entry.booked_on,
        amount_cents=entry.amount_cents,
        currency=entry.currency,
        text=entry.text,
        counterparty=entry.counterparty,
        bank_id=entry.bank_id,
    )


class _Books:
    """The invoices that some texts name, and what stays open of them as bookings are matched."""

    def __init__(self, tso_id: int, texts: Iterable[str]) -> None:
        carried = Invoice.objects.filter(tso=tso_id).carried_over()
        national = set(
            carried.exclude(reference__startswith="RF").values_list("reference", flat=True)
        )
        self._possible = {
            text: [*possible_references(text), *(national & whole_words(text))] for text in texts
        }
        wanted = sorted({one for found in self._possible.values() for one in found})
        issued = Invoice.objects.filter(tso=tso_id).issued().with_open().select_related("party")
        self._invoices = {
            invoice.reference: invoice
            for some in batches(wanted)
            for invoice in issued.filter(reference__in=some)
        }
        self._open_cents = {invoice.pk: invoice.open_cents for invoice in self._invoices.values()}
        self._by_hand: dict[tuple[int, int], list[date]] = defaultdict(list)
        manual = Payment.objects.filter(source=Payment.Source.MANUAL, reversed_at=None)
        for ids in batches(list(self._open_cents)):
            for payment in manual.filter(invoice__in=ids):
                self._by_hand[payment.invoice_id, payment.amount_cents].append(payment.paid_on)

    def looked_up(self, booking: Booking) -> Booking:
        real = self._invoices.keys() & self._possible[booking.text]
        return replace(booking, references=frozenset(real))

    def match(self, booking: Booking) -> Match:
        named = sorted((self._invoices[one] for one in booking.references), key=lambda i: i.pk)
        match = Match(booking, next(iter(named), None), problem=self._problem(booking, named))
        if not match.problem:
            for invoice in named:
                if cents := min(match.rest_cents, self._open_cents[invoice.pk]):
                    self._open_cents[invoice.pk] -= cents
                    match.shares.append((invoice, cents))
            match.problem = Problem.EXCESS if match.rest_cents else ""
        return match

    def _problem(self, booking: Booking, named: Sequence[Invoice]) -> str:
        if booking.is_return:
            return Problem.RETURNED
        if not named:
            return Problem.UNKNOWN
        if any(invoice.currency != booking.currency for invoice in named):
            return Problem.CURRENCY
        cents, open_cents = abs(booking.amount_cents), sum(self._open_cents[i.pk] for i in named)
        if any(invoice.is_payout == (booking.amount_cents > 0) for invoice in named):
            return Problem.DIRECTION
        days = self._by_hand[named[0].pk, cents]
        if any(abs((day - booking.day).days) <= _BOOKING_DELAY_DAYS for day in days):
            return Problem.BY_HAND
        if not open_cents:
            return Problem.SETTLED
        return Problem.SEVERAL if len(named) > 1 and cents != open_cents else ""


def match_files(tso_id: int, files: Sequence[Sequence[Booking]]) -> Matching:
    """A booking counts once, whether it is stored already or stands in two of the files."""
    days = [booking.day for file in files for booking in file]
    standing = BankEntry.objects.filter(tso=tso_id).exclude(state=BankEntry.State.UNDONE)
    stored = list(standing.filter(booked_on__range=(min(days), max(days))).order_by("pk"))
    texts = {booking.text for file in files for booking in file} | {e.text for e in stored}
    books, matching = _Books(tso_id, texts), Matching()
    known = [books.looked_up(_booking(entry)) for entry in stored]
    for file in files:
        bookings = [books.looked_up(booking) for booking in file]
        repeats = find_repeats(bookings, known)
        matching.repeated += [bookings[place] for place in repeats]
        matching.repeated_ids |= {stored[n].pk for n in repeats.values() if n < len(stored)}
        known += [booking for place, booking in enumerate(bookings) if place not in repeats]
    matching.new = [books.match(b) for b in sorted(known[len(stored) :], key=lambda b: b.day)]
    return matching
