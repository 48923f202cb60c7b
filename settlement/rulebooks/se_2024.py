"""Svenska kraftnät's terms of 2024, with the FCR annex of the BSP agreement."""

from decimal import Decimal
from fractions import Fraction

from settlement.charges.energy import deduction_lines, marginal_energy_price
from settlement.charges.imbalance import single_price_imbalances
from settlement.charges.shortfall import relief_lines
from settlement.codes import Cause, EventKind, Product, Reserve
from settlement.insight.terms import ReportTerms
from settlement.parameters import Parameter, ParameterValues
from settlement.periods import SWEDISH_NORMAL_TIME
from settlement.prices.merit_order import merit_order_prices
from settlement.prices.period import PeriodPrice
from settlement.rulebook import EventRule, Rulebook
from settlement.rulebooks import (
    _activation,
    _billing,
    _collateral,
    _common,
    _disputes,
    _obligations,
    _se_auctions,
    _se_entry,
    _trades,
)

_TERMS = "Swedish terms 2024, article"
_ANNEX = "Swedish FCR annex, section"


def _shortfall_factor(
    product: Product, cause: Cause | None, parameters: ParameterValues
) -> Fraction:
    if product.reserve is Reserve.FCR:
        return 1 + parameters["fcr_markup" if cause else "fcr_unreported_markup"]
    if product.reserve is Reserve.AFRR:
        return 1 + parameters["afrr_markup"]
    return parameters["mfrr_deviation_factor"]


def _scarcity_price(price: PeriodPrice, parameters: ParameterValues) -> int:
    return max(parameters.cents("voll"), parameters.cents("intraday_price_cap") + 100)


_PARAMETERS = (
    Parameter(
        name="fcr_markup",
        label="Markup on missing FCR that was reported",
        rule="CAP-3",
        default=Decimal("0.10"),
        source=f"{_ANNEX} 3.6.3",
    ),
    Parameter(
        name="fcr_unreported_markup",
        label="Markup on missing FCR that was not reported",
        rule="CAP-3",
        default=Decimal(1),
        source=f"{_TERMS} 13.28, which only makes it higher",
        assumed=True,
    ),
    Parameter(
        name="afrr_markup",
        label="Markup on missing aFRR",
        rule="CAP-3",
        default=Decimal("0.10"),
        source=f"{_TERMS} 14.26",
        assumed=True,
    ),
    Parameter(
        name="mfrr_deviation_factor",
        label="Factor on missing mFRR",
        rule="CAP-3",
        default=Decimal(2),
        source=f"{_TERMS} 15a.26",
        assumed=True,
    ),
    Parameter(
        name="delivery_lower",
        label="Lowest fulfilment without a deduction",
        rule="ENE-2",
        default=Decimal("0.95"),
        allowed=(Decimal("0.95"), Decimal(1)),
        source=f"{_TERMS} 28.3",
        assumed=True,
    ),
    Parameter(
        name="delivery_upper",
        label="Highest fulfilment without a deduction",
        rule="ENE-2",
        default=Decimal("1.20"),
        allowed=(Decimal("1.10"), Decimal("1.20")),
        source=f"{_TERMS} 28.3",
        assumed=True,
    ),
    _common.period_shift_markup("3", f"{_TERMS} 27", assumed=False),
    # Sweden orders no faster activation; the figure only prices one that a basis holds anyway.
    _common.faster_activation_markup(assumed=False),
    Parameter(
        name="voll",
        label="Value of lost load",
        rule="PRICE-8",
        default=Decimal(7869),
        unit="/MWh",
        source="Set by the regulator, and revised from time to time",
        assumed=True,
    ),
    Parameter(
        name="intraday_price_cap",
        label="Price cap of the intraday market",
        rule="PRICE-8",
        default=Decimal(9999),
        unit="/MWh",
        source=f"{_TERMS} 15b.9",
    ),
)

# fmt: off
_ARTICLES = {
    **_common.ARTICLES,
    **_common.cite(_TERMS, {
        "QUAL-1": "8.2, 33.2", "QUAL-2": "8.3–4, 33.3", "RES-1": "9.2", "RES-2": "7.2, 9–11b",
        "RES-3": "11b.3", "COL-1": "8.4", "BID-1": "13–15a", "BID-2": "13.3, 14.3",
        "BID-4": "13.6, 14.6", "BID-5": "14.7, 15a.8", "BID-6": "13.7, 14.8, 15a.9",
        "BID-7": "15a.5",
        "CLR-1": "15a.12", "CLR-6": "13.21", "CLR-7": "14.13, 15a.13",
        "OBL-3": "13.22–26, 14.20–23, 15a.20–24", "OBL-5": "13.5",
        "OBL-6": "14.27; FCR annex 4.2.1", "OBL-7": "15a.3", "OBL-8": "13.28, 14.17, 15b.24",
        "ACT-1": "15b", "ACT-2": "15b", "ACT-4": "15b.13", "ACT-5": "15b.16–22",
        "ACT-6": "15b.25, 30–31", "ACT-7": "15b.27–28", "ACT-9": "20–22", "POS-1": "34",
        "POS-2": "35–36", "PRICE-1": "7.3", "PRICE-2": "38.7", "PRICE-3": "7, 27",
        "PRICE-6": "38.8, 39–41", "PRICE-8": "38.9–10", "CAP-1": "13–15a",
        "CAP-3": "13.28, 14.26, 15a.26; FCR annex 3.6.3", "CAP-4": "15a.27", "ENE-1": "26–28",
        "ENE-2": "28.3", "ENE-5": "24.1, 25; FCR annex 5", "IMB-1": "19, 38.4", "IMB-2": "38",
        "RUN-1": "29, 43", "RUN-3": "24.2, 43.3", "RUN-4": "14.26, 15a.28; FCR annex 3.7.1",
        "INV-1": "29.3–4, 43.4–5", "SAN-1": "30, 44", "PUB-1": "13.17", "PUB-2": "6",
        "PUB-3": "14.2, 15a.2",
    }),
    **_common.cite(_ANNEX, {
        "TIME-2": "4.1", "QUAL-7": "3.1", "RES-7": "3.4", "RES-8": "3.3", "BID-3": "3.5",
        "CLR-3": "3.5.2", "OBL-2": "3.6.1", "CAP-2": "3.6.1",
    }),
    **dict.fromkeys(["COL-2", "COL-3", "INV-2"], _common.ESETT),
    **dict.fromkeys(["CLR-2", "CLR-4", "CLR-5", "PRICE-4"], _common.DECIDED),
}
# fmt: on

RULEBOOK = Rulebook(
    key="se-2024",
    title="Sweden, terms of 2024",
    country="SE",
    zones=("SE1", "SE2", "SE3", "SE4"),
    products=_common.products(Reserve.FCR, Reserve.AFRR, Reserve.MFRR),
    parameters=_PARAMETERS,
    articles=_ARTICLES,
    entry=_se_entry.TERMS,
    auctions=_se_auctions.TERMS,
    obligations=_obligations.SWEDEN,
    activation=_activation.SWEDEN,
    trades=_trades.SWEDEN,
    billing=_billing.SWEDEN,
    collateral=_collateral.SWEDEN,
    disputes=_disputes.SWEDEN,
    reports=ReportTerms(fcr_clock=SWEDISH_NORMAL_TIME),
    prices=merit_order_prices,
    events={
        EventKind.STRATEGIC_RESERVE: EventRule(
            _scarcity_price,
            "The strategic reserve balanced the system, so the higher of the value of lost load "
            "and the intraday price cap plus 1 applies.",
            season=((11, 16), (3, 15)),
        ),
        EventKind.BLACKOUT: EventRule(
            _common.day_ahead_price,
            "The system was in blackout or restoration, so the day-ahead price applies.",
        ),
    },
    shortfall_factor=_shortfall_factor,
    energy_price=marginal_energy_price,
    further_charges=(relief_lines, deduction_lines),
    adjusts_by_deliveries=True,
    imbalances=single_price_imbalances,
)
