"""What a rulebook says about energy bids and their activation."""

from dataclasses import dataclass
from datetime import date

from settlement.area_terms import AreaTerms
from settlement.bidding.terms import on_the_eve
from settlement.codes import ActivationKind, Code
from settlement.entry.terms import Figures
from settlement.money import MEGA
from settlement.periods import delivery_day


class DayAheadTie(Code):
    """How a bid's price must lie to the day-ahead price, in the bid's direction."""

    NONE = "none"
    AT_OR_BEYOND = "at_or_beyond"
    BEYOND = "beyond"


@dataclass(frozen=True, slots=True, kw_only=True)
class ActivationTerms(AreaTerms):
    operator_eic: str = ""
    control_area_eic: str = ""
    day_ahead_tie: DayAheadTie = DayAheadTie.NONE
    limits_follow_intraday_cap: bool = False
    has_price_floor: bool = True
    takes_euro_bids: bool = False
    """Beside bids in the rulebook's own currency."""
    keeps_unit_minimum: bool = False
    """ACT-3."""
    bundles_stay_in_a_group: bool = False
    """But for inclusive ones."""
    step_w: int = MEGA
    """That of an activation."""
    neighbours: tuple[tuple[str, str], ...] = ()
    """The zones with a border between them, where no auction names them."""
    ordered_kinds: tuple[ActivationKind, ...] = (ActivationKind.SCHEDULED, ActivationKind.DIRECT)
    selects_elsewhere: bool = False
    """A European platform selects and prices, and its results are imported."""
    cover_allows_direct: bool = False
    """The bids behind an obligation must be open to direct activation (OBL-7)."""
    bars_for_congestion_only: bool = False
    """Staff then also have to publish why a bid was unavailable (ACT-7)."""
    reprices_bids: bool = False
    voids_unqualified_objects: bool = False
    asks_delivery_reports: bool = False


def bids_open(day: date, figures: Figures) -> int | None:
    """None where they are taken at any time."""
    minutes = figures.get("energy_bids_open")
    return None if minutes is None else on_the_eve(day, int(minutes))


def gate(period: int, figures: Figures) -> int:
    return period - int(figures["energy_gate_minutes"] * 60)


def cover_due(period: int, figures: Figures) -> int:
    """When the bids behind an obligation are due. Those sent until the gate still count."""
    minutes = figures.get("energy_bids_due")
    closes = gate(period, figures)
    return (
        closes if minutes is None else min(closes, on_the_eve(delivery_day(period), int(minutes)))
    )


def ordering_time(period: int, figures: Figures) -> int:
    """When a period's scheduled activations are ordered."""
    return period - int(figures["scheduled_lead_seconds"])
