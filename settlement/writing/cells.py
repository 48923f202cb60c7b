"""Values as the clean form writes them."""

from typing import Any

from settlement.money import format_fixed
from settlement.periods import format_utc
from settlement.reading.columns import Column, NumberColumn, TimeColumn

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def format_cell(column: Column, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(column, TimeColumn):
        return format_utc(value)
    if isinstance(column, NumberColumn):
        return format_fixed(value, column.decimals)
    return str(value)


def looks_like_formula(text: str) -> bool:
    """Whether a spreadsheet that opens a CSV file would compute the text instead of showing it."""
    return text.startswith(_FORMULA_STARTS)
