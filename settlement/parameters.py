"""Figures that the terms let a TSO change."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from settlement.faults import Origin, Report
from settlement.money import MAX_PRICE_CENTS

T = TypeVar("T")

_FILE = Origin("parameters.csv")
_LARGEST = MAX_PRICE_CENTS // 100
"""A parameter can become the imbalance price, which has to keep amounts inside int64."""
_DECIMALS = {"/MWh": 2, "EUR": 2, "%": 2, "months": 0, "days": 0, "hours": 0, "minutes": 0}
_DECIMALS |= {"groups": 0}


@dataclass(frozen=True, slots=True, kw_only=True)
class Parameter:
    name: str
    label: str
    rule: str
    default: Decimal
    source: str
    unit: str = ""
    """`/MWh` for a price in the rulebook's currency, another unit, or empty for a factor."""
    assumed: bool = False
    """The terms leave the figure to an agreement that we do not have."""
    allowed: tuple[Decimal, Decimal] | None = None
    """The range that the terms allow, both ends included."""

    @property
    def decimals(self) -> int:
        return _DECIMALS.get(self.unit, 6)

    def unusable(self, value: Decimal) -> str | None:
        """Say why no settlement can use the value."""
        if value < 0:
            return f"{self.name} cannot be negative. Give 0 or more."
        if value > _LARGEST:
            return f"{self.name} can be at most {_LARGEST:,}."
        if (Fraction(value) * 10**self.decimals).denominator != 1:
            allowed = f"at most {self.decimals}" if self.decimals else "no"
            return f"{self.name} takes {allowed} decimals."
        return None

    def outside_terms(self, value: Decimal) -> str | None:
        if self.allowed and not self.allowed[0] <= value <= self.allowed[1]:
            return f"The terms put {self.name} between {self.allowed[0]} and {self.allowed[1]}."
        return None


class ParameterValues:
    """A basis's parameters, with the defaults for those that it leaves out."""

    def __init__(
        self, known: Iterable[Parameter], given: Mapping[str, Decimal], report: Report
    ) -> None:
        self._values: dict[str, Fraction] = {}
        self._read: set[str] = set()
        for parameter in known:
            value = given.get(parameter.name, parameter.default)
            if problem := parameter.unusable(value):
                report.refuse(problem, _FILE, "value", parameter.rule)
            elif problem := parameter.outside_terms(value):
                report.warn(problem, _FILE, "value", parameter.rule)
            self._values[parameter.name] = Fraction(value)
        if unused := sorted(given.keys() - self._values.keys()):
            report.warn(
                f"This rulebook does not use {', '.join(unused)}. "
                f"Its parameters are {', '.join(self._values)}.",
                _FILE,
                "name",
            )

    def __getitem__(self, name: str) -> Fraction:
        self._read.add(name)
        return self._values[name]

    def cents(self, name: str) -> int:
        return int(self[name] * 100)

    def noting(self, compute: Callable[["ParameterValues"], T]) -> tuple[T, tuple[str, ...]]:
        """Return what a rulebook's function gives, and the names of the parameters that it read."""
        self._read.clear()
        return compute(self), tuple(sorted(self._read))
