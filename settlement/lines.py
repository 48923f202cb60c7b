"""Settlement lines, each with the arithmetic that leads to its amount."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from settlement.codes import ZONES, Charge, Product
from settlement.money import MEGA, Ints, format_exact, format_exact_cents, format_mega


class Step(NamedTuple):
    """One row of a worked sum. An empty `operator` states an input or starts a new sum."""

    operator: str
    label: str
    value: str
    unit: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def mwh_step(operator: str, label: str, wh: int) -> Step:
    return Step(operator, label, format_mega(wh), "MWh")


@lru_cache(maxsize=4_096)
def mw_step(operator: str, label: str, w: Fraction | int) -> Step:
    return Step(operator, label, format_exact(Fraction(w, MEGA)), "MW")


def money_step(operator: str, label: str, cents: Fraction | int, unit: str) -> Step:
    return Step(operator, label, format_exact_cents(cents), unit)


def factor_step(operator: str, label: str, factor: Fraction | int) -> Step:
    return Step(operator, label, format_exact(factor))


def format_steps(steps: Iterable[Step]) -> str:
    text = "".join(f" {step}" if step.operator else f"; {step}" for step in steps)
    return text.lstrip("; ")


@dataclass(frozen=True, slots=True, kw_only=True)
class Line:
    party: str
    zone: str
    charge: Charge
    product: Product | None
    start: int
    quantity: int
    """Millionths of `charge.quantity_unit`: W or Wh."""
    price_cents: Fraction | int | None
    amount_cents: int
    """Paid to the party when positive (MONEY-2)."""
    rule: str
    subject: str
    """What the line is about, such as an activation's id."""
    steps: tuple[Step, ...]
    """The inputs and the arithmetic, up to the last step before the amount."""
    parameters: tuple[str, ...] = ()
    """The names of the parameters that entered the amount."""

    @property
    def source(self) -> str:
        return f"{self.subject}: {format_steps(self.steps)}"


class Term(NamedTuple):
    """One term of every line's sum in a `LineBlock`."""

    operator: str
    label: str
    wh: Ints


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class LineBlock:
    """Many lines of one charge as columns, ordered by party, zone and start.

    Each line sums its terms and prices the sum. A term of zero is left out of its steps.
    """

    charge: Charge
    rule: str
    subject: str
    price_label: str
    price_unit: str
    parties: tuple[str, ...]
    party: Ints
    zone: Ints
    start: Ints
    terms: tuple[Term, ...]
    wh: Ints
    price_cents: Ints
    amount_cents: Ints

    @property
    def sum_label(self) -> str:
        return self.charge.label.lower()

    def __len__(self) -> int:
        return len(self.start)

    def __iter__(self) -> Iterator[Line]:
        columns = [self.party, self.zone, self.start, self.wh, self.price_cents, self.amount_cents]
        columns += [term.wh for term in self.terms]
        for party, zone, start, wh, price, amount, *terms_wh in np.stack(columns, 1).tolist():
            yield Line(
                party=self.parties[party],
                zone=ZONES[zone],
                charge=self.charge,
                product=None,
                start=start,
                quantity=wh,
                price_cents=price,
                amount_cents=amount,
                rule=self.rule,
                subject=self.subject,
                steps=(
                    *(
                        mwh_step(term.operator, term.label, term_wh)
                        for term, term_wh in zip(self.terms, terms_wh, strict=True)
                        if term_wh
                    ),
                    mwh_step("=", self.sum_label, wh),
                    money_step("x", self.price_label, price, self.price_unit),
                ),
            )

    def of_party(self, party: str) -> "LineBlock":
        own = self.party == (self.parties.index(party) if party in self.parties else -1)
        columns = ("party", "zone", "start", "wh", "price_cents", "amount_cents")
        terms = tuple(term._replace(wh=term.wh[own]) for term in self.terms)
        return replace(self, terms=terms, **{name: getattr(self, name)[own] for name in columns})

    def totals_cents(self) -> dict[str, int]:
        """Sum per party in Python's integers, which cannot overflow."""
        parties, firsts = np.unique(self.party, return_index=True)
        runs = np.split(self.amount_cents, firsts[1:]) if len(self) else []
        return {
            self.parties[party]: sum(run.tolist())
            for party, run in zip(parties.tolist(), runs, strict=True)
        }
