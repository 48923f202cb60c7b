"""Cells as offsets into one buffer, so that millions of them need no Python objects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from settlement.money import Ints
from settlement.reading.findings import Mask
from settlement.reading.words import decode, trim

PADDING = bytes(64)
"""Ends every buffer, so that this many bytes can be fetched from the start of any cell."""

Row = tuple[int, Sequence[str | float]]
"""A row's number and its cells. A float is a number that a spreadsheet held as one."""

_WORD_MASKS = np.array([256**size - 1 for size in range(9)], dtype=np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, slots=True)
class Cells:
    data: bytes
    """Quotation marks in a cell are doubled, as in a CSV file."""
    starts: Ints
    lengths: Ints
    typed: Mask
    """True for a spreadsheet's number, whose decimal point is ours and not its author's."""

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, chosen: Ints | Mask) -> "Cells":
        return Cells(self.data, self.starts[chosen], self.lengths[chosen], self.typed[chosen])

    def raw(self) -> list[bytes]:
        data, ends = self.data, self.starts + self.lengths
        return [data[a:b] for a, b in zip(self.starts.tolist(), ends.tolist(), strict=True)]

    def texts(self) -> list[str]:
        return [_text(raw) for raw in self.raw()]

    def byte(self, place: int) -> NDArray[np.uint8]:
        """Return each cell's byte at `place`, or whatever follows a shorter cell."""
        return np.frombuffer(self.data, np.uint8, offset=place)[self.starts]


@dataclass(frozen=True, slots=True)
class Block:
    """Some rows of a table. `first` and `counts` say which of `cells` each row has."""

    cells: Cells
    rows: Ints
    first: Ints
    counts: Ints

    @staticmethod
    def of(rows: Sequence[Row]) -> "Block":
        values = [value for _, cells in rows for value in cells]
        raw = [cell_text(value).replace('"', '""').encode(errors="replace") for value in values]
        lengths = np.array([len(cell) for cell in raw], dtype=np.int64)
        typed = np.array([not isinstance(value, str) for value in values], dtype=np.bool_)
        counts = np.array([len(cells) for _, cells in rows], dtype=np.int64)
        numbers = np.array([number for number, _ in rows], dtype=np.int64)
        cells = Cells(b"".join([*raw, PADDING]), lengths.cumsum() - lengths, lengths, typed)
        return Block(cells, numbers, counts.cumsum() - counts, counts)

    def take(self, chosen: Mask) -> "Block":
        if chosen.all():
            return self
        return Block(self.cells, self.rows[chosen], self.first[chosen], self.counts[chosen])

    def column(self, place: int) -> Cells:
        """Return a column, with empty cells where a row is too short."""
        present = self.counts > place
        if present.all():
            return self.cells.take(self.first + place)
        cells = self.cells.take(self.first + place * present)
        return replace(cells, lengths=cells.lengths * present)

    def texts(self, index: int) -> list[str]:
        return self.cells.take(self.first[index] + np.arange(self.counts[index])).texts()

    def filled_from(self, place: int) -> Mask:
        """Tell the rows that have anything in column `place` or to the right of it."""
        filled = np.concatenate([[0], np.cumsum(self.cells.lengths > 0)])
        found: Mask = (
            filled[self.first + self.counts] > filled[self.first + np.minimum(place, self.counts)]
        )
        return found


class Dictionary:
    """Numbers the distinct texts of a column, so that each is understood only once."""

    def __init__(self) -> None:
        self._codes: dict[bytes, int] = {}
        self._parts: list[NDArray[np.int32]] = [np.empty(0, np.int32)]

    def add(self, cells: Cells) -> None:
        twins = _twins(cells)
        leaders = np.flatnonzero(twins == np.arange(len(cells)))
        known = self._codes
        codes = np.empty(len(cells), np.int32)
        codes[leaders] = [known.setdefault(raw, len(known)) for raw in cells.take(leaders).raw()]
        self._parts.append(codes[twins])

    def finish(self) -> tuple[list[str], Ints]:
        """Return the distinct texts, and for each cell its index among them."""
        parts, self._parts = self._parts, []
        return [_text(raw) for raw in self._codes], np.concatenate(parts, dtype=np.int64)


def cell_text(value: str | float) -> str:
    """Write a spreadsheet's number without the noise of binary arithmetic.

    >>> cell_text(0.1 + 0.2), cell_text(100.1 - 100), cell_text(1001.0)
    ('0.3', '0.1', '1001')
    """
    if isinstance(value, str):
        return trim(value)
    if abs(value) < 2**53 and value == int(value):
        return str(int(value))
    return f"{round(value, 10):.15g}"


def mix(hashes: NDArray[np.uint64], words: NDArray[np.uint64]) -> None:
    """Stir one more word into each hash."""
    hashes ^= words
    hashes *= _MIXER
    hashes ^= hashes >> np.uint64(29)


def _text(raw: bytes) -> str:
    return trim(decode(raw).replace('""', '"'))


def _twins(cells: Cells) -> Ints:
    """Point each cell at an equal one that points at itself.

    A hash only proposes the twin. The bytes are then compared, so a collision costs time and
    never confuses two texts.
    """
    own, lengths = np.arange(len(cells)), cells.lengths
    unaligned: NDArray[np.uint64] = np.ndarray(len(cells.data) - 7, "<u8", cells.data, 0, (1,))
    shortest = lengths.min(initial=len(PADDING))
    hashes = lengths.astype(np.uint64)
    words = []
    for place in range(0, min(lengths.max(initial=0), len(PADDING)), 8):
        word = unaligned[place:][cells.starts]
        if place + 8 > shortest:
            word &= _WORD_MASKS.take(lengths - place, mode="clip")
        words.append(word)
        mix(hashes, word)
    bits = len(cells).bit_length() + 3
    slots = ((hashes * _MIXER) >> np.uint64(64 - bits)).view(np.int64)
    table = np.empty(1 << bits, np.int64)
    table[slots] = own
    twins = table[slots]
    equal = (lengths[twins] == lengths) & (lengths <= len(PADDING))
    for word in words:
        equal &= word[twins] == word
    return np.where(equal, twins, own)
