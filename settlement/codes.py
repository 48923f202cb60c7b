"""The market's vocabulary: zones, products and the other codes that files use."""

from enum import StrEnum
from functools import cached_property

ZONE_EIC = {
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "FI": "10YFI-1--------U",
}
# Neighbours appear as activations abroad and in publishers' files.
_NEIGHBOURS = ("AT", "BE", "DE", "DE-LU", "EE", "FR", "GB", "LT", "LV", "NL", "PL")
ZONES = tuple(sorted([*ZONE_EIC, *_NEIGHBOURS]))


class Code(StrEnum):
    @property
    def label(self) -> str:
        """The code in words, as pages show it."""
        return self.replace("_", " ").capitalize()


class Direction(Code):
    UP = "up"
    DOWN = "down"
    NONE = "none"

    @cached_property
    def sign(self) -> int:
        """Up-regulation is positive (MONEY-2)."""
        return {"up": 1, "down": -1, "none": 0}[self]

    @staticmethod
    def of(signed: int) -> "Direction":
        return Direction.UP if signed > 0 else Direction.DOWN if signed < 0 else Direction.NONE

    def best(self, *prices: int) -> int:
        """Return the highest price for up and the lowest for down."""
        return max(prices) if self is Direction.UP else min(prices)


class Reserve(Code):
    FCR = "fcr"
    AFRR = "afrr"
    MFRR = "mfrr"
    MFRR_D = "mfrr_d"

    @property
    def label(self) -> str:
        return {"fcr": "FCR", "afrr": "aFRR", "mfrr": "mFRR", "mfrr_d": "mFRR-D"}[self]


class Product(Code):
    FCR_N = "fcr_n"
    FCR_D_UP = "fcr_d_up"
    FCR_D_DOWN = "fcr_d_down"
    AFRR_UP = "afrr_up"
    AFRR_DOWN = "afrr_down"
    MFRR_UP = "mfrr_up"
    MFRR_DOWN = "mfrr_down"
    MFRR_D_UP = "mfrr_d_up"
    MFRR_D_DOWN = "mfrr_d_down"

    @cached_property
    def reserve(self) -> Reserve:
        return Reserve.FCR if self.startswith("fcr") else Reserve(self.rpartition("_")[0])

    @cached_property
    def direction(self) -> Direction:
        return Direction.NONE if self is Product.FCR_N else Direction(self.rpartition("_")[2])

    @property
    def label(self) -> str:
        if self is Product.FCR_N:
            return "FCR-N"
        name = "FCR-D" if self.reserve is Reserve.FCR else self.reserve.label
        return f"{name} {self.direction}"


class Auction(Code):
    FIRST = "first"
    SECOND = "second"
    MAIN = "main"
    SPECIAL = "special"


class EnergyKind(Code):
    PRODUCTION = "production"
    CONSUMPTION = "consumption"
    PURCHASE = "purchase"
    SALE = "sale"
    GRID_AREA_IMBALANCE = "grid_area_imbalance"
    ADJUSTMENT = "adjustment"
    PRODUCTION_PLAN = "production_plan"
    POWER_PLAN = "power_plan"

    @property
    def signed(self) -> bool:
        # A party's own part adds others' down-regulation to its plan, which can then go below zero.
        return self in ("grid_area_imbalance", "adjustment", "production_plan")


ENERGY_KINDS = tuple(EnergyKind)


class ActivationKind(Code):
    SCHEDULED = "scheduled"
    DIRECT = "direct"
    PERIOD_SHIFT = "period_shift"
    FASTER = "faster"
    AUTOMATIC = "automatic"
    SKIPPED = "skipped"


class Purpose(Code):
    BALANCING = "balancing"
    CONGESTION = "congestion"


class Side(Code):
    PRODUCTION = "production"
    CONSUMPTION = "consumption"


class Cause(Code):
    NOTIFIED = "notified"
    GRID = "grid"


class EventKind(Code):
    STRATEGIC_RESERVE = "strategic_reserve"
    BLACKOUT = "blackout"
    FORCE_MAJEURE = "force_majeure"


class Answer(Code):
    YES = "yes"
    NO = "no"


class Charge(Code):
    CAPACITY = "capacity"
    BUYBACK = "buyback"
    SHORTFALL = "shortfall"
    SHORTFALL_RELIEF = "shortfall_relief"
    ENERGY = "energy"
    DEDUCTION = "deduction"
    FAILED_ACTIVATION = "failed_activation"
    IMBALANCE = "imbalance"
    PRODUCTION_IMBALANCE = "production_imbalance"
    CONSUMPTION_IMBALANCE = "consumption_imbalance"
    POWER_IMBALANCE = "power_imbalance"

    @property
    def quantity_unit(self) -> str:
        """The unit of a line's quantity; empty where the charge has none."""
        if self in (Charge.CAPACITY, Charge.BUYBACK):
            return "MW"
        return "" if self in (Charge.SHORTFALL_RELIEF, Charge.DEDUCTION) else "MWh"
