"""The TSO pays an overdue invoice out of the party's collateral."""

from collections.abc import Iterator
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.collateral.calls import reviewing
from portal.collateral.cover import Cover, remaining_cents
from portal.collateral.models import CURRENCY, Call, Deposit, Draw, euros
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.refusals import Refused
from portal.invoices.models import Invoice, Payment
from portal.invoices.payments.overdue import overdue_invoices
from portal.invoices.payments.paying import record_payment
from portal.markets.operating import operation


def overdue_cents(invoice: Invoice, today: date) -> int:
    """Collateral is kept in euros, and pays nothing else."""
    found = overdue_invoices(invoice.tso_id, today).filter(pk=invoice.pk, currency=CURRENCY).first()
    return found.open_cents if found else 0


def drawable_cents(invoice: Invoice, today: date) -> int:
    owed = overdue_cents(invoice, today)
    return owed and min(owed, Cover.of(invoice.party_id, invoice.role).posted_cents(today))


def drawn_parts(cover: Cover, cents: int, today: date) -> Iterator[tuple[Deposit, int]]:
    """Cash first, which needs no bank, and then the guarantee that expires first."""
    for deposit in sorted(cover.deposits, key=lambda d: (d.last_day or date.min, d.pk)):
        if part := min(cents, remaining_cents(deposit, today)):
            yield deposit, part
            cents -= part


@operation(STAFF, Right.FINANCE)
def draw_collateral(
    *, actor: Actor, invoice_id: int, amount_cents: int, reason: str, now: datetime
) -> Draw:
    invoice, today = Invoice.objects.visible_to(actor).get(pk=invoice_id), day_of(now)
    if not overdue_cents(invoice, today):
        message = _("Collateral can be drawn only against an invoice in euros that is overdue.")
        raise Refused("COL-3", message)
    most = drawable_cents(invoice, today)
    if not 0 < amount_cents <= most:
        message = _("Give an amount above zero and at most %(most)s, which is open and posted.")
        raise Refused("COL-3", message % {"most": euros(most)}, field="amount")
    with reviewing(invoice.party, invoice.role, now, Call.Cause.DRAW):
        payment = record_payment(
            actor=actor,
            invoice_id=invoice.pk,
            amount_cents=amount_cents,
            paid_on=today,
            source=Payment.Source.COLLATERAL,
            now=now,
        )
        draw = Draw.objects.create(
            tso_id=invoice.tso_id,
            party=invoice.party,
            role=invoice.role,
            amount_cents=amount_cents,
            invoice=invoice,
            payment=payment,
            reason=reason,
            created_at=now,
        )
        cover = Cover.of(invoice.party_id, invoice.role)
        for deposit, cents in list(drawn_parts(cover, amount_cents, today)):
            if cents == remaining_cents(deposit, today):
                deposit.state = Deposit.State.DRAWN
                deposit.save()
            draw.parts.create(deposit=deposit, day=today, amount_cents=cents)
        text = _("The TSO drew %(amount)s of the collateral of %(party)s, to pay: %(invoice)s")
        names = {"amount": euros(amount_cents), "party": invoice.party, "invoice": invoice}
        audit.announce(
            "collateral.drawn",
            audit.with_reason(text % names, reason),
            actor=actor,
            subject=draw,
            at=now,
            party_id=invoice.party_id,
            to=[invoice.party_id],
        )
    return draw
