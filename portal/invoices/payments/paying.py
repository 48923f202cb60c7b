from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.refusals import Refused
from portal.invoices.models import Invoice, Payment
from portal.markets.operating import operation


@operation(STAFF, Right.FINANCE)
def record_payment(
    *,
    actor: Actor,
    invoice_id: int,
    amount_cents: int,
    paid_on: date,
    note: str = "",
    source: str = Payment.Source.MANUAL,
    now: datetime,
) -> Payment:
    invoice = Invoice.objects.visible_to(actor).issued().with_open().get(pk=invoice_id)
    if not 0 < amount_cents <= invoice.open_cents:
        message = _("Give an amount above zero and at most the %(open)s that are open.")
        raise Refused("", message % {"open": invoice.sum_label(invoice.open_cents)}, field="amount")
    payment = invoice.payments.create(
        tso_id=invoice.tso_id,
        party_id=invoice.party_id,
        source=source,
        amount_cents=amount_cents,
        paid_on=paid_on,
        note=note,
        recorded_by=actor.name,
        recorded_at=now,
    )
    text = _("Paid of %(invoice)s: %(sum)s")
    summary = text % {"invoice": invoice, "sum": invoice.sum_label(amount_cents)}
    audit.record(
        "invoice.paid", summary, actor=actor, subject=invoice, at=now, party_id=invoice.party_id
    )
    return payment
