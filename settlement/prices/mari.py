"""Prices from the results of MARI, the European mFRR platform (PRICE-7, PRICE-9)."""

from settlement.basis.rows import Mari
from settlement.case import Case
from settlement.codes import Direction
from settlement.money import divide, format_cents, format_mega
from settlement.periods import format_local
from settlement.prices.period import PeriodPrice, Prices, apply_event


def mari_prices(case: Case) -> Prices:
    prices: Prices = {}
    for zone, period in sorted(case.day_ahead):
        price = apply_event(case, _ordinary_price(case, zone, period))
        pair = (price.imbalance_cents, price.day_ahead_cents)
        prices[zone, period] = price._replace(up_cents=max(pair), down_cents=min(pair))
    return prices


def direct_cents(row: Mari, direction: Direction) -> int | None:
    """Return the direct price, which is at least as good as the scheduled one."""
    cents = row.direct_up_cents if direction is Direction.UP else row.direct_down_cents
    if cents is None or row.scheduled_cents is None:
        return cents
    return direction.best(cents, row.scheduled_cents)


def _ordinary_price(case: Case, zone: str, period: int) -> PeriodPrice:
    imbalance = day_ahead = case.day_ahead[zone, period].price_cents
    direction = Direction.NONE
    why = "No satisfied demand counts, so the day-ahead price applies."
    if row := case.mari.get((zone, period)):
        direction = Direction.of(
            (row.scheduled_wh or 0) + (row.direct_up_wh or 0) - (row.direct_down_wh or 0)
        )
        if counted := _counted(case, row, period, direction):
            mean = divide(sum(wh * cents for wh, cents in counted), sum(wh for wh, _ in counted))
            imbalance = direction.best(mean, day_ahead)
            parts = " and ".join(f"{format_mega(wh)} MWh at {format_cents(c)}" for wh, c in counted)
            why = (
                f"The zone's demand points {direction}. The weighted mean of {parts} is "
                f"{format_cents(mean)}, and the {'higher' if direction.sign > 0 else 'lower'} of "
                "that and the day-ahead price applies."
            )
    return PeriodPrice(
        zone, period, direction, day_ahead, day_ahead, day_ahead, imbalance, "PRICE-7", why
    )


def _counted(case: Case, row: Mari, period: int, direction: Direction) -> list[tuple[int, int]]:
    """Return the volumes that count, each with its price."""
    if direction is Direction.NONE:
        return []
    volumes = []
    scheduled_wh = row.scheduled_wh or 0
    if Direction.of(scheduled_wh) is direction and row.scheduled_direction is direction:
        volumes.append((abs(scheduled_wh), row.scheduled_cents, "scheduled_price"))
    if direct_wh := (row.direct_up_wh if direction is Direction.UP else row.direct_down_wh):
        volumes.append((direct_wh, direct_cents(row, direction), f"direct_{direction}_price"))
    for wh, cents, column in volumes:
        if cents is None:
            case.report.refuse(
                f"{format_mega(wh)} MWh count in {row.zone} at {format_local(period)}, "
                "but have no price. Give the price.",
                row.origin,
                column,
                "PRICE-7",
            )
    return [(wh, cents) for wh, cents, _ in volumes if cents is not None]
