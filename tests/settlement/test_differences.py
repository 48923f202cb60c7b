"""What differs between two bases."""

from datetime import date

from settlement.insight.differences import Side, changed_inputs
from settlement.periods import format_local
from settlement.rulebooks import get_rulebook
from tests import bases

DAY = date(2026, 6, 24)


def changes(before, after, days=(DAY, DAY)):
    sides = (
        Side(bases.basis("se-2024", *rows), get_rulebook("se-2024"), day)
        for rows, day in zip((before, after), days, strict=True)
    )
    return [
        (c.file, format_local(c.start)[5:16], (c.end - c.start) // 60, c.before, c.after)
        for c in changed_inputs(*sides)
    ]


def test_it_does_not_matter_how_rows_are_cut():
    whole = [bases.day_ahead(50), bases.energy("sale", 2, "10:00 10:30"), bases.award("mfrr_up", 5)]
    cut = [
        *(bases.day_ahead(50, when) for when in ("10:00 10:15", "10:15 11:00")),
        *(bases.energy("sale", 1, when) for when in ("10:00 10:15", "10:15 10:30")),
        *(bases.award("mfrr_up", mw) for mw in (2, 3)),
    ]
    assert changes(whole, cut) == []


def test_a_price_that_changed_for_an_hour_is_one_change():
    assert changes([bases.day_ahead(0)], [bases.day_ahead(-1)]) == [
        ("day_ahead", "06-24T10:00", 60, "0.00", "-1.00")
    ]


def test_a_zero_is_not_the_same_as_no_value():
    assert changes([], [bases.energy("sale", 0)]) == [("energy", "06-24T10:00", 15, "", "0")]


def test_special_awards_that_swap_prices_differ():
    def awards(*prices):
        return [
            bases.award("mfrr_up", n, auction="special", price=p) for n, p in enumerate(prices, 1)
        ]

    assert [change[3:] for change in changes(awards(10, 20), awards(20, 10))] == [
        ("1", "2"),
        ("2", "1"),
    ]


def test_of_two_days_only_the_repeated_hour_has_no_counterpart():
    days = date(2026, 10, 25), date(2026, 10, 26)
    long, usual = (
        [bases.day_ahead(50, f"2026-10-{n}T00:00 2026-10-{n + 1}T00:00")] for n in (25, 26)
    )

    assert changes(long, usual, days) == [("day_ahead", "10-25T02:00", 60, "50.00", "")]
    assert changes(usual, long, days[::-1]) == [("day_ahead", "10-25T02:00", 60, "", "50.00")]
