"""Units and clocks, as a heading, a row of units or a cell names them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo

from settlement.periods import MARKET_TIME, SWEDISH_NORMAL_TIME
from settlement.reading.columns import NumberColumn
from settlement.reading.words import quoted, squeeze

_CROWNS = ("SEK", "DKK", "NOK")
# Each word's currencies, and its power of ten.
_MONEY = {
    **dict.fromkeys(("eur", "euro", "euros", "€"), (("EUR",), 0)),
    **dict.fromkeys(("c", "ct", "cent", "cents"), (("EUR",), -2)),
    **dict.fromkeys(("kr", "kroner", "kronor"), (_CROWNS, 0)),
    **dict.fromkeys(("öre", "øre", "ore"), (_CROWNS, -2)),
    **{code.lower(): ((code,), 0) for code in (*_CROWNS, "USD", "GBP", "CHF", "PLN")},
    "$": (("USD",), 0),
    "£": (("GBP",), 0),
}
_PREFIX_POWERS = {"": -6, "k": -3, "m": 0, "g": 3, "t": 6}
_UNIT = re.compile(
    rf"(?:in)?(?P<money>{'|'.join(map(re.escape, _MONEY))})?(?:per|pr)?"
    r"(?:(?P<prefix>[kmgt]?)(?P<base>wh|w)(?P<hourly>(?:per|and)?(?:hour|h))?|(?P<other>hz|%))?"
)
_CLOCK = re.compile(
    r"(?:datetime|timestamp|time|tid)?(?:iso8601|iso)?(?:y{2,4}m{2}d{2}|d{2}m{2}y{2,4})?"
    r"(?:t?hhmm(?:ss)?)?(?:in)?(?:(?P<utc>utc|gmt|z)(?:(?P<hours>[+-]\d\d?)(?P<minutes>[0-5]\d)?)?"
    r"|(?P<normal>snt|normaltid|svensknormaltid)"
    r"|(?P<market>cet|cetcest|cest|local|lokal|market|sweden|swedish|se|dk|no"
    r"|(?:europe)?(?:stockholm|oslo|copenhagen)))?(?:time|tid)?"
)
_NO_UNIT = ("", "optional", "required", "number", "decimal")


def is_unit(text: str) -> bool:
    found = _UNIT.fullmatch(squeeze(text))
    return bool(found and any(found.groups()))


def unit_power(text: str, column: NumberColumn, currency: str) -> int:
    """Return the power of ten that takes a figure in this unit to the column's own."""
    word = squeeze(text)
    if word in _NO_UNIT:
        return 0
    unit = _UNIT.fullmatch(word)
    power = _power(unit, column.unit, currency) if unit and any(unit.groups()) else None
    if power is None:
        wanted = currency + column.unit if column.unit.startswith("/") else column.unit
        advice = f"Give the figures in {wanted}." if wanted else "Give a bare number."
        raise ValueError(f"The unit {quoted(text)} does not fit this column. {advice}")
    return power


def _power(unit: re.Match[str], wanted: str, currency: str) -> int | None:
    currencies, money_power = _MONEY.get(unit["money"], ((currency,), 0))
    size_power = _PREFIX_POWERS.get(unit["prefix"], 0)
    if currency not in currencies:
        return None
    if unit["other"]:
        fits = not unit["money"] and wanted == {"hz": "Hz", "%": ""}[unit["other"]]
        return -2 * (unit["other"] == "%") if fits else None
    if not wanted:
        return None if money_power or size_power else 0
    if wanted.startswith("/"):
        # A capacity price is per MW and hour, which some write as per MWh.
        fits = wanted == "/MW" or unit["base"] != "w"
        return money_power - size_power if fits else None
    base = "w" if unit["base"] == "wh" and unit["hourly"] else unit["base"]
    return size_power if not unit["money"] and f"m{base}" == wanted.lower() else None


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(squeeze(text)))


def named_clock(text: str) -> tzinfo | None:
    """Return the clock that a heading names, if it names any (TIME-2)."""
    word = squeeze(text)
    if word in _NO_UNIT:
        return None
    clock = _CLOCK.fullmatch(word)
    if not clock or abs(int(clock["hours"] or 0)) > 14:
        raise ValueError(
            f"{quoted(text)} is not a known time zone. Write UTC, UTC+1 or CET/CEST, or give "
            "each time its offset."
        )
    if clock["hours"]:
        minutes = int(clock["hours"][0] + (clock["minutes"] or "0"))
        return timezone(timedelta(hours=int(clock["hours"]), minutes=minutes))
    if clock["utc"]:
        return UTC
    return SWEDISH_NORMAL_TIME if clock["normal"] else MARKET_TIME if clock["market"] else None
