"""Text for many rows at once.

Every piece of a row is a matrix of bytes, one row of it per row of text, padded with zeros. The
pieces are set side by side and the zeros dropped, so Python never touches a single row.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from settlement.money import Ints
from settlement.periods import format_utc

Bytes = NDArray[np.uint8]
_ROWS_AT_ONCE = 8_192


def parts(count: int) -> Iterator[slice]:
    """Few enough rows for their matrices to stay in the processor's cache."""
    return (slice(first, first + _ROWS_AT_ONCE) for first in range(0, count, _ROWS_AT_ONCE))


def text_of(matrix: Bytes) -> bytes:
    return matrix.tobytes().translate(None, b"\0")


def utc(instants: Ints) -> Bytes:
    distinct, places = np.unique(instants, return_inverse=True)
    return table([format_utc(instant) for instant in distinct.tolist()])[places]


def whole(numbers: Ints) -> Bytes:
    return fixed(numbers, 0)[:, :-1]


def unless_zero(values: Ints, pieces: Sequence[Bytes | str]) -> Bytes:
    matrix = joined(pieces, len(values))
    matrix[values == 0] = 0
    return matrix


def table(texts: Sequence[str]) -> Bytes:
    encoded = np.array([text.encode() for text in texts], dtype=np.bytes_)
    return encoded.view(np.uint8).reshape(len(texts), encoded.itemsize)


def joined(pieces: Sequence[Bytes | str], count: int) -> Bytes:
    matrices = [table([piece]) if isinstance(piece, str) else piece for piece in pieces]
    return np.hstack([np.broadcast_to(matrix, (count, matrix.shape[1])) for matrix in matrices])


def fixed(scaled: Ints, decimals: int) -> Bytes:
    """`format_fixed` for an array."""
    rest = np.abs(scaled)
    digits = max(len(str(rest.max())), decimals + 1)
    text = np.zeros((digits + 2, len(scaled)), dtype=np.uint8)
    text[0] = (scaled < 0) * ord("-")
    text[-1 - decimals] = ord(".")
    for place in range(digits):
        higher = rest // 10
        digit = rest - higher * 10 + ord("0")
        text[-1 - place - (place >= decimals)] = digit * (rest > 0) if place > decimals else digit
        rest = higher
    return text.T
