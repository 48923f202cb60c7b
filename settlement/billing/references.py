"""Finds creditor references (ISO 11649) in what a payer wrote."""

import re

from stdnum.iso7064 import mod_97_10

from settlement.reading.words import plain

_START = re.compile(r"(?=(RF\d\d[A-Z\d]{1,21}))")
_SHORTEST = 5


def compact(text: str) -> str:
    """Banks break a message into lines and groups wherever they like."""
    return re.sub(r"[\W_]", "", plain(text).upper())


def whole_words(text: str) -> set[str]:
    """A national reference, such as an OCR or KID number, counts only where it stands alone.

    >>> sorted(whole_words("ocr: 4711-08"))
    ['471108', 'OCR', 'OCR471108']
    """
    return {compact(part) for part in (text, *re.split(r"[\s,;:]", text))} - {""}


def possible_references(text: str) -> list[str]:
    """Return all that has the right check digits, since nothing shows where a reference ends.

    >>> possible_references("Week 19, rf18 5390 0754-7034, thanks")
    ['RF18539007547034']
    """
    found = (
        run[:length]
        for run in _START.findall(compact(text).encode("ascii", "replace").decode())
        for length in range(_SHORTEST, len(run) + 1)
        if mod_97_10.is_valid(run[4:length] + run[:4])
    )
    return list(dict.fromkeys(found))
