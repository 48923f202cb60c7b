"""CSV text for many lines at once.

Every piece of a row is a matrix of bytes, one row of it per line, padded with zeros. The pieces
are set side by side and the zeros dropped, so Python never touches a single line.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from settlement.codes import ZONES
from settlement.lines import LineBlock
from settlement.money import CENT_DECIMALS, MEGA_DECIMALS, Ints
from settlement.periods import format_utc

_Bytes = NDArray[np.uint8]
_LINES_AT_ONCE = 8_192


def block_rows(block: LineBlock) -> Iterator[tuple[int, bytes]]:
    """Yield the block's rows of `lines.csv` in chunks, each with its number of lines."""
    parties = _table([_quoted(party) for party in block.parties])
    zones = _table(ZONES)
    instants, start = np.unique(block.start, return_inverse=True)
    starts = _table([format_utc(instant) for instant in instants.tolist()])
    for first in range(0, len(block), _LINES_AT_ONCE):
        part = slice(first, first + _LINES_AT_ONCE)
        count = len(block.wh[part])
        mwh = _fixed(block.wh[part], MEGA_DECIMALS)
        price = _fixed(block.price_cents[part], CENT_DECIMALS)
        pieces: list[_Bytes | str] = [
            *(parties[block.party[part]], ",", zones[block.zone[part]], f",{block.charge},,"),
            *(starts[start[part]], ",", mwh, ",", _fixed(block.amount_cents[part], CENT_DECIMALS)),
            *(",", price, f",{block.rule},{block.subject}:"),
        ]
        for operator, label, wh in block.terms:
            if wh[part].any():
                term = _join(
                    [f" {operator} {label} ", _fixed(wh[part], MEGA_DECIMALS), " MWh"], count
                )
                term[wh[part] == 0] = 0
                pieces.append(term)
        pieces += [f" = {block.sum_label} ", mwh, f" MWh x {block.price_label} "]
        pieces += [price, f" {block.price_unit}\n"]
        yield count, _join(pieces, count).tobytes().translate(None, b"\0")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',"\r\n') else text


def _table(texts: Sequence[str]) -> _Bytes:
    encoded = np.array([text.encode() for text in texts], dtype=np.bytes_)
    return encoded.view(np.uint8).reshape(len(texts), encoded.itemsize)


def _join(pieces: Sequence[_Bytes | str], count: int) -> _Bytes:
    matrices = [_table([piece]) if isinstance(piece, str) else piece for piece in pieces]
    return np.hstack([np.broadcast_to(matrix, (count, matrix.shape[1])) for matrix in matrices])


def _fixed(scaled: Ints, decimals: int) -> _Bytes:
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
