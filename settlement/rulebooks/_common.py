"""What several rulebooks share."""

from decimal import Decimal

from settlement.codes import Product, Reserve
from settlement.parameters import Parameter, ParameterValues
from settlement.prices.period import PeriodPrice

DECIDED = "Kvart's reading, where the terms are silent"
ESETT = "Nordic Imbalance Settlement Handbook 5.4"

ARTICLES = {
    "TIME-1": "Nordic market practice",
    "MONEY-1": DECIDED,
    "MONEY-2": "Nordic market practice",
    "PRICE-5": DECIDED,
    "OBL-1": DECIDED,
    "QUAL-4": DECIDED,
    "RUN-2": DECIDED,
    "INV-3": DECIDED,
}


def cite(document: str, articles: dict[str, str]) -> dict[str, str]:
    return {key: f"{document} {numbers}" for key, numbers in articles.items()}


def products(*reserves: Reserve) -> tuple[Product, ...]:
    return tuple(product for product in Product if product.reserve in reserves)


def day_ahead_price(price: PeriodPrice, parameters: ParameterValues) -> int:
    return price.day_ahead_cents


def period_shift_markup(default: str, source: str, *, assumed: bool) -> Parameter:
    return Parameter(
        name="period_shift_markup",
        label="Markup on a bid used for a period shift",
        rule="ENE-1",
        default=Decimal(default),
        unit="/MWh",
        source=source,
        assumed=assumed,
    )


def faster_activation_markup(*, assumed: bool) -> Parameter:
    return Parameter(
        name="faster_activation_markup",
        label="Markup on a bid activated faster",
        rule="ENE-1",
        default=Decimal(1),
        unit="/MWh",
        source="Norwegian terms 2026, article 72",
        assumed=assumed,
    )
