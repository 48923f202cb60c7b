"""A settled day under other terms."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from settlement.basis.rows import Basis
from settlement.billing.lines import IMBALANCE_FEE, VOLUME_FEE
from settlement.billing.sums import IMBALANCES
from settlement.engine import settle
from settlement.faults import BadInput
from settlement.money import amount_cents
from settlement.rulebook import Rulebook

FEES = (VOLUME_FEE, IMBALANCE_FEE)
"""The fees that a single day gives rise to (INV-2)."""


class Outcome(NamedTuple):
    charges_cents: dict[str, dict[str, int]]
    """By party and charge."""
    imbalance_wh: dict[str, int]
    """By party, each period's without its sign."""
    warnings: list[str]
    refusals: list[str]


def try_day(
    basis: Basis, settled_under: Rulebook, rulebook: Rulebook, parameters: Mapping[str, Decimal]
) -> Outcome:
    """`parameters` are all that `rulebook` is to get."""
    if rulebook.currency != settled_under.currency:
        why = (
            f"The day's prices are in {settled_under.currency}, and {rulebook.key} settles in "
            f"{rulebook.currency}. Nothing is converted."
        )
        return Outcome({}, {}, [], [why])
    try:
        result = settle(replace(basis, parameters=parameters), rulebook)
    except BadInput as error:
        more = [f"… and {error.unlisted} more."] if error.unlisted else []
        return Outcome({}, {}, [], [*map(str, error.faults), *more])

    warnings = [warning.message for warning in result.warnings]
    if rulebook.price_file != settled_under.price_file and not getattr(basis, rulebook.price_file):
        missing = (
            f"The basis has no {rulebook.price_file}.csv, where {rulebook.key} looks for published "
            "results. Its prices are set without them, which may explain most of the difference."
        )
        warnings.insert(0, missing)
    imbalance_wh: Counter[str] = Counter()
    for block in result.blocks:
        if block.charge in IMBALANCES:
            for party, wh in zip(block.party.tolist(), np.abs(block.wh).tolist(), strict=True):
                imbalance_wh[block.parties[party]] += wh
    charges_cents = {
        party: {charge.value: cents for charge, cents in sums.items()}
        for party, sums in result.totals_cents().items()
    }
    return Outcome(charges_cents, dict(imbalance_wh), warnings, [])


def fees_cents(charged_wh: Mapping[str, int], rates: Mapping[str, Decimal]) -> dict[str, int]:
    """Price a BRP's day. The party pays, so the amounts are negative."""
    return {
        fee: -amount_cents(wh, int(rates[fee] * 100))
        for fee, wh in charged_wh.items()
        if wh and rates[fee]
    }
