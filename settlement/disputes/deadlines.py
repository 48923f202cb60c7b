"""Until when a party can object (RUN-3)."""

from datetime import date, time, timedelta
from enum import StrEnum

from settlement.billing.sums import BRP_CHARGES
from settlement.codes import Charge, Code
from settlement.entry.terms import Figures
from settlement.periods import day_end, local_instant
from settlement.working_days import monday_of, working_days_after

_ADJUSTMENT_CLOSES, _REGULATION_CLOSES = time(14), time(16)


class Topic(Code):
    IMBALANCE = "imbalance"
    ADJUSTMENT = "adjustment"
    ACTIVATION = "activation"
    CAPACITY = "capacity"
    INVOICE = "invoice"


ROLE_TOPICS = {
    "brp": (Topic.IMBALANCE, Topic.ADJUSTMENT),
    "bsp": (Topic.ACTIVATION, Topic.CAPACITY),
}


class Limit(StrEnum):
    AFTER_REPORT = "after_report"
    INVOICE_WEEK = "invoice_week"
    NEXT_MONDAY = "next_monday"
    FIRST_WORKING_DAY = "first_working_day"


def deadline(
    limit: Limit, *, day: date, reported_on: date, invoiced_on: date | None, figures: Figures
) -> int | None:
    """Return the first instant that is too late, or None while it waits for an invoice."""
    match limit:
        case Limit.AFTER_REPORT:
            return day_end(reported_on + timedelta(days=int(figures["objection_days"])))
        case Limit.INVOICE_WEEK:
            return day_end(monday_of(invoiced_on) + timedelta(days=6)) if invoiced_on else None
        case Limit.NEXT_MONDAY:
            return local_instant(monday_of(day) + timedelta(days=7), _ADJUSTMENT_CLOSES)
        case Limit.FIRST_WORKING_DAY:
            return local_instant(working_days_after(day), _REGULATION_CLOSES)


def topics_of(charge: str) -> tuple[Topic, ...]:
    """Return what an objection to a charge can be about."""
    if charge in BRP_CHARGES:
        return ROLE_TOPICS["brp"]
    is_energy = charge in (Charge.ENERGY, Charge.DEDUCTION, Charge.FAILED_ACTIVATION)
    return (Topic.ACTIVATION if is_energy else Topic.CAPACITY,)
