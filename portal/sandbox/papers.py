"""Made-up codes and documents, each well formed and none of them anybody's."""

from datetime import date, datetime
from functools import cache
from itertools import count

from stdnum import ean, iban, luhn
from stdnum.dk import cvr
from stdnum.no import kontonr, orgnr

from portal.core.attachments import Document
from portal.core.letters import letter

AGREEMENT = """# Scope
This text is made up for the demo, and binds nobody. A TSO's administrator publishes the real one.

# The terms
The company follows the TSO's terms for its role as they stand at any time, and keeps the details \
that it has given up to date.

# Leaving
Either side can end the agreement from a day that it names in the portal. What is owed for the \
time before that day is still settled."""

# GS1 keeps this prefix for examples.
_EXAMPLE_PREFIX = "952"


def gs1(number: int, length: int) -> str:
    body = f"{_EXAMPLE_PREFIX}{number:0{length - len(_EXAMPLE_PREFIX) - 1}d}"
    return f"{body}{ean.calc_check_digit(body)}"


def _company_numbers(country: str, serial: int) -> tuple[str, str]:
    """Return a company number and its VAT number."""
    if country == "SE":
        number = (body := f"{serial:09d}") + luhn.calc_check_digit(body)
        return number, f"SE{number}01"
    if country == "NO":
        number = next(n for k in count(serial * 100) if orgnr.is_valid(n := f"{k:09d}"))
        return number, f"NO{number}MVA"
    number = next(n for k in count(serial * 100) if cvr.is_valid(n := f"99{k:06d}"))
    return number, f"DK{number}"


def account(country: str, serial: int) -> dict[str, str]:
    number = f"{serial:0{20 if country == 'SE' else 14}d}"
    if country == "NO":
        number = next(n for k in count(serial * 100) if kontonr.is_valid(n := f"0001{k:07d}"))
    digits = iban.calc_check_digits(f"{country}00{number}")
    return {"iban": f"{country}{digits}{number}", "bic": f"DEMO{country}00"}


def details(country: str, serial: int) -> dict[str, str]:
    company_number, vat_number = _company_numbers(country, serial)
    return {
        "country": country,
        "company_number": company_number,
        "vat_number": vat_number,
        "market_code": gs1(serial, 13),
        "address": f"Example Street {serial}\n000 00 Exampleton",
        "contact_name": "Market desk",
        "contact_email": f"desk@company{serial}.example",
        "contact_phone": "+999 000 000 00",
        "invoice_email": f"invoices@company{serial}.example",
        **account(country, serial),
    }


@cache
def _pdf(title: str) -> bytes:
    text = "This document is made up for the demo."
    issued = datetime.fromisoformat("2026-01-01T00:00Z")
    return letter(title=title, sender="Kvart demo", reference="", facts=[], text=text, now=issued)


def document(title: str, dated: date) -> Document:
    return Document(f"{title.lower().replace(' ', '-')}.pdf", _pdf(title), dated)
