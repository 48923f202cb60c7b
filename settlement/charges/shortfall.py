"""Capacity that was owed and not available (CAP-3 to CAP-5)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from settlement.basis.rows import Availability
from settlement.case import Case
from settlement.charges.capacity import PAID_BY_PARTY, daily_payments_cents, top_price_step
from settlement.codes import Charge, Product, Reserve
from settlement.lines import Line, Step, factor_step, money_step, mw_step, mwh_step
from settlement.money import amount_cents, format_trimmed, round_half_away
from settlement.periods import HOUR_S, clock_label, day_start, delivery_day, period_start
from settlement.prices.period import Prices


class Shortfall(NamedTuple):
    """What one party bears of one quarter's report."""

    party: str
    report: Availability
    quarter: int
    w: Fraction | int
    label: str


def shortfalls(case: Case) -> Iterator[Shortfall]:
    for (bsp, zone, product, quarter), report in case.availability.items():
        holding = (bsp, zone, product, period_start(quarter, HOUR_S))
        owed_w = case.ledger.obligation_w(holding)
        missing_w = owed_w - report.w
        if missing_w <= 0 or zone not in case.rulebook.zones:
            continue
        time = clock_label(quarter)
        owed, available = format_trimmed(owed_w), format_trimmed(report.w)
        label = f"missing at {time} ({owed} owed less {available} available"
        given_w = _given_w(case, holding)
        if received_w := sum(given_w.values()):
            passed_w = min(missing_w, received_w)
            missing_w -= passed_w
            label += f" less {format_trimmed(passed_w)} borne by those who transferred"
            for giver, w in given_w.items():
                share_w = Fraction(passed_w * w, received_w)
                shared = f"share of what a receiver missed at {time} (CAP-5)"
                yield Shortfall(giver, report, quarter, share_w, shared)
        if missing_w:
            yield Shortfall(bsp, report, quarter, missing_w, label + ")")


def _given_w(case: Case, receiver: tuple[str, str, Product, int]) -> dict[str, int]:
    given_w: dict[str, int] = defaultdict(int)
    if case.rulebook.givers_bear_shortfall:
        for transfer in case.ledger.received.get(receiver, ()):
            if transfer.w:
                given_w[transfer.from_bsp] += transfer.w
    return given_w


def base_price(case: Case, zone: str, product: Product, hour: int) -> tuple[int, bool]:
    """Return the price before its factor, and whether a special purchase raised it."""
    top = case.ledger.top_cents(zone, product, hour)
    special = case.ledger.special_cents(product, hour) if product.reserve is Reserve.FCR else None
    return (special, True) if special is not None and special > top else (top, False)


def shortfall_lines(case: Case) -> Iterator[Line]:
    groups: dict[tuple[str, str, Product, int, Fraction | int], list[Shortfall]] = defaultdict(list)
    for part in shortfalls(case):
        zone, product = part.report.zone, part.report.product
        hour = period_start(part.quarter, HOUR_S)
        unit_cents = base_price(case, zone, product, hour)[0] * _factor(case, part)[0]
        groups[part.party, zone, product, hour, unit_cents].append(part)

    for (party, zone, product, hour, unit_cents), parts in groups.items():
        parts.sort(key=lambda part: (part.quarter, part.label, part.w, part.report.cause or ""))
        price, special = base_price(case, zone, product, hour)
        price_step = top_price_step(case, price)
        if special:
            price_step = price_step._replace(label="dearest special purchase")
        factor, parameters = _factor(case, parts[0])
        missing_w = sum(part.w for part in parts)
        wh = round_half_away(Fraction(missing_w, 4))
        causes = sorted({part.report.cause or "no cause given" for part in parts})
        yield Line(
            party=party,
            zone=zone,
            charge=Charge.SHORTFALL,
            product=product,
            start=hour,
            quantity=wh,
            price_cents=unit_cents,
            amount_cents=-amount_cents(wh, unit_cents),
            rule="CAP-3",
            subject="Availability report",
            steps=(
                *(mw_step("+" if n else "", part.label, part.w) for n, part in enumerate(parts)),
                *[mw_step("=", "sum over the quarters", missing_w)] * (len(parts) > 1),
                Step("x", "length of a quarter", "0.25", "h"),
                mwh_step("=", "missing", wh),
                price_step,
                factor_step("x", f"factor ({' or '.join(causes)})", factor),
                PAID_BY_PARTY,
            ),
            parameters=parameters,
        )


def _factor(case: Case, part: Shortfall) -> tuple[Fraction | int, tuple[str, ...]]:
    report = part.report
    return case.parameters.noting(
        partial(case.rulebook.shortfall_factor, report.product, report.cause)
    )


def relief_lines(case: Case, prices: Prices) -> Iterator[Line]:
    """CAP-4: a day's mFRR shortfalls cost no more than its mFRR capacity brought in."""
    charged: dict[tuple[str, str, date], int] = defaultdict(int)
    paid: dict[tuple[str, str, date], int] = defaultdict(int)
    received: dict[tuple[str, str, date], int] = defaultdict(int)
    for line in shortfall_lines(case):
        if line.product and line.product.reserve is Reserve.MFRR:
            charged[line.party, line.zone, delivery_day(line.start)] -= line.amount_cents
    for (bsp, zone, product, day), cents in daily_payments_cents(case).items():
        if product.reserve is Reserve.MFRR:
            paid[bsp, zone, day] += cents
    for (bsp, zone, product, hour), transfers in case.ledger.received.items():
        if product.reserve is Reserve.MFRR:
            top = case.ledger.top_cents(zone, product, hour)
            received[bsp, zone, delivery_day(hour)] += sum(
                amount_cents(t.w, top) for t in transfers
            )

    currency = case.rulebook.currency
    for key, cents in charged.items():
        if (excess := cents - paid[key] - received[key]) > 0:
            yield Line(
                party=key[0],
                zone=key[1],
                charge=Charge.SHORTFALL_RELIEF,
                product=None,
                start=day_start(key[2]),
                quantity=0,
                price_cents=None,
                amount_cents=excess,
                rule="CAP-4",
                subject="Cap on the day's mFRR shortfalls",
                steps=(
                    money_step("", "mFRR shortfalls", cents, currency),
                    money_step("-", "mFRR capacity payments", paid[key], currency),
                    money_step("-", "transfers received at the top price", received[key], currency),
                ),
            )
