"""Reading typed figures: one policy for forms, grids and the API."""

from collections.abc import Sequence

from settlement.reading import fields
from settlement.reading.columns import NumberColumn


def _usual_mark(texts: Sequence[str]) -> str:
    # Kvart shows decimal points, so 1.234 is taken as shown. 1,234 has to be settled or refused.
    return "" if any("," in text for text in texts) else "."


def read_figure(text: str, column: NumberColumn, currency: str = "EUR") -> int:
    return fields.read_number(text, column, currency=currency, usual_mark=_usual_mark([text]))


def read_figures(
    texts: Sequence[str], column: NumberColumn, warn: fields.Warn, currency: str
) -> list[int | ValueError | None]:
    mark = _usual_mark(texts)
    return fields.read_numbers(texts, column, warn, currency=currency, usual_mark=mark)
