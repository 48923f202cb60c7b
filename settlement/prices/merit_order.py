"""Prices from the activated bids, or from published results (PRICE-1 to PRICE-6)."""

from collections import defaultdict

from settlement.activated import block_wh
from settlement.basis.rows import Activation, Regulation
from settlement.case import Case
from settlement.codes import ActivationKind, Direction, Purpose, Reserve
from settlement.money import divide, format_cents
from settlement.periods import format_local, overlap_s
from settlement.prices.period import PeriodPrice, Prices, apply_event

_UP, _DOWN, _NONE = Direction.UP, Direction.DOWN, Direction.NONE


def sets_price(case: Case, activation: Activation, period: int) -> bool:
    """PRICE-1."""
    rulebook = case.rulebook
    return (
        activation.product.reserve in (Reserve.MFRR, Reserve.MFRR_D)
        and activation.kind in (ActivationKind.SCHEDULED, ActivationKind.DIRECT)
        and activation.purpose is Purpose.BALANCING
        and overlap_s(activation.start, activation.end, period, rulebook.period_s)
        >= rulebook.price_setting_overlap_s
    )


def bid_cents(activation: Activation) -> int:
    assert activation.price_cents is not None, "only aFRR is activated without a bid"
    return activation.price_cents


def merit_order_prices(case: Case) -> Prices:
    setting: dict[tuple[str | None, int], list[Activation]] = defaultdict(list)
    skipped: dict[tuple[str, int], list[Activation]] = defaultdict(list)
    for activation in case.basis.activations:
        for period in case.periods(activation):
            if sets_price(case, activation, period):
                setting[_area(case, activation.zone, period), period].append(activation)
            elif activation.kind is ActivationKind.SKIPPED and activation.price_cents is not None:
                skipped[activation.zone, period].append(activation)

    prices: Prices = {}
    differing: list[tuple[Regulation, PeriodPrice]] = []
    undirected: list[Regulation] = []
    for key in sorted(case.day_ahead):
        zone, period = key
        counted = setting.get((_area(case, zone, period), period), [])
        published = case.regulation.get(key)
        if key in skipped and not (published and published.is_result):
            counted = _before_skipped(counted, skipped[key])
        price = _period_price(case, zone, period, counted, published)
        if published and published.imbalance_cents is not None:
            if published.imbalance_cents != price.imbalance_cents and not case.event(zone, period):
                differing.append((published, price))
            price = _with_published_imbalance(price, published.imbalance_cents)
        elif published and not published.is_result:
            undirected.append(published)
        prices[key] = apply_event(case, price)
    _warn(case, differing, undirected)
    return prices


def _area(case: Case, zone: str, period: int) -> str | None:
    row = case.price_areas.get((zone, period))
    return row.area if row else None


def _before_skipped(counted: list[Activation], skipped: list[Activation]) -> list[Activation]:
    """PRICE-4."""
    first_skipped: dict[Direction, int] = {}
    for bid in sorted(skipped, key=_place_in_order):
        first_skipped.setdefault(bid.product.direction, _place_in_order(bid))
    return [
        activation
        for activation in counted
        if (limit := first_skipped.get(activation.product.direction)) is None
        or _place_in_order(activation) < limit
    ]


def _place_in_order(activation: Activation) -> int:
    """Up bids are taken from the lowest price, and down bids from the highest."""
    return activation.product.direction.sign * bid_cents(activation)


def _period_price(
    case: Case, zone: str, period: int, counted: list[Activation], published: Regulation | None
) -> PeriodPrice:
    day_ahead = case.day_ahead[zone, period].price_cents
    ups, downs = (_mfrr_bids(counted, direction) for direction in (_UP, _DOWN))
    if published:
        up = day_ahead if published.up_cents is None else published.up_cents
        down = day_ahead if published.down_cents is None else published.down_cents
    else:
        up, down = max([day_ahead, *ups]), min([day_ahead, *downs])
    if published and published.is_result:
        direction = published.direction or _NONE
        why = f"The published direction is {direction}"
    else:
        period_s = case.rulebook.period_s
        direction = Direction.of(
            sum(a.product.direction.sign * block_wh(a, period, period_s) for a in counted)
        )
        why = f"The net direction of the price area's balancing activations is {direction}"

    imbalance = up if direction is _UP else down if direction is _DOWN else day_ahead
    name = "day-ahead price" if direction is _NONE else f"{direction} price"
    if direction is not _NONE and (rival := case.rulebook.rival):
        best = direction.best(imbalance, *rival.prices_cents(direction, counted, published))
        if best != imbalance:
            imbalance, name = best, f"{rival.name}, which goes beyond the {name},"
    avoided = divide(min(ups) + max(downs), 2) if ups and downs else None
    why = f"{why}, so the {name} applies."
    return PeriodPrice(
        zone, period, direction, day_ahead, up, down, imbalance, "PRICE-6", why, avoided
    )


def _mfrr_bids(counted: list[Activation], direction: Direction) -> list[int]:
    return [
        bid_cents(activation)
        for activation in counted
        if activation.product.reserve is Reserve.MFRR and activation.product.direction is direction
    ]


def _with_published_imbalance(price: PeriodPrice, cents: int) -> PeriodPrice:
    if cents == price.imbalance_cents:
        return price._replace(rule="PRICE-5")
    why = "The published imbalance price applies, in place of the direction's price."
    return price._replace(imbalance_cents=cents, rule="PRICE-5", why=why)


def _warn(
    case: Case, differing: list[tuple[Regulation, PeriodPrice]], undirected: list[Regulation]
) -> None:
    if differing:
        row, price = differing[0]
        case.report.warn(
            f"In {len(differing)} period(s) the published imbalance price differs from what the "
            f"direction gives, and is used. First: {price.zone} at {format_local(price.start)}, "
            f"{format_cents(row.imbalance_cents or 0)} against "
            f"{format_cents(price.imbalance_cents)}.",
            row.origin,
            "imbalance_price",
            "PRICE-5",
        )
    if undirected:
        case.report.warn(
            f"{len(undirected)} period(s) have up and down prices but no published direction. "
            "The activations decide it, and without any the imbalance price is the day-ahead "
            "price. Add the published imbalance prices.",
            undirected[0].origin,
            rule="PRICE-5",
        )
