"""Statnett's terms of 2026."""

from decimal import Decimal
from fractions import Fraction

from settlement.basis.rows import Activation, Regulation
from settlement.charges.energy import marginal_energy_price
from settlement.charges.failures import failure_lines
from settlement.charges.imbalance import single_price_imbalances
from settlement.codes import Cause, Direction, Product, Reserve
from settlement.parameters import Parameter, ParameterValues
from settlement.prices.merit_order import bid_cents, merit_order_prices
from settlement.rulebook import Rival, Rulebook
from settlement.rulebooks import (
    _activation,
    _billing,
    _collateral,
    _common,
    _disputes,
    _no_auctions,
    _no_entry,
    _obligations,
    _trades,
)

_TERMS = "Norwegian terms 2026, article"


def _shortfall_factor(
    product: Product, cause: Cause | None, parameters: ParameterValues
) -> Fraction | int:
    notified_in_time = product.reserve is Reserve.MFRR_D and cause is Cause.NOTIFIED
    if product.reserve is Reserve.AFRR or cause is Cause.GRID or notified_in_time:
        return 1
    return parameters["shortfall_factor"]


def _mfrr_d_bids(
    direction: Direction, counted: list[Activation], published: Regulation | None
) -> list[int]:
    return [
        bid_cents(activation)
        for activation in counted
        if activation.product.reserve is Reserve.MFRR_D
        and activation.product.direction is direction
    ]


_PARAMETERS = (
    Parameter(
        name="shortfall_factor",
        label="Factor on missing mFRR and mFRR-D without an excuse",
        rule="CAP-3",
        default=Decimal(2),
        source=f"{_TERMS} 44, 57",
    ),
    Parameter(
        name="obliged_failure_factor",
        label="Factor on undelivered mFRR under a capacity obligation",
        rule="ENE-3",
        default=Decimal(25),
        source=f"{_TERMS} 44, 73",
    ),
    Parameter(
        name="failure_factor",
        label="Factor on other undelivered energy",
        rule="ENE-3",
        default=Decimal(2),
        source=f"{_TERMS} 73, 86.3",
    ),
    _common.period_shift_markup("1", f"{_TERMS} 72", assumed=True),
    _common.faster_activation_markup(assumed=False),
)

# fmt: off
_ARTICLES = {
    **_common.ARTICLES,
    **_common.cite(_TERMS, {
        "QUAL-3": "6.2–6", "QUAL-4": "6.7–8", "QUAL-5": "89", "QUAL-7": "60, 76",
        "QUAL-8": "46.2, 65.1d, 68.2, 75.3, 81.2", "RES-1": "8.3, 8a.2d, 17.1d, 88.1",
        "RES-4": "8.2, 8.4", "RES-5": "8.5", "RES-6": "8a", "BID-1": "18, 33", "BID-2": "9",
        "BID-4": "19.5", "BID-5": "13, 19.6", "BID-6": "19.1e, 19.7, 34.1e, 48.1e",
        "BID-7": "35", "BID-8": "47–49", "CLR-1": "20.3", "CLR-4": "13, 14", "CLR-5": "20.5",
        "CLR-6": "19.4, 20.4, 20.7, 21, 50", "CLR-7": "22, 38", "OBL-4": "24, 40, 54",
        "OBL-5": "23, 39, 53", "OBL-7": "32, 42, 55", "OBL-8": "16, 57.1a, 61.5",
        "ACT-1": "61–62, 77–78", "ACT-2": "62.5–11", "ACT-4": "63–65", "ACT-5": "65, 66, 70",
        "ACT-6": "59.1b, 68", "ACT-7": "63", "ACT-8": "15.2, 80.7–8",
        "ACT-10": "78.8, 80, 85.4–5", "POS-1": "91", "POS-2": "92", "PRICE-1": "67.5",
        "PRICE-2": "96", "PRICE-3": "67", "PRICE-6": "97–99", "CAP-1": "28, 43, 56",
        "CAP-3": "30, 44, 57", "CAP-5": "40.6", "ENE-1": "27, 72, 79",
        "ENE-3": "44, 57.3, 73, 86.3", "ENE-4": "57.2", "IMB-1": "71.2, 95.4",
        "IMB-2": "95, 100", "RUN-1": "28–29", "RUN-3": "101.3", "INV-1": "101.2",
        "INV-2": "102", "SAN-1": "12, 31, 45, 58, 74, 87, 103", "PUB-1": "69", "PUB-2": "5",
        "PUB-3": "8a.3, 18.2, 33.2, 70.5, 83.3",
    }),
    **dict.fromkeys(["COL-2", "COL-3"], _common.ESETT),
    **dict.fromkeys(["CLR-2", "PRICE-4", "CAP-2"], _common.DECIDED),
}
# fmt: on

RULEBOOK = Rulebook(
    key="no-2026",
    title="Norway, terms of 2026",
    country="NO",
    zones=("NO1", "NO2", "NO3", "NO4", "NO5"),
    products=_common.products(Reserve.AFRR, Reserve.MFRR, Reserve.MFRR_D),
    parameters=_PARAMETERS,
    articles=_ARTICLES,
    entry=_no_entry.TERMS,
    auctions=_no_auctions.TERMS,
    obligations=_obligations.NORWAY,
    activation=_activation.NORWAY,
    trades=_trades.NORWAY,
    billing=_billing.NORWAY,
    collateral=_collateral.NORWAY,
    disputes=_disputes.NORWAY,
    prices=merit_order_prices,
    rival=Rival(_mfrr_d_bids, "mFRR-D price"),
    shortfall_factor=_shortfall_factor,
    givers_bear_shortfall=True,
    energy_price=marginal_energy_price,
    further_charges=(failure_lines,),
    imbalances=single_price_imbalances,
)
