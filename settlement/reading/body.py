"""Sorts the rows below a header into data, rows that only dress the table, and ragged rows."""

import re

import numpy as np

from settlement.reading.cells import Block
from settlement.reading.columns import NumberColumn, TimeColumn
from settlement.reading.findings import Findings, Mask
from settlement.reading.headers import Header, Heading
from settlement.reading.words import counted, plain, squeeze

_TOTAL_SKIPPED = "A totals row is skipped"
_TOTAL = re.compile(r"\b(sub|del)?(totals?|totalt|sum|summa|summe|i alt|yhteensä)\b", re.I)
_SUM = re.compile(r"[=#].*|[\d\s.,'+-]*(e[+-]?\d+)?\D{0,8}", re.I)
_WHOLE = re.compile(r"[+-]?\d[\d .]*")
_DECIMALS = re.compile(r"\d[\d.]*\D*")
_REMARKS = ("#", "```", "\x1a")


class Body:
    def __init__(self, header: Header, headings: dict[str, Heading], findings: Findings) -> None:
        self._header, self._findings = header, findings
        columns = {headings[c.name].place: c for c in header.spec.columns if c.name in headings}
        self._known = set(columns)
        self._required = [place for place, column in columns.items() if column.required]
        self._numbers = [p for p, column in columns.items() if isinstance(column, NumberColumn)]
        self._times = [p for p, column in columns.items() if isinstance(column, TimeColumn)]
        self._least_width = max(self._required + self._numbers, default=0) + 1
        self._width = max(place for place, cell in enumerate(header.cells) if cell) + 1
        self._bare_sum_row: int | None = None

    def data(self, block: Block) -> Block:
        """Return the block's rows of data, and report the others."""
        header = self._header
        incomplete = np.zeros(len(block.rows), np.bool_)
        like_header = ~incomplete
        for place in self._required:
            lengths = block.column(place).lengths
            incomplete |= lengths == 0
            if place:  # The first cell of a joined file may begin with a byte-order mark.
                like_header &= lengths == len(header.cells[place].encode())
        keep = ~incomplete | block.filled_from(0) if incomplete.any() else ~incomplete
        doubtful = incomplete | like_header | (block.counts < self._least_width)
        # Mimer's totals leave no cell empty: the label stands for the time and the sums slide.
        for place in self._times:
            times = block.column(place)
            is_short = (times.lengths > 0) & (times.lengths <= len("Grand total:"))
            doubtful |= is_short & (times.byte(0) > ord("9"))
        last_data_row = block.rows[keep & ~doubtful].max(initial=0)
        for index in np.flatnonzero(keep & doubtful).tolist():
            row = int(block.rows[index])
            keep[index] = not self._is_dressing(block.texts(index), row)
            last_data_row = max(last_data_row, row * keep[index])
        if self._bare_sum_row and last_data_row > self._bare_sum_row:
            self._refuse_bare_sum()
        block = block.take(keep)
        return block.take(~self._ragged(block))

    def finish(self) -> None:
        if self._bare_sum_row:
            self._findings.tally(_TOTAL_SKIPPED, self._bare_sum_row)

    def _is_dressing(self, cells: list[str], row: int) -> bool:
        filled = {place: plain(cell) for place, cell in enumerate(cells) if cell}
        if not filled:
            return True
        label, *others = filled.values()
        if list(map(squeeze, filled.values())) == [squeeze(c) for c in self._header.cells if c]:
            self._findings.tally("A repeated header is skipped", row)
        elif label.startswith(_REMARKS) and not any(any(map(str.isdigit, c)) for c in others):
            self._findings.tally("A remark is skipped", row)
        elif self._is_total(filled):
            self._findings.tally(_TOTAL_SKIPPED, row)
        elif self._times and set(filled) <= set(self._numbers) and _is_sum(label):
            self._refuse_bare_sum()
            self._bare_sum_row = row
        else:
            return False
        return True

    def _is_total(self, filled: dict[int, str]) -> bool:
        labels = {place for place, cell in filled.items() if _TOTAL.search(cell)}
        if labels.intersection(self._times):
            return True
        # A party may be called Total, but then its row has more than figures.
        others = (cell for p, cell in filled.items() if p in self._known and p not in labels)
        return bool(labels) and all(map(_is_sum, others))

    def _refuse_bare_sum(self) -> None:
        """Figures alone are taken as a total only in the very last row."""
        if self._bare_sum_row:
            message = "The row has figures and nothing else. Fill it in, or label it Total."
            self._findings.refuse(message, self._bare_sum_row)
        self._bare_sum_row = None

    def _ragged(self, block: Block) -> Mask:
        header, counts = self._header, block.counts
        ragged = counts < self._least_width
        if (counts > self._width).any():
            beyond = block.filled_from(self._width)
            if header.delimiter:
                # In a comma file, a cell under no heading may be the decimals of the one before.
                ragged |= beyond & (counts > len(header.cells))
                if header.delimiter == ",":
                    ragged |= self._split_figures(block, beyond | (counts > len(header.cells)))
            message = "Cells under no heading are not used"
            self._findings.tally_where(beyond & ~ragged, block.rows, "", message)
        advice = (
            "Put quotation marks round a figure with a decimal comma, or a name with a comma."
            if header.delimiter == ","
            else "Put quotation marks round a cell that holds the separator."
        )

        def describe(index: int) -> str:
            count = int(counts[index])
            fix = advice if count > self._width else "Give a cell for every column, even if empty."
            return f"The row has {counted(count, 'cell')}, but the header has {self._width}. {fix}"

        self._findings.refuse_where(ragged, block.rows, "", describe)
        return ragged

    def _split_figures(self, block: Block, too_long: Mask) -> Mask:
        split = np.zeros_like(too_long)
        for place in self._numbers:
            whole, decimals = block.column(place), block.column(place + 1)
            chosen = np.flatnonzero(too_long & (decimals.lengths > 0))
            pairs = zip(whole.take(chosen).texts(), decimals.take(chosen).texts(), strict=True)
            split[chosen] |= np.array(
                [bool(_WHOLE.fullmatch(plain(a)) and _DECIMALS.fullmatch(b)) for a, b in pairs],
                dtype=np.bool_,
            )
        return split


def _is_sum(text: str) -> bool:
    return len(text) < 100 and text[:1] in "=#+-0123456789" and bool(_SUM.fullmatch(text))
