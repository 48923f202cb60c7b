"""Norwegian charges for mFRR and mFRR-D that was ordered and not delivered (ENE-3, ENE-4)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from settlement import activated
from settlement.basis.rows import Activation
from settlement.case import CONTEXT_DAYS, Case
from settlement.charges.capacity import PAID_BY_PARTY, daily_payments_cents, top_price_step
from settlement.charges.energy import reported_fulfilment
from settlement.codes import Cause, Charge, Product, Reserve
from settlement.lines import Line, Step, factor_step, money_step, mwh_step
from settlement.money import amount_cents, format_exact, round_half_away
from settlement.parameters import ParameterValues
from settlement.periods import HOUR_S, QUARTER_S, days_between, delivery_day, period_start
from settlement.prices.period import Prices

_ByDay = tuple[str, str, Product, date]


class _Failure(NamedTuple):
    activation: Activation
    share: Fraction
    steps: tuple[Step, ...]

    def line(
        self,
        rule: str,
        start: int,
        wh: int,
        price_cents: Fraction | int | None,
        cents: int,
        *steps: Step,
        parameters: tuple[str, ...] = (),
    ) -> Line:
        return Line(
            party=self.activation.bsp,
            zone=self.activation.zone,
            charge=Charge.FAILED_ACTIVATION,
            product=self.activation.product,
            start=start,
            quantity=wh,
            price_cents=price_cents,
            amount_cents=-cents,
            rule=rule,
            subject=f"Activation {self.activation.id}",
            steps=(*self.steps, *steps, PAID_BY_PARTY),
            parameters=parameters,
        )


def failure_lines(case: Case, prices: Prices) -> Iterator[Line]:
    payments = daily_payments_cents(case)
    taken: dict[_ByDay, Fraction] = defaultdict(Fraction)
    for activation in sorted(case.performed(), key=lambda row: (row.start, row.id)):
        fulfilment, steps = reported_fulfilment(case, activation)
        if activation.product.reserve is Reserve.AFRR or fulfilment >= 1:
            continue
        failure = _Failure(activation, min(Fraction(1), 1 - fulfilment), steps)
        if (
            activation.product.reserve is Reserve.MFRR_D
            and activation.cause is not Cause.GRID
            and _is_obliged(case, activation, activation.start)
        ):
            yield _clawback_line(case, failure, payments, taken)
        else:
            yield from _penalty_lines(case, failure)


def _is_obliged(case: Case, activation: Activation, instant: int) -> bool:
    hour = period_start(instant, HOUR_S)
    return case.ledger.obligation_w((activation.bsp, activation.zone, activation.product, hour)) > 0


def _factor(
    activation: Activation, obliged: bool, parameters: ParameterValues
) -> tuple[Fraction | int, str]:
    label = "with an obligation" if obliged else "without an obligation"
    if activation.cause is Cause.GRID:
        return int(obliged), f"caused by the grid and {label}"
    if obliged and activation.product.reserve is Reserve.MFRR:
        return parameters["obliged_failure_factor"], label
    return parameters["failure_factor"], label


def _penalty_lines(case: Case, failure: _Failure) -> Iterator[Line]:
    activation = failure.activation
    for quarter in case.quarters(activation):
        block_wh = activated.block_wh(activation, quarter, QUARTER_S)
        wh = round_half_away(failure.share * block_wh)
        hour = period_start(quarter, HOUR_S)
        top = case.ledger.top_cents(activation.zone, activation.product, hour)
        obliged = _is_obliged(case, activation, quarter)
        (factor, label), parameters = case.parameters.noting(partial(_factor, activation, obliged))
        yield failure.line(
            "ENE-3",
            quarter,
            wh,
            top * factor,
            amount_cents(wh, top * factor),
            mwh_step("", "block energy", block_wh),
            factor_step("x", "undelivered share", failure.share),
            mwh_step("=", "undelivered", wh),
            top_price_step(case, top),
            factor_step("x", f"factor ({label})", factor),
            parameters=parameters,
        )


def _clawback_line(
    case: Case, failure: _Failure, payments: dict[_ByDay, int], taken: dict[_ByDay, Fraction]
) -> Line:
    activation, currency = failure.activation, case.rulebook.currency
    today = delivery_day(activation.start)
    total = Fraction()
    steps = [factor_step("", "undelivered share", failure.share)]
    for day in days_between(today - timedelta(days=CONTEXT_DAYS), today):
        key = (activation.bsp, activation.zone, activation.product, day)
        share = max(Fraction(), failure.share - taken[key])
        if paid := payments.get(key):
            label = f"{format_exact(share)} of the {format_exact(Fraction(paid, 100), 2)} for {day}"
            if taken[key]:
                label += f" ({format_exact(taken[key])} was taken before)"
            steps.append(money_step("+" if len(steps) > 1 else "", label, share * paid, currency))
            total += share * paid
        taken[key] += share
    operator = "=" if len(steps) > 1 else ""
    steps.append(money_step(operator, "capacity payments taken back", total, currency))
    start = period_start(activation.start, QUARTER_S)
    return failure.line("ENE-4", start, 0, None, round_half_away(total), *steps)
