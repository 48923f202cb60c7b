"""CSV text for the rows that come in millions: imbalance lines and energy."""

from collections.abc import Iterator, Sequence

import numpy as np

from settlement.basis.rows import EnergyRows
from settlement.codes import ENERGY_KINDS, ZONES
from settlement.lines import LineBlock
from settlement.money import CENT_DECIMALS, MEGA_DECIMALS, Ints, format_mega
from settlement.writing.matrices import (
    Bytes,
    fixed,
    joined,
    parts,
    table,
    text_of,
    unless_zero,
    utc,
)


def block_rows(block: LineBlock) -> Iterator[tuple[int, bytes]]:
    """Yield the block's rows of `lines.csv` in chunks, each with its number of lines."""
    parties, zones = table([_quoted(party) for party in block.parties]), table(ZONES)
    for part in parts(len(block)):
        count = len(block.wh[part])
        mwh = fixed(block.wh[part], MEGA_DECIMALS)
        price = fixed(block.price_cents[part], CENT_DECIMALS)
        pieces: list[Bytes | str] = [
            *(parties[block.party[part]], ",", zones[block.zone[part]], f",{block.charge},,"),
            *(utc(block.start[part]), ",", mwh, ","),
            *(fixed(block.amount_cents[part], CENT_DECIMALS), ",", price),
            f",{block.rule},{block.subject}:",
        ]
        for operator, label, wh in block.terms:
            if wh[part].any():
                term = f" {operator} {label} ", fixed(wh[part], MEGA_DECIMALS), " MWh"
                pieces.append(unless_zero(wh[part], term))
        pieces += [f" = {block.sum_label} ", mwh, f" MWh x {block.price_label} "]
        pieces += [price, f" {block.price_unit}\n"]
        yield count, text_of(joined(pieces, count))


def energy_rows(energy: EnergyRows) -> Iterator[bytes]:
    """Yield the rows of `energy.csv` in chunks, sorted by the text of their cells."""
    order = _order_as_text(energy)
    brps, zones = table([_quoted(brp) for brp in energy.brps]), table(ZONES)
    kinds = table(ENERGY_KINDS)
    for rows in (order[part] for part in parts(len(energy))):
        pieces: list[Bytes | str] = [
            *(brps[energy.brp[rows]], ",", zones[energy.zone[rows]], ","),
            *(kinds[energy.kind[rows]], ",", utc(energy.start[rows]), ","),
            *(utc(energy.end[rows]), ",", fixed(energy.wh[rows], MEGA_DECIMALS), "\n"),
        ]
        yield text_of(joined(pieces, len(rows)))


def _ranks(texts: Sequence[str]) -> Ints:
    places = {text: place for place, text in enumerate(sorted(texts))}
    return np.array([places[text] for text in texts], dtype=np.int64)


def _order_as_text(energy: EnergyRows) -> Ints:
    names = ((energy.brps, energy.brp), (ZONES, energy.zone), (ENERGY_KINDS, energy.kind))
    keys = np.stack([*(_ranks(texts)[codes] for texts, codes in names), energy.start, energy.end])
    order = np.lexsort(keys[::-1])
    # Few rows differ only in their figure, so only those are written out to be compared.
    is_as_next = (np.diff(keys[:, order]) == 0).all(axis=0)
    if not (tied := np.union1d(order[:-1][is_as_next], order[1:][is_as_next])).size:
        return order
    figures = np.zeros(len(energy), dtype=np.int64)
    figures[tied] = _ranks([format_mega(wh) for wh in energy.wh[tied].tolist()])
    return np.lexsort([figures, *keys[::-1]])


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',"\r\n') else text
