"""What a rulebook says about handing obligations on, and the deadlines that follow from it."""

from dataclasses import dataclass

from settlement.bidding.terms import on_the_eve
from settlement.codes import Reserve
from settlement.entry.terms import Figures
from settlement.parameters import Parameter
from settlement.periods import HOUR_S, delivery_day


@dataclass(frozen=True, slots=True, kw_only=True)
class ObligationTerms:
    parameters: tuple[Parameter, ...] = ()
    """Dated like the rulebook's own, but no settlement reads them."""
    transfer_rule: str = ""
    """Empty where obligations cannot be transferred."""
    both_sides_report: bool = False
    staff_may_refuse: bool = False
    moves_between_groups: bool = False
    crossing_zones: tuple[Reserve, ...] = ()
    bought_back: tuple[Reserve, ...] = ()
    planned: tuple[Reserve, ...] = ()


def _seconds(figures: Figures, name: str) -> int:
    return int(figures[name] * 60)


def transfer_closes(hour: int, figures: Figures) -> int:
    if "transfer_after_minutes" in figures:
        return hour + HOUR_S + _seconds(figures, "transfer_after_minutes")
    return hour - _seconds(figures, "transfer_before_minutes")


def buyback_closes(hour: int, figures: Figures) -> int:
    return hour - _seconds(figures, "buyback_before_minutes")


def report_closes(hour: int, figures: Figures) -> int:
    return hour + HOUR_S + _seconds(figures, "shortfall_after_minutes")


def plan_binds(hour: int, figures: Figures) -> int:
    return hour - _seconds(figures, "plan_gate_minutes")


def plan_due(hour: int, figures: Figures) -> int:
    return on_the_eve(delivery_day(hour), int(figures["plans_due"]))


def reminder_lead_s(figures: Figures) -> int:
    return _seconds(figures, "obligation_reminder_minutes")


def mfrr_d_notice_s(figures: Figures) -> int:
    return int(figures.get("mfrr_d_notice_hours", 0) * HOUR_S)
