"""The two companies of an invoice."""

from typing import NamedTuple

from portal.markets.models import Tso
from portal.parties.models import BankAccount, Party


class Side(NamedTuple):
    name: str
    address: str
    country: str
    vat_number: str
    company_number: str = ""
    email: str = ""
    iban: str = ""
    bic: str = ""


def seller_side(tso: Tso) -> Side:
    return Side(tso.name, tso.address, tso.country, tso.vat_number, iban=tso.iban, bic=tso.bic)


def buyer_side(party: Party, account: BankAccount | None, tso: Tso) -> Side:
    return Side(
        party.name,
        party.address,
        party.country or tso.country,
        party.vat_number,
        party.company_number,
        party.invoice_email,
        account.iban if account else "",
        account.bic if account else "",
    )
