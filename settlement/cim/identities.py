"""Whether the code of a company or resource is well formed. Who has it is another question."""

import re

from stdnum import ean
from stdnum.eu import eic

from settlement.cim.acknowledging import PARTY_CODE_LENGTH
from settlement.cim.codes import EIC, GS1, SCHEMES, Coded
from settlement.cim.reading import ID_LENGTH
from settlement.entry.identifiers import Identifier, read_identifier
from settlement.reading.fields import read_name
from settlement.reading.words import listed, quoted


def of_market_code(code: str) -> Coded:
    return Coded(GS1 if code.isdigit() else EIC, code)


def company_code(code: Coded) -> Coded:
    """Return the code in the form in which it is stored, or raise a ValueError."""
    if code.scheme not in (EIC, GS1):
        return _national(code, PARTY_CODE_LENGTH)
    found = of_market_code(read_identifier(Identifier.MARKET_CODE, code.value))
    if found.scheme != code.scheme:
        raise ValueError(f"{quoted(code.value)} belongs under the coding scheme {found.scheme}.")
    return found


def resource_code(code: Coded) -> Coded:
    """As `company_code`, for an object or station group."""
    value = code.value.upper()
    if code.scheme == EIC:
        if not (value.isascii() and len(value) == 16 and eic.is_valid(value)):
            raise ValueError(
                f"{quoted(code.value)} is not an EIC: 16 characters, the last a check character."
            )
    elif code.scheme == GS1:
        is_shaped = re.fullmatch("[0-9]{13}|[0-9]{18}", value)
        if not (is_shaped and ean.calc_check_digit(value[:-1]) == value[-1]):
            raise ValueError(
                f"{quoted(code.value)} is not a GS1 code: 13 or 18 digits, the last a check digit."
            )
    else:
        return _national(code, ID_LENGTH)
    return Coded(code.scheme, value)


def _national(code: Coded, length: int) -> Coded:
    if code.scheme not in SCHEMES:
        known = listed(SCHEMES, "or")
        raise ValueError(f"The coding scheme {quoted(code.scheme)} is not known. Use {known}.")
    if len(value := read_name(code.value)) > length:
        raise ValueError(f"{quoted(value)} is too long. Use at most {length} characters.")
    return Coded(code.scheme, value)
