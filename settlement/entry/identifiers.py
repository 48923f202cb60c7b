"""Company numbers, VAT numbers, bank codes and market codes.

Each reader returns the code in the one form in which it is stored, or raises a ValueError that
says what is malformed. Whether a well-formed code is registered is the caller's question.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from stdnum import bic, ean, iban, vatin
from stdnum.dk import cvr
from stdnum.eu import eic
from stdnum.exceptions import InvalidChecksum, InvalidComponent, InvalidLength, ValidationError
from stdnum.fi import ytunnus
from stdnum.no import orgnr as norwegian_number
from stdnum.se import orgnr as swedish_number

from settlement.codes import Code
from settlement.reading.words import quoted

_ROUNDED_BY_A_SPREADSHEET = re.compile(r"\d[.,]?\d*e\+?\d+", re.IGNORECASE)
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_LONGEST = 60
COUNTRIES = (
    *(("SE", "Sweden"), ("NO", "Norway"), ("DK", "Denmark"), ("FI", "Finland")),
    ("other", "Another country"),
)


class Identifier(Code):
    COMPANY_NUMBER = "company_number"
    VAT_NUMBER = "vat_number"
    IBAN = "iban"
    BIC = "bic"
    MARKET_CODE = "market_code"
    METERING_POINT = "metering_point"


class _Format(NamedTuple):
    name: str
    shape: str
    validate: Callable[[str], str]
    trimmings: str = ""
    """A pattern for what letterheads print around the code, and is no part of it."""


def _gs1(length: int) -> Callable[[str], str]:
    def validate(text: str) -> str:
        digits = re.sub(r"[\s-]", "", text)
        if not digits.isdigit():
            raise ValidationError
        if len(digits) != length:
            raise InvalidLength
        if ean.calc_check_digit(digits[:-1]) != digits[-1]:
            raise InvalidChecksum
        return digits

    return validate


def _party_eic(text: str) -> str:
    code: str = eic.validate(text)
    if code[2] != "X":
        raise InvalidComponent
    return code


def _foreign_number(text: str) -> str:
    number = re.sub("[./ -]", "", text)
    if not re.fullmatch("[0-9A-Z]{4,30}", number) or number.isalpha():
        raise ValidationError
    return number


def _vat_number(text: str) -> str:
    if not text[:2].isalpha():
        raise InvalidComponent
    number: str = vatin.validate(text)
    return number


_COMPANY_NUMBERS = {
    # Swedish authorities put 16 in front, where a person's number has its century.
    "SE": _Format(
        "a Swedish company number", "10 digits", swedish_number.validate, r"^16(?=\d{6}-?\d{4}$)"
    ),
    "NO": _Format("a Norwegian company number", "9 digits", norwegian_number.validate, "^NO|MVA$"),
    "DK": _Format("a Danish CVR number", "8 digits", cvr.validate, r"^CVR([ -]?NR)?[.:]*"),
    "FI": _Format("a Finnish business id", "8 digits", ytunnus.validate),
}
_FOREIGN_NUMBER = _Format("a company number", "4 to 30 digits and letters", _foreign_number)
_EIC = _Format("a party's EIC", "16 characters, of which the third is X", _party_eic)
_GLN = _Format("a GS1 location number", "13 digits, where an EIC has 16 characters", _gs1(13))
_FORMATS = {
    Identifier.VAT_NUMBER: _Format(
        "a VAT number",
        "its country's two letters, then the national number. A Swedish one ends in 01, and a "
        "Norwegian one in MVA",
        _vat_number,
    ),
    Identifier.IBAN: _Format(
        "an IBAN",
        "its country's two letters, two check digits and the account",
        iban.validate,
        "^IBAN:?",
    ),
    Identifier.BIC: _Format("a BIC", "8 or 11 letters and digits", bic.validate),
    Identifier.METERING_POINT: _Format("a metering point's GS1 id", "18 digits", _gs1(18)),
}


def _format(kind: Identifier, text: str, country: str) -> _Format:
    if kind is Identifier.COMPANY_NUMBER:
        return _COMPANY_NUMBERS.get(country, _FOREIGN_NUMBER)
    if kind is Identifier.MARKET_CODE:
        return _EIC if re.search("[A-Za-z]", text) else _GLN
    return _FORMATS[kind]


def read_identifier(kind: Identifier, text: str, *, country: str = "") -> str:
    """`country` is where a company is registered, and matters to its company number alone.

    >>> read_identifier(Identifier.IBAN, "se45 5000 0000 0583 9825 7466")
    'SE4550000000058398257466'
    """
    text = " ".join(_DASHES.sub("-", _INVISIBLE.sub("", text)).split())
    if _ROUNDED_BY_A_SPREADSHEET.fullmatch(text) and kind is not Identifier.COMPANY_NUMBER:
        raise ValueError(
            f"{quoted(text)} has lost its last digits in a spreadsheet. "
            "Format the column as text, and enter the code again."
        )
    known = _format(kind, text, country)
    try:
        if not text.isascii() or len(text) > _LONGEST:
            raise ValidationError
        return known.validate(re.sub(known.trimmings, "", text.upper()))
    except InvalidChecksum:
        raise ValueError(
            f"{quoted(text)} is not {known.name}: its check digit does not fit. "
            "Look for a wrong digit, or two that have changed places."
        ) from None
    except ValidationError:
        raise ValueError(f"{quoted(text)} is not {known.name}, which has {known.shape}.") from None
