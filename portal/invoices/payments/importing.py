"""Previews bank files, stores them, and takes them back."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from django.db.models import Count
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.formatting import date_label, money
from portal.core.imports.plans import ChangePreview, Link, Outdated, Plan, Preview
from portal.core.models import Import
from portal.core.queries import batches
from portal.core.uploads import reading_limits
from portal.invoices.models import BankEntry, Payment
from portal.invoices.payments.matching import Match, Matching, match_files
from portal.invoices.payments.paying import book, reverse_payment
from portal.markets.days import lock_tso
from portal.markets.models import Tso
from settlement.billing.bank_files import BankFile, read_bank_files
from settlement.billing.bookings import Booking
from settlement.faults import BadInput, Fault, Report
from settlement.progress import Progress
from settlement.reading.sources import Source

KIND = "payments"
State = BankEntry.State
_MOST_BOOKINGS = 5_000
_PREVIEWED = 300


def _read(sources: list[Source], report: Report, now: datetime) -> list[BankFile]:
    files = [f for source in sources for f in read_bank_files(source, report, reading_limits())]
    bookings = [booking for file in files for booking in file.bookings]
    for booking in bookings:
        if booking.day > day_of(now):
            message = _("%(day)s has not come yet. Import only what the bank has booked.")
            report.refuse(message % {"day": date_label(booking.day)}, booking.origin)
    report.raise_if_refused()
    if not bookings:
        raise BadInput([Fault(_("The upload holds no booked payment."))])
    if len(bookings) > _MOST_BOOKINGS:
        message = _("An import may hold %(limit)d payments. Send them in parts.")
        raise BadInput([Fault(message % {"limit": _MOST_BOOKINGS})])
    return files


def _row(what: str, where: str, bookings: Sequence[Booking], *, is_new: bool) -> ChangePreview:
    days, sums = [booking.day for booking in bookings], Counter[str]()
    for booking in bookings:
        sums[booking.currency] += booking.amount_cents
    return {
        "what": what,
        "where": where,
        "first_day": min(days).isoformat(),
        "last_day": max(days).isoformat(),
        "added": len(bookings) * is_new,
        "replaced": 0,
        "repeated": len(bookings) * (not is_new),
        "total": ", ".join(f"{money(cents)} {currency}" for currency, cents in sums.items()),
    }


def _match_row(match: Match) -> ChangePreview:
    booking, named = match.booking, match.named
    what = ", ".join(str(invoice) for invoice, _cents in match.shares)
    if match.problem:
        text = _("Unmatched: %(sum)s. %(why)s") % {
            "sum": f"{money(match.rest_cents)} {booking.currency}",
            "why": BankEntry.Problem(match.problem).label,
        }
        what = f"{named}. {text}" if named else text
    where = named.party.name if named else booking.counterparty or booking.text
    return _row(what, where[:100], [booking], is_new=True)


def _preview(tso: Tso, files: list[BankFile], matching: Matching) -> Preview:
    new = sorted(matching.new, key=lambda match: not match.problem)
    changes = [_match_row(match) for match in new[:_PREVIEWED]]
    if more := [match.booking for match in new[_PREVIEWED:]]:
        changes.append(_row(_("Further payments"), "", more, is_new=True))
    if matching.repeated:
        changes.append(_row(_("Known already"), "", matching.repeated, is_new=False))
    unmatched = sum(bool(match.problem) for match in new)
    text = _("Each value is a booking. Matched: %(matched)d. Left for you to assign: %(left)d.")
    steps: list[Link] = [{"label": _("the payments"), "url": reverse("invoices:payments")}]
    if unmatched:
        url = f"{reverse('invoices:bank_entries')}?state={State.UNMATCHED}"
        steps.insert(0, {"label": _("the unmatched entries"), "url": url})
    others = sorted({iban for file in files for iban in file.ibans} - {tso.iban})
    foreign = _("The account %(iban)s is not the one on the invoices.")
    return {
        "files": [
            {
                "name": file.name,
                "read_as": _("a table of payments") if file.is_table else _("ISO 20022 bookings"),
                "rows": len(file.bookings),
            }
            for file in files
        ],
        "changes": changes,
        "replacements": [],
        "consequences": [text % {"matched": len(new) - unmatched, "left": unmatched}],
        "to_accept": [foreign % {"iban": iban} for iban in others],
        "next_steps": steps,
    }


def _fingerprint(matching: Matching) -> str:
    outcomes = [
        (match.booking.origin, str(match.problem), [(i.pk, cents) for i, cents in match.shares])
        for match in matching.new
    ]
    return hashlib.sha256(repr(outcomes).encode()).hexdigest()


def _store(matching: Matching, upload: Import, now: datetime) -> None:
    actor = replace(Actor.system(upload.tso_id), name=upload.uploaded_by, via=str(upload))
    entries = BankEntry.objects.bulk_create(
        BankEntry(
            tso_id=upload.tso_id,
            booked_on=match.booking.day,
            amount_cents=match.booking.amount_cents,
            currency=match.booking.currency,
            text=match.booking.text,
            counterparty=match.booking.counterparty,
            bank_id=match.booking.bank_id,
            state=State.UNMATCHED if match.problem else State.MATCHED,
            problem=match.problem,
            named=match.named,
            rest_cents=match.rest_cents,
        )
        for match in matching.new
    )
    link = BankEntry.imports.through
    ids = [*matching.repeated_ids, *(entry.pk for entry in entries)]
    link.objects.bulk_create(link(bankentry_id=pk, import_id=upload.pk) for pk in ids)
    for entry, match in zip(entries, matching.new, strict=True):
        summary = _("Read from the bank: %(entry)s") % {"entry": entry}
        audit.record("bank_entry.imported", summary, actor=actor, subject=entry, at=now)
        for invoice, cents in match.shares:
            day = entry.booked_on
            book(invoice, cents, day, Payment.Source.BANK, actor=actor, now=now, entry=entry)


def plan_payments(upload: Import, sources: list[Source], progress: Progress, now: datetime) -> Plan:
    report = Report()
    files = _read(sources, report, now)
    progress(_("Matching the references"), 0.5)
    bookings = [file.bookings for file in files]
    matching = match_files(upload.tso_id, bookings)
    fingerprint = _fingerprint(matching)

    def store(now: datetime) -> None:
        lock_tso(upload.tso_id)
        fresh = match_files(upload.tso_id, bookings)
        if _fingerprint(fresh) != fingerprint:
            raise Outdated
        _store(fresh, upload, now)

    return Plan(
        preview=_preview(Tso.objects.get(pk=upload.tso_id), files, matching),
        fingerprint=fingerprint,
        store=store,
        warnings=report.warnings,
    )


def undo_payments(actor: Actor, upload: Import, now: datetime) -> None:
    """Reverse the payments of those entries that no other import holds."""
    lock_tso(actor.tso_id)
    links = BankEntry.imports.through.objects.filter(import_id=upload.pk)
    held = BankEntry.objects.filter(pk__in=links.values("bankentry_id"))
    entries = list(held.annotate(holders=Count("imports")).filter(holders=1).order_by("pk"))
    links.delete()
    reason = _("The import of the bank file was undone.")
    for some in batches(entries):
        for payment in Payment.objects.filter(entry__in=some, reversed_at=None):
            reverse_payment(actor=actor, payment_id=payment.pk, reason=reason, now=now)
        BankEntry.objects.filter(pk__in=[e.pk for e in some]).update(state=State.UNDONE, problem="")
    for entry in entries:
        audit.record("bank_entry.undone", reason, actor=actor, subject=entry, at=now)
