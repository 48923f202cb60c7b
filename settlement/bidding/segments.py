"""The segments of an mFRR-D invitation, and the choice among their bids (BID-8, CLR-6)."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from settlement.codes import Code
from settlement.money import format_cents, format_trimmed
from settlement.periods import HOUR_S, day_periods, to_local


class Days(Code):
    ALL = "all"
    WEEKDAYS = "weekdays"
    WEEKENDS = "weekends"

    @property
    def label(self) -> str:
        return {"all": "Every day", "weekdays": "Mon–Fri", "weekends": "Sat–Sun"}[self]


def segment_spans(day: date, days: Days, from_hour: int, to_hour: int) -> list[tuple[int, int]]:
    """Return the runs of a day's hours in a segment. 22 to 6 is the day's own early and late ones.

    >>> [(b - a) // 3600 for a, b in segment_spans(date(2026, 10, 25), Days.WEEKENDS, 22, 6)]
    [7, 2]
    """
    if days is not Days.ALL and (day.weekday() < 5) != (days is Days.WEEKDAYS):
        return []
    spans: list[tuple[int, int]] = []
    for hour in day_periods(day, HOUR_S):
        after, before = from_hour <= to_local(hour).hour, to_local(hour).hour < to_hour
        if (after and before) if from_hour < to_hour else (after or before):
            start = spans.pop()[0] if spans and spans[-1][1] == hour else hour
            spans.append((start, hour + HOUR_S))
    return spans


class Choice(Code):
    """How staff have left the price order."""

    BY_PRICE = "by_price"
    TRAITS = "traits"
    LOCATION = "location"
    PASSED_OVER = "passed_over"

    @property
    def label(self) -> str:
        return {
            "by_price": "In price order",
            "traits": "Chosen for its properties",
            "location": "Chosen for its location",
            "passed_over": "Passed over",
        }[self]


class Candidate(NamedTuple):
    w: int
    """What is available of it."""
    min_w: int | None
    price_cents: int
    choice: Choice


class Selected(NamedTuple):
    w: int
    paid_cents: int | None
    reason: str
    """Empty where it won all that was available, or where staff's own reason applies."""


def select(candidates: Sequence[Candidate], volume_w: int) -> tuple[list[Selected], int | None]:
    """Choose among bids in order of arrival. Return each one's result, and the marginal price.

    What staff chose wins in full. The rest is bought by price, and never beyond the volume.
    """
    won_w = [c.w if c.choice in (Choice.TRAITS, Choice.LOCATION) else 0 for c in candidates]
    left_w, met_w = volume_w - sum(won_w), {}
    for place, bid in sorted(enumerate(candidates), key=lambda pair: pair[1].price_cents):
        if bid.choice is Choice.BY_PRICE:
            met_w[place] = max(0, left_w)
            if (watts := min(bid.w, left_w)) >= (bid.min_w or 1):
                won_w[place], left_w = watts, left_w - watts
    winners = (bid for bid, watts in zip(candidates, won_w, strict=True) if watts)
    price = max((b.price_cents for b in winners if b.choice is not Choice.LOCATION), default=None)
    results = []
    for place, (bid, watts) in enumerate(zip(candidates, won_w, strict=True)):
        paid = bid.price_cents if bid.choice is Choice.LOCATION else price
        is_explained = watts == bid.w or place not in met_w or bid.w < (bid.min_w or 0)
        reason = "" if is_explained else _reason(bid, watts, met_w[place], price)
        results.append(Selected(watts, paid if watts else None, reason))
    return results, price


def _reason(bid: Candidate, won_w: int, left_w: int, price_cents: int | None) -> str:
    if won_w:
        return f"Only {format_trimmed(won_w)} MW more were needed when its turn came."
    if left_w:
        return f"Its minimum of {format_trimmed(bid.min_w or 0)} MW was more than was still needed."
    if price_cents is not None and bid.price_cents > price_cents:
        asked, price = format_cents(bid.price_cents), format_cents(price_cents)
        return f"It asked {asked}, above the segment's price of {price}."
    return "The volume was met by cheaper or earlier bids, or by bids that the TSO chose."
