"""The demo's TSOs and its companies, all of which are made up."""

from datetime import date
from typing import NamedTuple

from portal.core.access import Role


class Company(NamedTuple):
    name: str
    roles: tuple[Role, ...]
    zones: tuple[str, ...]


class Market(NamedTuple):
    country: str
    tso_name: str
    rulebooks: dict[str, date]
    retailer: Company
    wind: Company
    generator: Company
    flexible: Company
    """A BSP whose resources lie in the retailer's balance."""
    rivals: tuple[Company, ...] = ()
    """BSPs without a login, which bid by themselves."""

    @property
    def companies(self) -> tuple[Company, ...]:
        return self.retailer, self.wind, self.generator, self.flexible


_BRP, _BSP, _BOTH = (Role.BRP,), (Role.BSP,), (Role.BSP, Role.BRP)

MARKETS = (
    Market(
        "SE",
        "Svenska kraftnät",
        {"se-2024": date(2024, 1, 1)},
        Company("Example Retail AB", _BRP, ("SE3", "SE4")),
        Company("Imaginary Wind AB", _BRP, ("SE1", "SE2")),
        Company("Fictional Hydro AB", _BOTH, ("SE2",)),
        Company("Pretend Batteries AB", _BSP, ("SE3",)),
        (
            Company("Simulated North Hydro AB", _BSP, ("SE1", "SE2")),
            Company("Simulated Turbines AB", _BSP, ("SE3", "SE4")),
            Company("Simulated Rivers AB", _BSP, ("SE1", "SE3")),
        ),
    ),
    Market(
        "NO",
        "Statnett",
        {"no-2026": date(2026, 1, 1)},
        Company("Example Retail AS", _BRP, ("NO1", "NO2")),
        Company("Imaginary Coast Wind AS", _BRP, ("NO3", "NO4")),
        Company("Fictional Fjord Power AS", _BOTH, ("NO5",)),
        Company("Pretend Smelter AS", _BSP, ("NO2",)),
        (
            Company("Simulated East Power AS", _BSP, ("NO1", "NO2")),
            Company("Simulated North Power AS", _BSP, ("NO3", "NO4")),
            Company("Simulated Mountain Power AS", _BSP, ("NO2", "NO3")),
        ),
    ),
    Market(
        "DK",
        "Energinet",
        {"dk-2020": date(2020, 1, 1), "dk-2025": date(2025, 3, 19)},
        Company("Example Retail A/S", _BRP, ("DK1", "DK2")),
        Company("Imaginary Offshore A/S", _BRP, ("DK1",)),
        Company("Fictional Heat and Power A/S", _BOTH, ("DK1",)),
        Company("Pretend Boilers ApS", _BSP, ("DK2",)),
    ),
)
RIVAL_NAMES = [rival.name for market in MARKETS for rival in market.rivals]
