"""How much of what a party has posted its net debt takes up."""

WARNING_PERCENT, FULL_PERCENT = 80, 100


def used_percent(debt_cents: int, posted_cents: int) -> int | None:
    """Round down, so that 80 is shown only once it is reached. None is debt without collateral.

    >>> used_percent(7_999, 10_000), used_percent(0, 0), used_percent(1, 0)
    (79, 0, None)
    """
    if debt_cents <= 0:
        return 0
    return debt_cents * 100 // posted_cents if posted_cents else None


def warning_level(debt_cents: int, posted_cents: int) -> int:
    """Return the highest percentage with a warning that has been reached, or 0."""
    percent = used_percent(debt_cents, posted_cents)
    if percent is None or percent >= FULL_PERCENT:
        return FULL_PERCENT
    return WARNING_PERCENT if percent >= WARNING_PERCENT else 0
