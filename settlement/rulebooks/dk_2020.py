"""Energinet's regulation C2: hourly, in kroner, with two prices for production."""

from decimal import Decimal
from fractions import Fraction
from functools import partial

from settlement.basis.rows import Activation
from settlement.bidding.terms import AuctionTerms
from settlement.case import Case
from settlement.charges.energy import bid_quote, marginal_energy_price
from settlement.charges.two_price import two_price_imbalances
from settlement.codes import Cause, EventKind, Product, Reserve
from settlement.parameters import Parameter, ParameterValues
from settlement.periods import HOUR_S
from settlement.prices.merit_order import merit_order_prices, sets_price
from settlement.prices.period import PeriodPrice
from settlement.rulebook import EventRule, Quote, Rulebook
from settlement.rulebooks import (
    _activation,
    _billing,
    _collateral,
    _common,
    _disputes,
    _dk_entry,
    _obligations,
    _trades,
)
from settlement.rulebooks._auctions import time_of_day

_TERMS = "Danish regulation C2, section"

SHORTFALL_FACTOR = Parameter(
    name="shortfall_factor",
    label="Factor on missing reserves",
    rule="CAP-3",
    default=Decimal(1),
    source="Left to the reserve contracts",
    assumed=True,
)


def _shortfall_factor(
    product: Product, cause: Cause | None, parameters: ParameterValues
) -> Fraction:
    return parameters[SHORTFALL_FACTOR.name]


def _energy_price(case: Case, activation: Activation, price: PeriodPrice) -> Quote:
    force_majeure = case.event(price.zone, price.start) is EventKind.FORCE_MAJEURE
    if sets_price(case, activation, price.start) and not force_majeure:
        return marginal_energy_price(case, activation, price)
    reason = "force majeure" if force_majeure else "it does not set the hour's price"
    return bid_quote(activation)._replace(label=f"bid ({reason})")


# fmt: off
_ARTICLES = {
    **_common.ARTICLES,
    **_common.cite(_TERMS, {
        "QUAL-6": "2.1", "BID-9": "2.1–2", "ACT-1": "2.2", "ACT-5": "2.3, 2.6",
        "POS-3": "3.2, 3.7.1", "PRICE-1": "2.5–6", "PRICE-2": "2.4", "PRICE-3": "2.5",
        "PRICE-4": "2.5.2", "PRICE-6": "3.5", "PRICE-8": "4.2", "ENE-1": "2.5, 2.6, 4.2",
        "IMB-1": "3.4", "IMB-3": "3.4–5", "IMB-4": "3.7", "RUN-1": "2.7, 3.6.1", "RUN-3": "2.7",
    }),
    **dict.fromkeys(["QUAL-7", "RES-1", "OBL-8", "POS-2"], _common.DECIDED),
    **dict.fromkeys(["CAP-1", "CAP-2", "CAP-3"], "Assumed: left to the reserve contracts"),
}
# fmt: on

RULEBOOK = Rulebook(
    key="dk-2020",
    title="Denmark, regulation C2",
    country="DK",
    zones=("DK1", "DK2"),
    currency="DKK",
    period_s=HOUR_S,
    products=_common.products(Reserve.AFRR, Reserve.MFRR),
    parameters=(
        SHORTFALL_FACTOR,
        Parameter(
            name="power_dead_band",
            label="Deviation from the power plan that is free, per quarter",
            rule="IMB-4",
            default=Decimal("2.5"),
            unit="MWh",
            source=f"{_TERMS} 3.7.1",
        ),
        Parameter(
            name="automatic_reserve_spread",
            label="Distance of the automatic reserves' prices from day-ahead",
            rule="IMB-4",
            default=Decimal(100),
            unit="/MWh",
            source=f"{_TERMS} 3.7.2",
        ),
    ),
    articles=_ARTICLES,
    entry=_dk_entry.TERMS,
    obligations=_obligations.DENMARK,
    activation=_activation.DENMARK_HOURLY,
    trades=_trades.DENMARK,
    billing=_billing.DENMARK,
    collateral=_collateral.DENMARK,
    disputes=_disputes.DENMARK,
    auctions=AuctionTerms(
        parameters=(
            time_of_day(
                "contract_bids_due",
                "Energy bids under a contract",
                "BID-9",
                "17:00",
                f"{_TERMS} 2.2",
            ),
        ),
        has_contracts=True,
    ),
    preliminary_after_days=2,
    regulation_after_days=1,
    final_after_days=14,
    prices=merit_order_prices,
    price_setting_overlap_s=600,
    events={
        EventKind.FORCE_MAJEURE: EventRule(
            _common.day_ahead_price, "Force majeure was declared, so the day-ahead price applies."
        )
    },
    shortfall_factor=_shortfall_factor,
    energy_price=_energy_price,
    ramps=False,
    plans_production=True,
    imbalances=partial(two_price_imbalances, power_zone="DK1"),
)
