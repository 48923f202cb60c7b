"""Reads a column of figures: the plain ones all at once, the others one by one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from settlement.money import Ints
from settlement.reading.cells import Cells
from settlement.reading.columns import NumberColumn
from settlement.reading.findings import Findings, Mask
from settlement.reading.numbers import Figure, decimal_mark, parse_figure, rounding_note, scale

EMPTY = np.iinfo(np.int64).min
REFUSED = EMPTY + 1

_MAX_PLAIN_LENGTH = 32
_MAX_DIGITS = 18
_POWERS = 10 ** np.arange(_MAX_DIGITS + 1, dtype=np.int64)
_MARKS = ".,"


class _Plain(NamedTuple):
    """Cells read as a sign, digits and at most one mark. The rest count only where `valid`."""

    valid: Mask
    values: Ints
    rounded: Mask
    marks: NDArray[np.uint8]
    in_doubt: Mask


class NumberReader:
    """Takes a column block by block. Figures such as 1,234 wait until the whole table is seen."""

    def __init__(self, column: NumberColumn, currency: str, power: int, findings: Findings) -> None:
        self.marks: set[str] = set()
        self._column, self._currency, self._power = column, currency, power
        self._findings = findings
        self._decimals = column.decimals + power
        self._count = 0
        self._parts: list[Ints] = [np.empty(0, np.int64)]
        self._doubt_marks = [np.empty(0, np.uint8)]
        self._waiting: list[tuple[int, Figure]] = []

    def add(self, cells: Cells, rows: Ints) -> None:
        plain = _read_plain(cells, self._decimals)
        column, values = self._column, plain.values
        in_doubt = plain.valid & plain.in_doubt
        done = plain.valid & (values >= column.minimum) & (values <= column.maximum) & ~in_doubt
        if not column.rounded:
            done &= ~plain.rounded
        proof = plain.marks[done & ~cells.typed]
        self.marks.update(mark for mark in _MARKS if (proof == ord(mark)).any())
        self._note_rounding(done & plain.rounded, rows)
        values[cells.lengths == 0] = EMPTY
        odd = np.flatnonzero(~done & ~in_doubt & (cells.lengths > 0))
        for index, text in zip(odd.tolist(), cells.take(odd).texts(), strict=True):
            values[index] = self._read_odd(text, index, int(rows[index]), cells.typed[index])
        self._parts.append(values)
        self._doubt_marks.append(plain.marks * in_doubt)
        self._count += len(cells)

    def finish(self, rows: Ints, table_marks: set[str], usual_marks: str) -> Ints:
        """Return the column's integers, among which `EMPTY` and `REFUSED` stand for no figure."""
        values, doubt_marks = np.concatenate(self._parts), np.concatenate(self._doubt_marks)
        self._parts.clear()
        doubts = {mark for mark in _MARKS if (doubt_marks == ord(mark)).any()}
        doubts.update(figure.doubt for _, figure in self._waiting)
        mark = decimal_mark(self.marks, table_marks, usual_marks, doubts)
        for doubt in sorted(doubts):
            indices = np.flatnonzero(doubt_marks == ord(doubt))
            values[indices] = self._settle(values[indices], rows[indices], doubt, mark)
            if mark and doubt != mark and len(indices):
                message = f'As other figures show, "{doubt}" is read as grouping thousands'
                self._findings.tally(
                    message, int(rows[indices[0]]), self._column.name, len(indices)
                )
        for index, figure in self._waiting:
            values[index] = self._scale(figure, mark, int(rows[index]))
        return values

    def _settle(self, digits: Ints, rows: Ints, doubt: str, mark: str) -> Ints:
        column = self._column
        power = self._decimals - 3 * (doubt == mark)
        values, done = digits, np.zeros(len(digits), np.bool_)
        if mark and 0 <= power <= _MAX_DIGITS - 6:
            values = digits * 10**power
            done = (values >= column.minimum) & (values <= column.maximum)
        for index in np.flatnonzero(~done).tolist():
            whole = int(digits[index])
            text = f"{str(whole)[:-3]}{doubt}{str(whole)[-3:]}"
            figure = Figure(text, whole, self._power - 3, doubt=doubt)
            values[index] = self._scale(figure, mark, int(rows[index]))
        return values

    def _read_odd(self, text: str, index: int, row: int, typed: bool) -> int:
        if not text:
            return EMPTY
        try:
            figure = parse_figure(text, self._column, self._currency, self._power)
        except ValueError as error:
            self._findings.refuse(str(error), row, self._column.name)
            return REFUSED
        if figure.doubt and not typed:
            self._waiting.append((self._count + index, figure))
            return REFUSED
        if figure.mark and not typed:
            self.marks.add(figure.mark)
        return self._scale(figure, ".", row)

    def _scale(self, figure: Figure, mark: str, row: int) -> int:
        try:
            value, rounded = scale(figure, self._column, mark)
        except ValueError as error:
            self._findings.refuse(str(error), row, self._column.name)
            return REFUSED
        if rounded:
            self._findings.tally(rounding_note(self._column), row, self._column.name)
        return value

    def _note_rounding(self, rounded: Mask, rows: Ints) -> None:
        self._findings.tally_where(rounded, rows, self._column.name, rounding_note(self._column))


def _read_plain(cells: Cells, decimals: int) -> _Plain:
    """Scale by 10**decimals, in integers. A doubtful figure gives its bare digits instead."""
    count = len(cells)
    lengths = np.minimum(cells.lengths, _MAX_PLAIN_LENGTH + 1).astype(np.uint8)
    negative = (cells.byte(0) == ord("-")) & (lengths > 0)
    values = np.zeros(count, np.int64)
    whole, fraction, marks, first_digit = np.zeros((4, count), np.uint8)
    round_up, rounded = np.zeros((2, count), np.bool_)
    # Three decimals are always kept, since they may turn out to be a group of thousands.
    kept = min(max(decimals, 3), _MAX_DIGITS)
    for place in range(min(int(lengths.max(initial=0)), _MAX_PLAIN_LENGTH)):
        byte = cells.byte(place) * (lengths > place)
        digit = byte - np.uint8(ord("0"))
        is_digit, before_mark = digit < 10, marks == 0
        first_digit += digit * (is_digit & before_mark & (whole == 0))
        whole += is_digit & before_mark
        fraction += is_digit & ~before_mark
        marks += byte * (before_mark & ((byte == ord(".")) | (byte == ord(","))))
        taken = is_digit & (fraction <= kept)
        values *= taken * np.uint8(9) + np.uint8(1)
        values += digit * taken
        if place > kept:
            round_up |= is_digit & (fraction == kept + 1) & (digit >= 5)
            rounded |= is_digit & ~taken & (digit > 0)
    has_mark = marks > 0
    valid = (whole + fraction + has_mark + negative == lengths) & (whole > 0)
    valid &= (whole <= _MAX_DIGITS - kept) & (has_mark == (fraction > 0)) & (decimals >= 0)
    in_doubt = (fraction == 3) & (whole <= 3) & (first_digit > 0) & ~cells.typed
    scaled = values * _POWERS[kept - np.minimum(fraction, kept)]
    if 0 <= decimals < kept:
        step = 10 ** (kept - decimals)
        rounded |= scaled % step != 0
        scaled = (scaled + step // 2) // step
    else:
        scaled += round_up
    values = np.where(in_doubt, values, scaled)
    return _Plain(valid, np.where(negative, -values, values), rounded, marks, in_doubt)
