"""Payouts as the bank reads them: ISO 20022 pain.001.001.09, or CSV."""

import hashlib
from collections.abc import Sequence
from datetime import date, datetime

from django.http import HttpResponse
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.downloads import download, table_download
from portal.core.refusals import Refused
from portal.invoices.documents.nodes import Node
from portal.invoices.documents.payouts import Batch, Payout, batches, open_payouts
from portal.markets.models import Tso
from settlement.money import format_cents

_PAIN = "urn:iso:std:iso:20022:tech:xsd:pain.001.001.09"
_LONGEST_NAME = 70
"""SEPA's limit, which is half that of the schema."""
_CSV_HEADER = ("id", "pay_on", "name", "iban", "bic", "amount", "currency", "reference")


def payout_file(actor: Actor, extension: str, due_on: date | None, now: datetime) -> HttpResponse:
    """The payouts of one due day, or all that are open."""
    found = batches(open_payouts(actor, due_on, clock.day_of(now)))
    tso = Tso.objects.get(pk=actor.tso_id)
    if not found:
        raise Refused("", _("No credit note is open and can be paid, so there is no file."))
    name = f"payouts-{tso.country}-{due_on or 'all'}"
    if extension == "csv":
        rows = [_row(tso, batch, payout, now) for batch in found for payout in batch.payouts]
        return table_download(name, extension, _CSV_HEADER, rows)
    if not tso.iban:
        raise Refused("", _("Give the TSO's own IBAN first: the bank pays from that account."))
    return download(f"{name}.xml", _pain(tso, found, now))


def _payout_id(tso: Tso, payout: Payout) -> str:
    return f"KVART-{tso.country}-{payout.invoice.number}"


def _group_id(tso: Tso, letter: str, payouts: Sequence[Payout]) -> str:
    """The same for the same sums of the same credit notes, whenever and wherever they are paid."""
    paid = " ".join(f"{payout.invoice.number}:{payout.amount_cents}" for payout in payouts)
    return f"KVART-{tso.country}-{letter}{hashlib.sha256(paid.encode()).hexdigest()[:20].upper()}"


def _pay_on(batch: Batch, now: datetime) -> date:
    """Banks refuse a day that has passed."""
    return max(batch.due_on, clock.day_of(now))


def _row(tso: Tso, batch: Batch, payout: Payout, now: datetime) -> list[object]:
    return [
        *(_payout_id(tso, payout), _pay_on(batch, now), payout.party, payout.iban, payout.bic),
        *(format_cents(payout.amount_cents), batch.currency, payout.invoice.reference),
    ]


def _pain(tso: Tso, found: Sequence[Batch], now: datetime) -> bytes:
    root = Node.root("Document", _PAIN)
    message = root.open("CstmrCdtTrfInitn")
    payouts = [payout for batch in found for payout in batch.payouts]
    header = message.open("GrpHdr")
    header.put("MsgId", _group_id(tso, "M", payouts))
    header.put("CreDtTm", now.isoformat(timespec="seconds"))
    _count(header, payouts)
    header.put("InitgPty/Nm", tso.name[:_LONGEST_NAME])
    for batch in found:
        _batch(message.open("PmtInf"), tso, batch, now)
    return root.to_bytes()


def _count(node: Node, payouts: Sequence[Payout]) -> None:
    node.put("NbOfTxs", len(payouts))
    node.put("CtrlSum", format_cents(sum(payout.amount_cents for payout in payouts)))


def _batch(node: Node, tso: Tso, batch: Batch, now: datetime) -> None:
    is_sepa = batch.currency == "EUR"
    node.put("PmtInfId", _group_id(tso, "B", batch.payouts))
    node.put("PmtMtd", "TRF")
    # Booked one by one, so that the statement shows each reference.
    node.put("BtchBookg", "false")
    _count(node, batch.payouts)
    node.put("PmtTpInf/SvcLvl/Cd", "SEPA" if is_sepa else "NURG")
    node.put("ReqdExctnDt/Dt", _pay_on(batch, now))
    node.put("Dbtr/Nm", tso.name[:_LONGEST_NAME])
    node.put("DbtrAcct/Id/IBAN", tso.iban)
    node.put(f"DbtrAgt/FinInstnId/{'BICFI' if tso.bic else 'Othr/Id'}", tso.bic or "NOTPROVIDED")
    node.put("ChrgBr", "SLEV" if is_sepa else "SHAR")
    for payout in batch.payouts:
        _transfer(node.open("CdtTrfTxInf"), tso, payout)


def _transfer(node: Node, tso: Tso, payout: Payout) -> None:
    note, ids = payout.invoice, node.open("PmtId")
    ids.put("InstrId", _payout_id(tso, payout))
    ids.put("EndToEndId", note.reference)
    node.put("Amt/InstdAmt", format_cents(payout.amount_cents), Ccy=note.currency)
    node.put("CdtrAgt/FinInstnId/BICFI", payout.bic)
    node.put("Cdtr/Nm", payout.party[:_LONGEST_NAME])
    node.put("CdtrAcct/Id/IBAN", payout.iban)
    reference = node.open("RmtInf/Strd/CdtrRefInf")
    kind = reference.open("Tp")
    kind.put("CdOrPrtry/Cd", "SCOR")
    if note.reference.startswith("RF"):  # One that was carried over may be national.
        kind.put("Issr", "ISO")
    reference.put("Ref", note.reference)
