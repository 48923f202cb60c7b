"""What a BSP is told after each day (RUN-4), as tables that page, workbook and API share."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, tzinfo
from decimal import Decimal
from fractions import Fraction

from settlement.basis.rows import Activation, Basis
from settlement.case import Case
from settlement.charges.fcr import FcrEnergy, fcr_energies
from settlement.codes import ActivationKind, Charge, Code, Product, Reserve
from settlement.lines import Line
from settlement.money import format_cents, format_exact_cents, format_mega, format_trimmed
from settlement.periods import (
    HOUR_S,
    MARKET_TIME,
    QUARTER_S,
    day_end,
    day_periods,
    day_start,
    period_start,
    to_utc,
)
from settlement.prices.mari import direct_cents
from settlement.rulebook import Rulebook

Value = datetime | Decimal | Code | str | None

_REPAYMENTS = (
    Charge.SHORTFALL,
    Charge.SHORTFALL_RELIEF,
    Charge.DEDUCTION,
    Charge.FAILED_ACTIVATION,
)
_PLACE = ("start", "zone", "product")
_CAPACITY_COLUMNS = (*_PLACE, "subject", "mw", "price_per_mw", "amount")
_REPAYMENT_COLUMNS = (*_PLACE, "charge", "subject", "mwh", "amount")
_ACTIVATION_COLUMNS = (
    *(*_PLACE, "activation", "kind", "purpose", "mw", "mwh"),
    *("bid", "market_price", "price", "amount"),
)


@dataclass(frozen=True, slots=True)
class Section:
    name: str
    title: str
    columns: tuple[str, ...]
    rows: list[dict[str, Value]]
    """Each starts with `start`. Figures are exact, and times are on the section's clock."""
    clock: tzinfo = MARKET_TIME

    @property
    def amount(self) -> Decimal | None:
        if "amount" not in self.columns:
            return None
        amounts = (row["amount"] for row in self.rows)
        return sum((a for a in amounts if isinstance(a, Decimal)), Decimal("0.00"))


def daily_report(
    basis: Basis, rulebook: Rulebook, day: date, bsp: str, lines: Sequence[Line]
) -> list[Section]:
    """`lines` are the BSP's own, as they were settled. The basis needs no energy."""
    plans = tuple(plan for plan in basis.fcr_plans if plan.bsp == bsp)
    case = Case(replace(basis, fcr_plans=plans), rulebook)
    lines = sorted(lines, key=lambda line: (line.start, line.zone, line.product or ""))
    of_fcr = [line for line in lines if line.product and line.product.reserve is Reserve.FCR]
    others = [line for line in lines if line.product and line.product.reserve is not Reserve.FCR]
    activations = list(_activations(case, day, bsp, others))
    if not (energies := list(fcr_energies(case))) and not of_fcr:
        return [*_capacity(others, MARKET_TIME), *activations]
    clock = rulebook.reports.fcr_clock
    return [
        *_capacity(of_fcr, clock, "FCR", "fcr_"),
        _fcr_energy(energies, of_fcr, clock),
        _fcr_plans(energies, clock),
        _frequency(case, day, clock),
        *_capacity(others, MARKET_TIME, "Other"),
        *activations,
    ]


def _stamp(instant: int, clock: tzinfo) -> datetime:
    return to_utc(instant).astimezone(clock)


def _money(cents: Fraction | int | None) -> Decimal | None:
    return None if cents is None else Decimal(format_exact_cents(cents))


def _section(
    name: str, title: str, columns: tuple[str, ...], rows: list[dict[str, Value]], clock: tzinfo
) -> Section:
    return Section(name, title, columns, [{c: row.get(c) for c in columns} for row in rows], clock)


def _line_row(line: Line, clock: tzinfo) -> dict[str, Value]:
    row: dict[str, Value] = {
        "start": _stamp(line.start, clock),
        "zone": line.zone,
        "product": line.product,
        "charge": line.charge,
        "subject": line.subject,
        "amount": Decimal(format_cents(line.amount_cents)),
    }
    if line.charge.quantity_unit == "MW":
        row |= {"mw": Decimal(format_trimmed(line.quantity))}
        row |= {"price_per_mw": _money(line.price_cents)}
    elif line.charge.quantity_unit:
        row |= {"mwh": Decimal(format_mega(line.quantity)), "price": _money(line.price_cents)}
    return row


def _capacity(
    lines: list[Line], clock: tzinfo, whose: str = "", prefix: str = ""
) -> Iterator[Section]:
    for name, charges, columns in (
        ("awards", (Charge.CAPACITY,), _CAPACITY_COLUMNS),
        ("buybacks", (Charge.BUYBACK,), _CAPACITY_COLUMNS),
        ("repayments", _REPAYMENTS, _REPAYMENT_COLUMNS),
    ):
        rows = [_line_row(line, clock) for line in lines if line.charge in charges]
        yield _section(
            prefix + name, f"{whose} {name}" if whose else name.capitalize(), columns, rows, clock
        )


def _activations(case: Case, day: date, bsp: str, lines: list[Line]) -> Iterator[Section]:
    """One row for each period of each order, also where it was skipped and earned nothing."""
    apart = case.rulebook.reports.kinds_apart
    paid = {(line.subject, line.start): line for line in lines if line.charge is Charge.ENERGY}
    ordered = [
        (period, activation)
        for activation in case.basis.activations
        if activation.bsp == bsp
        for period in case.periods(activation)
        if day_start(day) <= period < day_end(day)
    ]
    rows: dict[ActivationKind | None, list[dict[str, Value]]] = defaultdict(list)
    for period, activation in sorted(ordered, key=lambda pair: (pair[0], pair[1].id)):
        line = paid.get((f"Activation {activation.id}", period))
        rows[activation.kind if activation.kind in apart else None].append(
            (_line_row(line, MARKET_TIME) if line else {})
            | {
                "start": _stamp(max(period, activation.start), MARKET_TIME),
                "zone": activation.zone,
                "product": activation.product,
                "activation": activation.id,
                "kind": activation.kind,
                "purpose": activation.purpose,
                "mw": Decimal(format_trimmed(activation.w)),
                "bid": _money(activation.price_cents),
                "market_price": _money(_platform_cents(case, activation, period)),
            }
        )
    columns = tuple(column for column in _ACTIVATION_COLUMNS if column != "kind")
    for kind in apart:
        title = f"{kind.label} activations"
        yield _section(f"{kind}_activations", title, columns, rows[kind], MARKET_TIME)
    columns = tuple(column for column in _ACTIVATION_COLUMNS if column != "market_price")
    title = "Other activations" if apart else "Activations"
    yield _section("activations", title, columns, rows[None], MARKET_TIME)


def _platform_cents(case: Case, activation: Activation, period: int) -> int | None:
    if (row := case.mari.get((activation.zone, period))) is None:
        return None
    if activation.kind is ActivationKind.DIRECT:
        return direct_cents(row, activation.product.direction)
    cents: int | None = row.scheduled_cents
    return cents


def _fcr_energy(energies: list[FcrEnergy], lines: list[Line], clock: tzinfo) -> Section:
    """Only FCR-N's energy is paid (ENE-5)."""
    net_wh: dict[tuple[int, str, Product], int] = defaultdict(int)
    for energy in energies:
        hour = period_start(energy.quarter, HOUR_S)
        net_wh[hour, energy.plan.zone, energy.plan.product] += energy.wh
    paid_cents: dict[tuple[int, str], int] = defaultdict(int)
    for line in lines:
        if line.charge is Charge.ENERGY:
            paid_cents[period_start(line.start, HOUR_S), line.zone] += line.amount_cents
    rows: list[dict[str, Value]] = [
        {
            "start": _stamp(hour, clock),
            "zone": zone,
            "product": product,
            "mwh": Decimal(format_mega(wh)),
            "amount": _money(paid_cents[hour, zone]) if product is Product.FCR_N else None,
        }
        for (hour, zone, product), wh in sorted(net_wh.items())
    ]
    return Section("fcr_energy", "FCR net energy per hour", (*_PLACE, "mwh", "amount"), rows, clock)


def _fcr_plans(energies: list[FcrEnergy], clock: tzinfo) -> Section:
    """A row an hour, or a row a quarter where the plan changes within the hour."""
    hours: dict[tuple[int, str, Product], dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for plan, quarter, *_rest in energies:
        hours[period_start(quarter, HOUR_S), plan.zone, plan.product][quarter] += plan.w
    rows: list[dict[str, Value]] = []
    for (hour, zone, product), quarters in sorted(hours.items()):
        is_even = len(quarters) * QUARTER_S == HOUR_S and len(set(quarters.values())) == 1
        rows += [
            {
                "start": _stamp(start, clock),
                "end": _stamp(start + (HOUR_S if is_even else QUARTER_S), clock),
                "zone": zone,
                "product": product,
                "mw": Decimal(format_trimmed(quarters[start])),
            }
            for start in ([hour] if is_even else sorted(quarters))
        ]
    columns = ("start", "end", "zone", "product", "mw")
    return Section("fcr_plans", "Binding FCR plans", columns, rows, clock)


def _frequency(case: Case, day: date, clock: tzinfo) -> Section:
    rows: list[dict[str, Value]] = []
    for quarter in day_periods(day):
        mean = case.frequency.get((quarter,))
        hz = Decimal(format_mega(mean.microhertz)) if mean else None
        rows.append({"start": _stamp(quarter, clock), "hz": hz})
    return Section("frequency", "Mean frequency per quarter", ("start", "hz"), rows, clock)
