"""Fees and VAT (INV-2, INV-3)."""

from decimal import Decimal

from settlement.area_terms import AreaTerms
from settlement.parameters import Parameter
from settlement.rulebooks._common import ESETT

_FEES = (
    ("volume_fee", "Fee on production and consumption", "/MWh"),
    ("imbalance_fee", "Fee on absolute imbalance", "/MWh"),
    ("weekly_fee", "A BRP's weekly fee", "EUR"),
)
_VAT = Parameter(
    name="vat_percent",
    label="VAT for domestic parties",
    rule="INV-3",
    default=Decimal(25),
    unit="%",
    source="The country's standard rate",
    allowed=(Decimal(0), Decimal(100)),
)


def _terms(*defaults: str, source: str = ESETT, assumed: bool = False) -> AreaTerms:
    fees = (
        Parameter(
            name=name,
            label=label,
            rule="INV-2",
            default=Decimal(default),
            unit=unit,
            source=source,
            assumed=assumed,
        )
        for (name, label, unit), default in zip(_FEES, defaults, strict=True)
    )
    return AreaTerms(parameters=(*fees, _VAT))


SWEDEN = _terms("2.00", "1.15", "30")
NORWAY = _terms("0.26", "1.15", "30")
DENMARK = _terms("0", "0", "0", source="The Danish terms name no fee", assumed=True)
