"""The demo's payments, which arrive in bank files as real ones do."""

from collections.abc import Iterable
from datetime import datetime

from django.db import transaction

from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.imports.operations import import_at_once
from portal.core.models import Import
from portal.invoices.models import BankEntry, Invoice, Week
from portal.invoices.payments.chasing import remind_parties
from portal.invoices.payments.importing import KIND
from portal.invoices.payments.overdue import open_invoices
from portal.sandbox.cast import Market
from settlement.billing.bank_files import HEADER
from settlement.money import format_cents
from settlement.writing.tables import csv_bytes


def _open(week: Week) -> list[Invoice]:
    return list(open_invoices(week.tso_id).filter(week=week).select_related("party").order_by("pk"))


def _row(invoice: Invoice, cents: int, now: datetime, message: str = "") -> list[str]:
    """With a message, the payer has left out the reference."""
    assert invoice.due_on
    cells = {
        "day": min(invoice.due_on, day_of(now)).isoformat(),
        "amount": format_cents(-cents if invoice.is_payout else cents),
        "currency": invoice.currency,
        "reference": "" if message else invoice.reference,
        "message": message,
        "counterparty": invoice.party.name,
        "bank_id": f"DEMO-{invoice.number}-{cents}",
    }
    return [cells[name] for name in HEADER]


def _import(rows: Iterable[list[str]], staff: Actor, week: Week, now: datetime) -> None:
    file = (f"bank-week-{week.first_day:%G-%V}.csv", csv_bytes([HEADER, *rows]))
    upload = import_at_once(actor=staff, kind=KIND, files=[file], now=now)
    assert upload.state == Import.State.APPLIED, upload.faults


@transaction.atomic
def pay_invoices(market: Market, staff: Actor, week: Week, now: datetime) -> None:
    """Settle all of an issued week, each on its due day or, if that is still to come, today."""
    if invoices := _open(week):
        _import((_row(invoice, invoice.open_cents, now) for invoice in invoices), staff, week, now)


@transaction.atomic
def leave_payments(market: Market, staff: Actor, week: Week, now: datetime) -> None:
    """One debtor, the retailer if it can be, pays half, and a fifth more without the reference."""
    invoices = _open(week)
    if not invoices or BankEntry.objects.filter(named__week=week).exists():
        return
    debits = [invoice for invoice in invoices if not invoice.is_payout]
    late = min(debits, key=lambda i: i.party.name != market.retailer.name, default=None)
    rows = [_row(invoice, invoice.open_cents, now) for invoice in invoices if invoice != late]
    if late:
        rows.append(_row(late, late.open_cents // 2, now))
        rows.append(_row(late, late.open_cents // 5, now, "Imbalance, second instalment"))
    _import(rows, staff, week, now)
    remind_parties(week.tso_id, now)
