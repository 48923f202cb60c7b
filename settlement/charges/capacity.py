"""Payment for capacity, and its price when bought back (CAP-1, CAP-2)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from settlement.case import Case
from settlement.codes import Charge, Product
from settlement.lines import Line, Step, factor_step, money_step, mw_step
from settlement.money import amount_cents
from settlement.periods import delivery_day

PAID_BY_PARTY = factor_step("x", "paid by the party", -1)


def capacity_lines(case: Case) -> Iterator[Line]:
    unit = case.rulebook.unit("/MW")
    for award, hour, price in case.ledger.awarded:
        if award.w:
            label = "marginal price" if award.price_cents is None else "bid price"
            yield Line(
                party=award.bsp,
                zone=award.zone,
                charge=Charge.CAPACITY,
                product=award.product,
                start=hour,
                quantity=award.w,
                price_cents=price,
                amount_cents=amount_cents(award.w, price),
                rule="CAP-1",
                subject="Special purchase or contract"
                if award.auction == "special"
                else f"Award in the {award.auction} auction",
                steps=(mw_step("", "awarded", award.w), money_step("x", label, price, unit)),
            )


def buyback_lines(case: Case) -> Iterator[Line]:
    unit = case.rulebook.unit("/MW")
    for buyback in case.basis.buybacks:
        for hour in case.hours(buyback):
            price = case.ledger.top_cents(buyback.zone, buyback.product, hour)
            label, inputs = "top price", []
            if buyback.special_cents is not None:
                inputs = [
                    money_step("", label, price, unit),
                    money_step("", "replacement's price", buyback.special_cents, unit),
                ]
                price, label = max(price, buyback.special_cents), "the higher price"
            yield Line(
                party=buyback.bsp,
                zone=buyback.zone,
                charge=Charge.BUYBACK,
                product=buyback.product,
                start=hour,
                quantity=buyback.w,
                price_cents=price,
                amount_cents=-amount_cents(buyback.w, price),
                rule="CAP-2",
                subject="Buyback",
                steps=(
                    *inputs,
                    mw_step("", "bought back", buyback.w),
                    money_step("x", label, price, unit),
                    PAID_BY_PARTY,
                ),
            )


def top_price_step(case: Case, cents: int) -> Step:
    """A price per MW for one hour is also a price per MWh."""
    label = "top capacity price of the hour" + ("" if cents else " (none was paid for the product)")
    return money_step("x", label, cents, case.rulebook.unit("/MW/h"))


def daily_payments_cents(case: Case) -> dict[tuple[str, str, Product, date], int]:
    """Sum the capacity lines per BSP, zone, product and day, settled or not."""
    payments: dict[tuple[str, str, Product, date], int] = defaultdict(int)
    for award, hour, price in case.ledger.awarded:
        key = (award.bsp, award.zone, award.product, delivery_day(hour))
        payments[key] += amount_cents(award.w, price)
    return payments
