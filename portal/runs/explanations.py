"""A line or a price with everything that a reader needs in order to follow it."""

from collections.abc import Collection
from dataclasses import dataclass

from django.utils.text import capfirst

from portal.core.formatting import grouped, span_label
from portal.runs.gaps import touching
from portal.runs.models import Run, Statement
from portal.runs.stored import Details
from settlement.codes import Charge
from settlement.lines import Line
from settlement.money import format_mega
from settlement.periods import HOUR_S, QUARTER_S, clock_label
from settlement.prices.period import PeriodPrice
from settlement.rules import Rule, all_rules

_HOURLY = (Charge.CAPACITY, Charge.BUYBACK, Charge.SHORTFALL)
_POSITIONS = (Charge.IMBALANCE, Charge.PRODUCTION_IMBALANCE, Charge.CONSUMPTION_IMBALANCE)
_SIGNS = {"-": "−", "x": "×", "/": "÷"}


@dataclass(frozen=True, slots=True)
class Citation:
    rule: Rule
    article: str
    assumed: list[str]
    """The figure's parameters that were still assumed when the day was settled."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ExplainedLine:
    line: Line
    span: str
    counted_at: str
    """For an hourly line seen from a later quarter: the time at which it stands."""
    steps: list[dict[str, str]]
    citation: Citation
    missing: list[str]
    adjustments: list[tuple[str, str]]


def cite(run: Run, key: str, used: Collection[str] = ()) -> Citation:
    assumed = [
        p.label for p in run.book.parameters if p.name in {*used} & {*run.assumed_parameters}
    ]
    return Citation(all_rules()[key], run.book.articles.get(key, ""), assumed)


def _length_s(run: Run, line: Line) -> int:
    if line.charge in _HOURLY:
        return HOUR_S
    return QUARTER_S if line.charge is Charge.POWER_IMBALANCE else run.book.period_s


def explain_period(statement: Statement, details: Details, start: int) -> list[ExplainedLine]:
    """Explain the lines that start in a period, and after them the hourly ones that cover it."""
    run = statement.run
    lines = [
        line
        for line in details.lines
        if line.start < start + run.book.period_s and start < line.start + _length_s(run, line)
    ]
    lines.sort(key=lambda line: line.start < start)
    return [_explain(statement, details, line, start) for line in lines]


def _explain(statement: Statement, details: Details, line: Line, period: int) -> ExplainedLine:
    run, is_position = statement.run, line.charge in _POSITIONS
    end = line.start + _length_s(run, line)
    return ExplainedLine(
        line=line,
        span=span_label(line.start, end),
        counted_at=clock_label(line.start) if line.start < period else "",
        steps=[
            {
                "sign": _SIGNS.get(step.operator, step.operator),
                # mFRR keeps its small m.
                "label": capfirst(step.label) if step.label[1:2].islower() else step.label,
                "value": grouped(step.value),
                "unit": step.unit,
            }
            for step in line.steps
        ],
        citation=cite(run, line.rule, line.parameters),
        missing=[
            gap["what"]
            for gap in (touching(run.gaps, statement.party_id, ()) if is_position else ())
            if gap["zone"] == line.zone
            and any(line.start <= quarter < end for quarter in gap["starts"])
        ],
        adjustments=[
            (part.label, grouped(format_mega(part.wh)))
            for part in (details.adjustments if is_position else ())
            if (part.zone, part.start) == (line.zone, line.start)
        ],
    )


def explain_price(run: Run, price: PeriodPrice | None) -> tuple[PeriodPrice, list[Citation]] | None:
    if price is None:
        return None
    # A published price stands in for the rule that the publisher applied, so cite that too.
    keys = [price.rule, "PRICE-6"] if price.rule == "PRICE-5" else [price.rule]
    return price, [cite(run, key, price.parameters) for key in keys]
