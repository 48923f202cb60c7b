"""Payment for activated energy, and the Swedish deduction from it (ENE-1, ENE-2)."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from settlement import activated
from settlement.basis.rows import Activation
from settlement.case import Case
from settlement.charges.capacity import PAID_BY_PARTY
from settlement.codes import ActivationKind, Charge, Direction, Reserve
from settlement.lines import Line, Step, factor_step, money_step, mw_step, mwh_step
from settlement.money import amount_cents, format_exact, round_half_away
from settlement.periods import HOUR_S, overlap_s
from settlement.prices.merit_order import bid_cents
from settlement.prices.period import PeriodPrice, Prices
from settlement.rulebook import Quote

_MARKUPS = {
    ActivationKind.PERIOD_SHIFT: ("period_shift_markup", "markup for a period shift"),
    ActivationKind.FASTER: ("faster_activation_markup", "markup for faster activation"),
}


def direction_quote(direction: Direction, price: PeriodPrice) -> Quote:
    return Quote(price.of(direction), f"{direction} price")


def bid_quote(activation: Activation) -> Quote:
    return Quote(bid_cents(activation), "bid")


def best_quote(case: Case, activation: Activation, market: Quote | None) -> Quote:
    """Return the better of the market's price and the bid with its markup."""
    unit, direction = case.rulebook.unit("/MWh"), activation.product.direction
    bid = bid_quote(activation)
    steps = [money_step("", bid.label, bid.cents, unit)]
    if activation.kind in _MARKUPS:
        name, label = _MARKUPS[activation.kind]
        markup = case.parameters.cents(name)
        bid = Quote(bid.cents + direction.sign * markup, "improved bid", parameters=(name,))
        steps.append(money_step("+" if direction.sign > 0 else "-", label, markup, unit))
        steps.append(money_step("=", bid.label, bid.cents, unit))
    if market is None:
        return bid._replace(steps=tuple(steps))
    steps.append(money_step("", market.label, market.cents, unit))
    label = f"the {'higher' if direction.sign > 0 else 'lower'} price"
    return Quote(direction.best(bid.cents, market.cents), label, tuple(steps), bid.parameters)


def marginal_energy_price(case: Case, activation: Activation, price: PeriodPrice) -> Quote:
    """The price of mFRR energy where the terms say nothing else."""
    return best_quote(case, activation, direction_quote(activation.product.direction, price))


def energy_lines(case: Case, prices: Prices) -> Iterator[Line]:
    for activation in case.performed():
        yield from _energy_lines(case, prices, activation)


def _energy_lines(case: Case, prices: Prices, activation: Activation) -> Iterator[Line]:
    period_s, product = case.rulebook.period_s, activation.product
    for period in case.periods(activation):
        if (price := prices.get((activation.zone, period))) is None:
            continue
        if product.reserve is Reserve.AFRR:
            quote = direction_quote(product.direction, price)
        elif product.reserve is Reserve.MFRR_D:
            quote = bid_quote(activation)
        else:
            quote = case.rulebook.energy_price(case, activation, price)
        wh = product.direction.sign * activated.block_wh(activation, period, period_s)
        seconds = overlap_s(activation.start, activation.end, period, period_s)
        length = f"{seconds} s" if seconds % 60 else f"{seconds // 60} min"
        yield Line(
            party=activation.bsp,
            zone=activation.zone,
            charge=Charge.ENERGY,
            product=product,
            start=period,
            quantity=wh,
            price_cents=quote.cents,
            amount_cents=amount_cents(wh, quote.cents),
            rule="ENE-1",
            subject=f"Activation {activation.id}",
            steps=(
                *quote.steps,
                mw_step("", f"ordered {product.direction}", product.direction.sign * activation.w),
                Step("x", f"{length} in the period", format_exact(Fraction(seconds, HOUR_S)), "h"),
                mwh_step("=", "block energy", wh),
                money_step("x", quote.label, quote.cents, case.rulebook.unit("/MWh")),
            ),
            parameters=quote.parameters,
        )


def reported_fulfilment(case: Case, activation: Activation) -> tuple[Fraction, tuple[Step, ...]]:
    """Return the delivered share of the whole order, and how it comes about."""
    delivered_wh = case.delivered_wh(activation)
    if delivered_wh is None:
        return Fraction(1), ()
    ordered_wh = activated.total_block_wh(activation, case.rulebook.period_s)
    share = activated.fulfilment(delivered_wh, ordered_wh)
    return share, (
        mwh_step("", "delivered in all", delivered_wh),
        mwh_step("/", "ordered in all", ordered_wh),
        factor_step("=", "fulfilment", share),
    )


def deduction_lines(case: Case, prices: Prices) -> Iterator[Line]:
    lower, upper = case.parameters["delivery_lower"], case.parameters["delivery_upper"]
    band = f"{format_exact(lower, 2)} to {format_exact(upper, 2)}"
    for activation in case.performed():
        fulfilment, steps = reported_fulfilment(case, activation)
        if not steps or lower <= fulfilment <= upper:
            continue
        share = min(Fraction(1), abs(1 - fulfilment))
        for line in _energy_lines(case, prices, activation):
            size_cents = abs(line.amount_cents)
            yield replace(
                line,
                charge=Charge.DEDUCTION,
                quantity=0,
                price_cents=None,
                amount_cents=-round_half_away(share * size_cents),
                rule="ENE-2",
                parameters=("delivery_lower" if fulfilment < lower else "delivery_upper",),
                steps=(
                    *steps,
                    money_step("", "size of the energy line", size_cents, case.rulebook.currency),
                    factor_step("x", f"deviation from 1 (fulfilment is outside {band})", share),
                    PAID_BY_PARTY,
                ),
            )
