"""The Swedish terms once Sweden has joined MARI, the European mFRR platform."""

from dataclasses import replace

from settlement.basis.rows import Activation
from settlement.case import Case
from settlement.charges.energy import best_quote
from settlement.codes import ActivationKind, EventKind
from settlement.parameters import ParameterValues
from settlement.prices.mari import direct_cents, mari_prices
from settlement.prices.period import PeriodPrice
from settlement.rulebook import Quote
from settlement.rulebooks import _activation, _common, se_2024

_BEFORE = se_2024.RULEBOOK
_RESERVE_BEFORE = _BEFORE.events[EventKind.STRATEGIC_RESERVE]
_REPLACED = {f"PRICE-{number}" for number in range(1, 7)}


def _energy_price(case: Case, activation: Activation, price: PeriodPrice) -> Quote:
    market = None
    if row := case.mari.get((price.zone, price.start)):
        direct = direct_cents(row, activation.product.direction)
        if activation.kind is ActivationKind.DIRECT and direct is not None:
            market = Quote(direct, "direct price")
        elif row.scheduled_cents is not None:
            market = Quote(row.scheduled_cents, "scheduled price")
    return best_quote(case, activation, market)


def _scarcity_price(price: PeriodPrice, parameters: ParameterValues) -> int:
    return max(price.imbalance_cents, _RESERVE_BEFORE.price_cents(price, parameters))


RULEBOOK = replace(
    _BEFORE,
    key="se-2027",
    title="Sweden, with MARI",
    articles={key: source for key, source in _BEFORE.articles.items() if key not in _REPLACED}
    | _common.cite(
        "Swedish changes 2027, article",
        {
            "ACT-1": "20",
            "ACT-3": "20.6–8",
            "BID-6": "16.9b, 17.9, 19.10",
            "PRICE-7": "28, 39",
            "PRICE-8": "39.10–11",
            "PRICE-9": "26.2, 27.2",
            "ENE-1": "27–28",
            "RUN-4": "20.9–10",
            "PUB-1": "20.10",
        },
    ),
    auctions=replace(_BEFORE.auctions, keeps_unit_minimum=True),
    activation=_activation.SWEDEN_WITH_MARI,
    reports=replace(_BEFORE.reports, kinds_apart=(ActivationKind.SCHEDULED, ActivationKind.DIRECT)),
    price_file="mari",
    prices=mari_prices,
    events={
        **_BEFORE.events,
        EventKind.STRATEGIC_RESERVE: _RESERVE_BEFORE._replace(
            price_cents=_scarcity_price,
            why="The strategic reserve balanced the system, so the highest of the value of lost "
            "load, the intraday price cap plus 1 and the ordinary price applies.",
        ),
    },
    energy_price=_energy_price,
)
