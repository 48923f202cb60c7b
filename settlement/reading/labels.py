"""Reads names and codes."""

import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

from settlement.codes import ZONE_EIC
from settlement.reading.columns import CodeColumn
from settlement.reading.words import listed, plain, quoted, squeeze, trim, with_leading_minus

_MAX_NAME_LENGTH = 200
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NULL|NUM|SPILL)!|NAME\?|SAKNAS!)")
# The two ways in which a CSV file keeps a spreadsheet from working a text out.
_KEPT_AS_TEXT = re.compile(r"""'([=+@-].*)|="([^"]*)\"""")
_NEIGHBOUR_EIC = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "DE": "10Y1001A1001A83F",
    "DE-LU": "10Y1001A1001A82H",
    "EE": "10Y1001A1001A39I",
    "FR": "10YFR-RTE------C",
    "GB": "10YGB----------A",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "NL": "10YNL----------L",
    "PL": "10YPL-AREA-----S",
}
_SYNONYMS = {
    **{zone: (eic,) for zone, eic in (ZONE_EIC | _NEIGHBOUR_EIC).items()},
    **{f"SE{n}": (ZONE_EIC[f"SE{n}"], f"SN{n}") for n in range(1, 5)},
    "up": ("1", "+1"),
    "down": ("-1",),
    "none": ("0", "ingen"),
    "yes": ("y", "ja", "true", "sant", "1"),
    "no": ("n", "nej", "nei", "false", "falskt", "0"),
}
_DIRECTION_WORDS = {"up": ("upp", "opp", "op"), "down": ("ned", "ner")}
_NUMERIC_CODE = re.compile(r"([+-]?\d+)(?:[.,]0+)?(?:e[+-]?0+)?", re.IGNORECASE)


def parse_name(text: str) -> str:
    """Return a name, id or label in the one form in which it is compared."""
    name = unicodedata.normalize("NFC", trim(text))
    if kept := _KEPT_AS_TEXT.fullmatch(name):
        name = kept[1] or trim(kept[2]) or name
    if _CONTROL.search(name):
        raise ValueError(f"{quoted(name)} holds a line break or control character. Remove it.")
    if "\ufffd" in name:
        raise ValueError(f"{quoted(name)} has lost a letter. Type it again and save as UTF-8.")
    if _SPREADSHEET_ERROR.fullmatch(name):
        raise ValueError(f"{quoted(name)} is a spreadsheet's error. Give the text itself.")
    if len(name) > _MAX_NAME_LENGTH:
        raise ValueError(f"{quoted(name)} is too long. Use at most {_MAX_NAME_LENGTH} characters.")
    return name


def likeness(name: str) -> str:
    """Return what two spellings of one name have in common.

    >>> likeness("Älv  Kraft AB.") == likeness("ÄLVKRAFT ab")
    True
    """
    if not name.isascii():
        with suppress(UnicodeError):  # UTF-8 that was opened as Windows-1252 and saved again.
            name = name.encode("cp1252").decode()
    return "".join(unicodedata.normalize("NFKC", plain(name)).casefold().split()).rstrip(".")


def parse_code(text: str, column: CodeColumn) -> str:
    """Return the member of the column's choices that the text means."""
    word = squeeze(text[:_MAX_NAME_LENGTH])
    if number := _NUMERIC_CODE.fullmatch(with_leading_minus(plain(text))):
        word = number[1]
    elif not any(map(str.isalpha, word)):
        word = ""  # In a figure such as (1) or 0.1 the punctuation matters.
    code = _spellings(column.choices, type(column.choices[0])).get(word)
    if code is None:
        raise ValueError(f"{quoted(text)} is not known here. Use {listed(column.choices, 'or')}.")
    return code


@lru_cache(maxsize=256)
def _spellings(choices: tuple[str, ...], _kind: type) -> dict[str, str]:
    # Members of two enums are equal if their texts are, so the kind is part of the cache's key.
    spellings = {}
    for code in choices:
        stem, _, last = code.rpartition("_")
        nordic = [stem + word for word in _DIRECTION_WORDS.get(last, ())]
        for spelling in (*nordic, *_SYNONYMS.get(code, ())):
            spellings[squeeze(spelling)] = code
    return spellings | {squeeze(code): code for code in choices}
