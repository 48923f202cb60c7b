"""Reads a bank's statement (camt.053) or notification (camt.054) of ISO 20022, in any version."""

import re
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

from settlement.billing.bookings import AMOUNT, Booking
from settlement.faults import Origin, Report
from settlement.reading.fields import read_day, read_number
from settlement.reading.findings import refusal
from settlement.reading.words import counted, printable, quoted
from settlement.reading.xml_documents import child_text, children, line_of

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

_ACCOUNTS = ("BkToCstmrStmt/Stmt", "BkToCstmrDbtCdtNtfctn/Ntfctn")
_SIGNS = {"CRDT": 1, "DBIT": -1}
_UNSIGNED = replace(AMOUNT, minimum=0)
_NO_IDS = ("NOTPROVIDED", "NONREF")
_TEXTS = (
    *("RmtInf/Strd/CdtrRefInf/Ref", "RmtInf/Ustrd", "RmtInf/Strd/AddtlRmtInf"),
    *("RmtInf/Strd/RfrdDocInf/Nb", "Refs/EndToEndId", "AddtlTxInf"),
)


def _all(parent: "Element", *paths: str) -> list["Element"]:
    return [found for path in paths for found in parent.findall("{*}" + path.replace("/", "/{*}"))]


def _texts(parent: "Element", *paths: str) -> list[str]:
    texts = (printable(" ".join((found.text or "").split())) for found in _all(parent, *paths))
    return [text for text in texts if text and text not in _NO_IDS]


def _first(parent: "Element", *paths: str) -> str:
    return next(iter(_texts(parent, *paths)), "")


def read_camt(root: "Element", file: str, report: Report) -> tuple[list[Booking], set[str]]:
    """Return the bookings, and the IBANs of the accounts that they are on."""
    if not (accounts := _all(root, *_ACCOUNTS)):
        message = "This is no bank statement (camt.053) or notification (camt.054). Export one."
        raise refusal(message, file)
    bookings, pending = [], 0
    for entry in (entry for account in accounts for entry in children(account, "Ntry")):
        origin = Origin(file, line_of(entry))
        try:
            if _is_booked(entry):
                bookings += _parts(entry, _whole(entry, origin), report)
            else:
                pending += 1
        except ValueError as error:
            report.refuse(str(error), origin)
    if pending:
        report.warn(f"Not yet booked, and left out: {counted(pending, 'item')}.", Origin(file))
    return bookings, {iban for account in accounts for iban in _texts(account, "Acct/Id/IBAN")}


def _is_booked(entry: "Element") -> bool:
    status = _first(entry, "Sts/Cd", "Sts")
    if status not in ("BOOK", "PDNG", "INFO", "FUTR"):
        raise ValueError(f"The status {quoted(status)} is not known. Sts is BOOK once booked.")
    return status == "BOOK"


def _sign(element: "Element", default: str = "") -> int:
    mark = child_text(element, "CdtDbtInd") or default
    if mark not in _SIGNS:
        raise ValueError("The entry does not say which way it went. CdtDbtInd is CRDT or DBIT.")
    return _SIGNS[mark]


def _cents(amount: "Element") -> int:
    text = (amount.text or "").strip()
    if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)", text):
        raise ValueError(f"{quoted(text)} is no amount. Write it like 1234.50, without a sign.")
    return read_number(text, _UNSIGNED, usual_mark=".")


def _day(entry: "Element") -> date:
    if not (text := _first(entry, "BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm")):
        raise ValueError("The entry has no booking day (BookgDt).")
    return read_day(text[: len("2026-06-24")])


def _whole(entry: "Element", origin: Origin) -> Booking:
    amount = next(children(entry, "Amt"), None)
    if amount is None or not re.fullmatch("[A-Z]{3}", currency := amount.get("Ccy", "")):
        raise ValueError("The entry needs an amount (Amt) with its currency (Ccy).")
    return Booking(
        day=_day(entry),
        amount_cents=_sign(entry) * _cents(amount),
        currency=currency,
        text=_first(entry, "AddtlNtryInf"),
        bank_id=_first(entry, "AcctSvcrRef"),
        is_return=child_text(entry, "RvslInd") in ("true", "1"),
        origin=origin,
    )


def _parts(entry: "Element", whole: Booking, report: Report) -> list[Booking]:
    """Split a batch into its transactions, if they add up to what was booked."""
    details = _all(entry, "NtryDtls/TxDtls")
    if len(details) < 2:
        return [_described(whole, details[0]) if details else whole]
    parts = []
    for detail in details:
        amounts = _all(detail, "Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/InstdAmt/Amt")
        if booked := [amount for amount in amounts if amount.get("Ccy") == whole.currency]:
            cents = _sign(detail, child_text(entry, "CdtDbtInd")) * _cents(booked[0])
            parts.append(_described(replace(whole, amount_cents=cents, text=""), detail))
    if len(parts) == len(details) and sum(p.amount_cents for p in parts) == whole.amount_cents:
        return parts
    report.warn("The parts of this batch do not add up, so it is kept whole.", whole.origin)
    return [replace(whole, text=" ".join(t for detail in details for t in _texts(detail, *_TEXTS)))]


def _described(booking: Booking, detail: "Element") -> Booking:
    other = "Dbtr" if (booking.amount_cents > 0) != booking.is_return else "Cdtr"
    return replace(
        booking,
        text=" ".join(dict.fromkeys(filter(None, [*_texts(detail, *_TEXTS), booking.text]))),
        counterparty=_first(detail, f"RltdPties/{other}/Nm", f"RltdPties/{other}/Pty/Nm"),
        bank_id=_first(detail, "Refs/AcctSvcrRef") or booking.bank_id,
        is_return=booking.is_return or bool(_all(detail, "RtrInf")),
    )
