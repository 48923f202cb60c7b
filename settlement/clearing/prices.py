"""The prices that a selection leads to (CLR-5, CLR-7)."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from settlement.clearing.day import crossing_of, hours_of
from settlement.clearing.rows import Cell
from settlement.clearing.solver import REMAINDER, Answer, Floats, Program
from settlement.clearing.tally import Tally
from settlement.codes import Product
from settlement.money import Ints
from settlement.periods import HOUR_S


class _Claim(NamedTuple):
    """The prices of these cells must add up to at least this much."""

    cells: tuple[Cell, ...]
    cents: int


class _Trade(NamedTuple):
    """The first cell is no dearer than the second."""

    lower: Cell
    higher: Cell


def clearing_prices(tally: Tally, *, pay_dearest: bool) -> dict[Cell, int]:
    """With `pay_dearest` a block asks its price of each of its hours, not only of their sum."""
    claims, trades = _claims(tally, pay_dearest), list(_trades(tally))
    prices = _floors(claims, trades)
    unmet = [claim for claim in claims if sum(prices[c] for c in claim.cells) < claim.cents]
    if unmet:
        weights = {cell: watts // tally.market.step_w for cell, watts in tally.bought_w.items()}
        prices |= _lifted(prices, unmet, trades, weights)
    return prices


def price_faults(tally: Tally, prices: Mapping[Cell, int], *, pay_dearest: bool) -> Iterator[str]:
    """Check the conditions on prices again, in whole cents."""
    for bid, _ in tally.winners:
        area = tally.market.area or bid.zone
        gains = [prices[area, bid.product, hour] - bid.price_cents for hour in hours_of(bid)]
        if (min(gains) if pay_dearest else sum(gains)) < 0:
            yield f"Bid {bid.id} is paid less than it asks."
    for lower, higher in _trades(tally):
        if prices[lower] > prices[higher]:
            yield f"The price in {lower[0]} is above that in {higher[0]}, against their exchange."


def _claims(tally: Tally, pay_dearest: bool) -> list[_Claim]:
    dearest: dict[tuple[str, Product, int, int], int] = {}
    for bid, _ in tally.winners:
        span = (tally.market.area or bid.zone, bid.product, bid.start, bid.end)
        dearest[span] = max(bid.price_cents, dearest.get(span, bid.price_cents))
    claims = []
    for (area, product, start, end), cents in sorted(dearest.items()):
        cells = tuple((area, product, hour) for hour in range(start, end, HOUR_S))
        if pay_dearest:
            claims += [_Claim((cell,), cents) for cell in cells]
        else:
            claims.append(_Claim(cells, cents * len(cells)))
    return claims


def _trades(tally: Tally) -> Iterator[_Trade]:
    for exchange in sorted(tally.exchanges_w):
        source, target, product, hour = exchange
        trade = _Trade((source, product, hour), (target, product, hour))
        yield trade
        if not tally.is_full(crossing_of(exchange)):
            yield _Trade(trade.higher, trade.lower)


def _floors(claims: list[_Claim], trades: list[_Trade]) -> dict[Cell, int]:
    """Return the least that each price can be, before blocks are looked at as a whole.

    A price goes below zero only as far as a bid that was accepted there asks.
    """
    floors: dict[Cell, int] = {}
    for cells, cents in claims:
        for cell in cells:
            floors[cell] = min(floors.get(cell, 0), cents // len(cells))
    for cells, cents in claims:
        if len(cells) == 1:
            floors[cells[0]] = max(floors[cells[0]], cents)
    raised = True
    while raised:
        raised = False
        for lower, higher in trades:
            if lower in floors and floors.get(higher, -math.inf) < floors[lower]:
                floors[higher], raised = floors[lower], True
    return {cell: 0 for trade in trades for cell in trade} | floors


def _lifted(
    floors: Mapping[Cell, int],
    claims: list[_Claim],
    trades: list[_Trade],
    weights: Mapping[Cell, int],
) -> dict[Cell, int]:
    """Raise prices so that the blocks are paid: as cheaply as can be, and then as evenly."""
    reached = {cell for claim in claims for cell in claim.cells}
    while more := {higher for lower, higher in trades if lower in reached} - reached:
        reached |= more
    place = {cell: index for index, cell in enumerate(sorted(reached))}
    program = Program()
    lowest = [floors[cell] for cell in place]
    prices = program.add_columns(np.full(len(place), np.inf), lower=lowest)
    for cells, cents in claims:
        program.put(program.add_rows(cents, np.inf), [place[cell] for cell in cells], 1)
    for lower, higher in trades:
        if lower in place:
            program.put(program.add_rows(0, np.inf), [place[lower], place[higher]], [-1, 1])
    payment = program.objective((prices, [weights.get(cell, 0) for cell in place]))
    _keep_optimal(program, program.minimise(payment, presolve="off"))
    exact = _level(program, prices)
    return {cell: math.ceil(exact[index] - REMAINDER) for cell, index in place.items()}


def _keep_optimal(program: Program, answer: Answer) -> None:
    """The optimal solutions are just those in which all that has a dual value stays tight."""
    columns, rows = answer.column_duals > REMAINDER, answer.row_duals > REMAINDER
    program.upper[columns], program.row_upper[rows] = (
        program.lower[columns],
        program.row_lower[rows],
    )


def _level(program: Program, prices: Ints) -> Floats:
    """Make the highest price as low as it can be, then the next highest, and so on."""
    exact = program.lower.copy()
    free = prices[program.upper > program.lower]
    top = program.add_columns(np.inf, lower=-np.inf)
    caps = program.add_rows(np.zeros(len(free)), np.inf)
    program.put(caps, top, 1)
    program.put(caps, free, -1)
    while len(free):
        answer = program.minimise(program.objective((top, 1)), presolve="off")
        stuck = answer.row_duals[caps] > REMAINDER
        done = free[stuck]
        exact[done] = program.lower[done] = program.upper[done] = answer.solution[done]
        program.row_lower[caps[stuck]] = -np.inf
        free, caps = free[~stuck], caps[~stuck]
    return exact
