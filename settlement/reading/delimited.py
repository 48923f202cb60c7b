"""Splits CSV and TSV text into cells, a chunk at a time."""

import codecs
import csv
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from settlement.money import Ints
from settlement.reading.cells import PADDING, Block, Cells, Row
from settlement.reading.findings import refusal
from settlement.reading.words import decode

CHUNK_BYTES = 1 << 21

_MAX_ROW_BYTES = 1 << 20
_MAX_PADDING = 64
_QUOTE, _NEWLINE, _SPACE = b'"\n '
_OPEN_QUOTE = "A quotation mark opens a cell here and is never closed. Close it or remove it."
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(head: bytes) -> str | None:
    """Name the encoding of a file in which a letter takes more than one byte."""
    for mark, encoding in _WIDE_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 0 not in low:
            return encoding
    return None


def chunks(stream: IO[bytes], on_read: Callable[[int], None]) -> Iterator[bytes]:
    """Yield the text with one byte per ASCII sign, no byte-order mark, and plain line ends."""
    raw = stream.read(max(CHUNK_BYTES, 4))
    encoding = wide_encoding(raw)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    read_bytes, after_return = len(raw), False
    raw = raw.removeprefix(codecs.BOM_UTF8) or stream.read(CHUNK_BYTES)
    while raw:
        on_read(read_bytes)
        chunk = decoder.decode(raw).encode() if decoder else raw
        if chunk:
            unsplit = chunk.removeprefix(b"\n") if after_return else chunk
            after_return = chunk.endswith(b"\r")
            yield _plain_line_ends(unsplit)
        raw = stream.read(CHUNK_BYTES)
        read_bytes += len(raw)
    if decoder:
        decoder.decode(b"", final=True)


def blocks(text: Iterator[bytes], delimiter: str, file: str, *, after_row: int) -> Iterator[Block]:
    """Yield the rows below line `after_row`."""
    rest, row = b"", 1
    for chunk in _ended(text):
        data = rest + chunk
        while row <= after_row and (end := data.find(b"\n")) >= 0:
            data, row = data[end + 1 :], row + 1
        whole = data.rfind(b"\n") + 1
        rest = data[whole:]
        if whole:
            block = _split(data[:whole], ord(delimiter), row)
            if block:
                row = int(block.rows[-1]) + 1
            else:
                block, open_row, row = _split_slowly(data[:whole], delimiter, row, file)
                rest = open_row + rest
            yield block
        if len(rest) > _MAX_ROW_BYTES:
            raise refusal(_OPEN_QUOTE if b"\n" in rest else "The row is over 1 MB long.", file, row)
    if rest:
        raise refusal(_OPEN_QUOTE, file, row)


def head_rows(head: str, delimiter: str, count: int) -> list[Row]:
    """Split the first lines that hold anything, numbered by the line on which each row ends."""
    reader = csv.reader(head.split("\n"), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                rows.append((reader.line_num, cells))
            if len(rows) == count:
                break
    except csv.Error:
        pass  # Reading the whole file meets the same row, and names it.
    return rows


def _plain_line_ends(chunk: bytes) -> bytes:
    if b"\r" not in chunk:
        return chunk
    text = np.frombuffer(chunk, np.uint8)
    returns = np.flatnonzero(text[:-1] == ord("\r"))
    if not chunk.endswith(b"\r") and (text[returns + 1] == _NEWLINE).all():
        return chunk.replace(b"\r", b"")  # Much faster than looking for the pair.
    return chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _ended(text: Iterator[bytes]) -> Iterator[bytes]:
    yield from text
    yield b"\n"


def _split(data: bytes, delimiter: int, row: int) -> Block | None:
    """Split whole lines at once. Give up if quotation marks do more than enclose plain cells."""
    padded = data + PADDING
    text = np.frombuffer(padded, np.uint8)
    ends = np.flatnonzero((text == delimiter) | (text == _NEWLINE))
    starts = _starts(ends)
    if b'"' in data:
        enclosed = _unquote(text, starts, ends)
        if enclosed is None:
            return None
        starts, ends, quoted = enclosed
        last = np.flatnonzero(text[ends] == _NEWLINE)
        starts, ends = starts + quoted, ends - quoted
    else:
        last = np.flatnonzero(text[ends] == _NEWLINE)
    if b" " in data:
        _trim(text, starts, ends)
    first = _starts(last)
    cells = Cells(padded, starts, ends - starts, np.zeros(len(starts), np.bool_))
    return Block(cells, np.arange(row, row + len(last)), first, last + 1 - first)


def _starts(ends: Ints) -> Ints:
    starts = np.zeros_like(ends)
    np.add(ends[:-1], 1, out=starts[1:])
    return starts


def _unquote(
    text: NDArray[np.uint8], starts: Ints, ends: Ints
) -> tuple[Ints, Ints, NDArray[np.bool_]] | None:
    """Join the cells that a delimiter inside quotation marks has split, and tell the quoted."""
    is_quote = text == _QUOTE
    quoted = is_quote[starts]
    closed = is_quote[ends - 1] & (ends - starts > 1)
    if (quoted == closed).all() and 2 * np.count_nonzero(quoted) == np.count_nonzero(is_quote):
        return starts, ends, quoted
    quotes = np.flatnonzero(is_quote)
    inside = np.logical_xor.accumulate(is_quote)[ends]
    if (text[ends[inside]] == _NEWLINE).any():
        return None
    ends = ends[~inside]
    starts = _starts(ends)
    quoted = is_quote[starts]
    # What is not a cell's first or last mark must be one of a doubled pair.
    doubled = np.count_nonzero(quotes[2::2] == quotes[1:-1:2] + 1)
    if (quoted != is_quote[ends - 1]).any() or 2 * (quoted.sum() + doubled) != len(quotes):
        return None
    return starts, ends, quoted


def _trim(text: NDArray[np.uint8], starts: Ints, ends: Ints) -> None:
    for edges, inward, offset in ((starts, 1, 0), (ends, -1, -1)):
        padded = np.flatnonzero(text[edges + offset] == _SPACE)
        for _ in range(_MAX_PADDING):
            padded = padded[starts[padded] < ends[padded]]
            if not len(padded):
                break
            edges[padded] += inward
            padded = padded[text[edges[padded] + offset] == _SPACE]


def _split_slowly(data: bytes, delimiter: str, row: int, file: str) -> tuple[Block, bytes, int]:
    """Return the whole rows, the lines of a row that is still open, and that row's number."""
    lines = data.splitlines(keepends=True)
    # The extra line is swallowed by a cell that is still open, and is otherwise an empty row.
    reader = csv.reader([*map(decode, lines), "\n"], delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    used = 0
    try:
        for cells in reader:
            if reader.line_num > len(lines):
                break
            rows.append((row + used, cells or [""]))
            used = reader.line_num
    except csv.Error as error:
        message = "A cell is far too long. Look for a quotation mark that is never closed."
        raise refusal(message, file, row + used) from error
    return Block.of(rows), b"".join(lines[used:]), row + used
