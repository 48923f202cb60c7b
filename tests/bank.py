"""Bank files, and their import."""

from portal.core.imports.operations import confirm_import, process_import, upload_files
from settlement.money import format_cents
from tests.market import NOW

DAY = "2026-05-28"


def table(*rows):
    """Each row is its cents and text, and then its currency and the bank's id if they matter."""

    def line(cents, text, currency="EUR", bank_id=""):
        return f"{DAY},{format_cents(cents)},{currency},{text},{bank_id}\n"

    return "day,amount,currency,message,bank_id\n" + "".join(line(*row) for row in rows)


def detail(reference="", amount="", more=""):
    amount = amount and f'<AmtDtls><TxAmt><Amt Ccy="EUR">{amount}</Amt></TxAmt></AmtDtls>'
    structured = f"<RmtInf><Strd><CdtrRefInf><Ref>{reference}</Ref></CdtrRefInf></Strd></RmtInf>"
    return f"<TxDtls>{amount}{more}{structured if reference else ''}</TxDtls>"


def entry(amount, *details, way="CRDT", bank_id="", status="BOOK", more=""):
    return f"""
        <Ntry><Amt Ccy="EUR">{amount}</Amt><CdtDbtInd>{way}</CdtDbtInd>{more}<Sts>{status}</Sts>
        <BookgDt><Dt>{DAY}</Dt></BookgDt><AcctSvcrRef>{bank_id}</AcctSvcrRef>
        <NtryDtls>{"".join(details)}</NtryDtls></Ntry>"""


def camt(*entries, kind="053.001.02", iban=""):
    outer, inner = ("BkToCstmrStmt", "Stmt")
    if kind.startswith("054"):
        outer, inner = ("BkToCstmrDbtCdtNtfctn", "Ntfctn")
    return f"""<?xml version="1.0" encoding="UTF-8"?>
        <Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.{kind}"><{outer}><{inner}>
        <Acct><Id><IBAN>{iban}</IBAN></Id></Acct>{"".join(entries)}
        </{inner}></{outer}></Document>"""


def _processed(upload):
    process_import(upload.pk, now=NOW)
    upload.refresh_from_db()
    return upload


def preview(market, *texts):
    files = [(f"bank-{number}.txt", text.encode()) for number, text in enumerate(texts)]
    return _processed(upload_files(actor=market.staff, kind="payments", files=files, now=NOW))


def confirm(market, upload):
    confirm_import(actor=market.staff, import_id=upload.pk, accept=False, now=NOW)
    return _processed(upload)


def store(market, *texts):
    upload = preview(market, *texts)
    assert upload.state == "ready", upload.faults
    assert confirm(market, upload).state == "applied", upload.faults
    return upload
