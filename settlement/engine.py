"""Settle a basis under a rulebook."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

from settlement.basis.rows import Basis
from settlement.case import Case
from settlement.charges.adjustments import Adjustment, adjustments, as_energy
from settlement.charges.capacity import buyback_lines, capacity_lines
from settlement.charges.energy import energy_lines
from settlement.charges.fcr import fcr_energies, fcr_lines
from settlement.charges.positions import quarter_positions
from settlement.charges.shortfall import shortfall_lines
from settlement.codes import Charge
from settlement.faults import Fault
from settlement.lines import Line, LineBlock
from settlement.prices.period import Prices
from settlement.progress import Progress, silent
from settlement.rulebook import Rulebook


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Result:
    rulebook: Rulebook
    prices: Prices
    single_lines: tuple[Line, ...]
    blocks: tuple[LineBlock, ...]
    adjustments: tuple[Adjustment, ...]
    warnings: tuple[Fault, ...]

    def lines(self) -> Iterator[Line]:
        return chain(self.single_lines, *self.blocks)

    def of_party(self, party: str) -> "Result":
        return replace(
            self,
            single_lines=tuple(line for line in self.single_lines if line.party == party),
            blocks=tuple(block.of_party(party) for block in self.blocks),
            adjustments=tuple(moved for moved in self.adjustments if moved.brp == party),
        )

    @property
    def line_count(self) -> int:
        return len(self.single_lines) + sum(map(len, self.blocks))

    def totals_cents(self) -> dict[str, dict[Charge, int]]:
        """Sum the lines by party and charge."""
        totals: dict[str, dict[Charge, int]] = defaultdict(lambda: defaultdict(int))
        for line in self.single_lines:
            totals[line.party][line.charge] += line.amount_cents
        for block in self.blocks:
            for party, cents in block.totals_cents().items():
                totals[party][block.charge] += cents
        return {
            party: {charge: sums[charge] for charge in Charge if charge in sums}
            for party, sums in sorted(totals.items())
        }


def settle(basis: Basis, rulebook: Rulebook, *, progress: Progress = silent) -> Result:
    """Raise `BadInput`, with every fault found, if the basis cannot be settled."""
    progress("Checking the basis", 0)
    case = Case(basis, rulebook)
    progress("Setting prices", 0.1)
    prices = rulebook.prices(case)
    fcr = list(fcr_energies(case))
    case.report.raise_if_refused()

    progress("Settling reserves", 0.25)
    lines = [
        *capacity_lines(case),
        *buyback_lines(case),
        *shortfall_lines(case),
        *energy_lines(case, prices),
        *fcr_lines(case, prices, fcr),
        *(line for charge in rulebook.further_charges for line in charge(case, prices)),
    ]
    progress("Settling imbalances", 0.6)
    moved = tuple(adjustments(case, fcr))
    positions = quarter_positions(case, as_energy(moved, rulebook))
    case.report.raise_if_refused()
    imbalances = list(rulebook.imbalances(case, prices, positions))
    lines += [line for line in imbalances if isinstance(line, Line)]

    settled = [line for line in lines if case.is_settled(line.zone, line.start)]
    return Result(
        rulebook=rulebook,
        prices=prices,
        single_lines=tuple(sorted(settled, key=_order)),
        blocks=tuple(block for block in imbalances if isinstance(block, LineBlock)),
        adjustments=moved,
        warnings=tuple(case.report.warnings),
    )


def _order(line: Line) -> tuple[object, ...]:
    """An order that the order of the basis's rows has no part in."""
    product = line.product or ""
    return line.party, line.zone, line.charge, product, line.start, line.subject, line.steps
