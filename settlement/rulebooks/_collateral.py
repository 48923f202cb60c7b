"""The weekly requirement (COL-1 to COL-3). Its floor is among the terms of entry."""

from decimal import Decimal

from settlement.collateral.terms import CollateralTerms, Method
from settlement.parameters import Parameter
from settlement.rulebooks._common import ESETT

_FIGURES = (
    ("collateral_invoice_factor", "Collateral: factor on fees and imbalances", 3, ""),
    ("collateral_first_step_mwh", "Collateral: end of the first step of volume", 80_000, "MWh"),
    ("collateral_first_step_days", "Collateral: days of seven in the first step", 3, "days"),
    ("collateral_second_step_mwh", "Collateral: end of the second step of volume", 400_000, "MWh"),
    ("collateral_second_step_days", "Collateral: days of seven in the second step", 1, "days"),
)
_PARAMETERS = tuple(
    Parameter(name=name, label=label, rule="COL-2", default=Decimal(value), unit=unit, source=ESETT)
    for name, label, value, unit in _FIGURES
)

SWEDEN = CollateralTerms(
    parameters=_PARAMETERS, methods={"bsp": Method.NET_DEBT, "brp": Method.FORMULA}
)
NORWAY = CollateralTerms(parameters=_PARAMETERS, methods={"brp": Method.FORMULA})
DENMARK = CollateralTerms()
