from datetime import date, timedelta
from typing import Any

from portal.core.series import as_optional, blank
from portal.markets.calendar import Calendar
from portal.markets.prices import PRICE_FILES, PriceKey, StoredPrices
from settlement.rulebook import Rulebook
from settlement.rulebooks import get_rulebook


def rulebook_terms(calendar: Calendar) -> list[dict[str, Any]]:
    next_starts = [term.since for term in calendar.terms[1:]]
    return [
        {
            "id": term.pk,
            "rulebook": term.rulebook,
            "title": (book := get_rulebook(term.rulebook)).title,
            "currency": book.currency,
            "minutes": book.period_s // 60,
            "since": term.since,
            "last_day": following - timedelta(days=1) if following else None,
        }
        for term, following in zip(calendar.terms, [*next_starts, None], strict=False)
    ]


def energy_price_keys(rulebook: Rulebook, zone: str) -> list[PriceKey]:
    """Return the series from which the rulebook takes a zone's energy prices."""
    return [
        PriceKey(name, column.name, zone)
        for name in ("day_ahead", rulebook.price_file)
        for column in PRICE_FILES[name].value_columns
        if not column.name.startswith("afrr") or rulebook.rival
    ]


def quarter_values(stored: StoredPrices, key: PriceKey, day: date) -> list[Any]:
    series = stored.get((key, day))
    return key.decode(as_optional(series.values if series else blank(day)))
