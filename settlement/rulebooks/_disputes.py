"""Objections (RUN-3) and sanctions (SAN-1)."""

from decimal import Decimal

from settlement.disputes.deadlines import Limit, Topic
from settlement.disputes.sanctions import Finding, Measure
from settlement.disputes.terms import DisputeTerms
from settlement.parameters import Parameter

_ANSWER_DAYS = Parameter(
    name="breach_answer_days",
    label="Usual time to answer a notice of breach",
    rule="SAN-1",
    default=Decimal(14),
    unit="days",
    source="The terms ask for a reasonable time, and name none",
    allowed=(Decimal(1), Decimal(365)),
)
# Where the terms name no deadline, that of a BRP is assumed.
_UNTIL_INVOICED = dict.fromkeys(Topic, Limit.INVOICE_WEEK)
_WITHOUT_FINE = (Measure.SUSPENSION, Measure.RECLAIM, Measure.TERMINATION)

SWEDEN = DisputeTerms(
    parameters=(
        _ANSWER_DAYS,
        Parameter(
            name="objection_days",
            label="Time for a BSP to object to a report",
            rule="RUN-3",
            default=Decimal(12),
            unit="days",
            source="SE 24.2",
            allowed=(Decimal(1), Decimal(365)),
        ),
        Parameter(
            name="largest_fine",
            label="Largest fine for a breach",
            rule="SAN-1",
            default=Decimal(100_000),
            unit="SEK",
            source="SE 44.2",
            allowed=(Decimal(0), Decimal(100_000)),
        ),
    ),
    limits=_UNTIL_INVOICED | dict.fromkeys((Topic.ACTIVATION, Topic.CAPACITY), Limit.AFTER_REPORT),
    measures={"bsp": _WITHOUT_FINE, "brp": (Measure.FINE, Measure.RECLAIM, Measure.TERMINATION)},
    sanctioned=(Finding.MATERIAL,),
    force_majeure_excuses=True,
    fine_currency="SEK",
    unfined_grounds=("late_payment",),
)
NORWAY = DisputeTerms(
    parameters=(_ANSWER_DAYS,),
    limits=_UNTIL_INVOICED | {Topic.ADJUSTMENT: Limit.NEXT_MONDAY},
    measures={"bsp": _WITHOUT_FINE, "brp": _WITHOUT_FINE},
    acts_at_once=True,
)
# The Danish regulation names no sanctions. Assumed: Norway's, but only after a hearing.
DENMARK = DisputeTerms(
    parameters=(_ANSWER_DAYS,),
    limits=_UNTIL_INVOICED
    | dict.fromkeys((Topic.ACTIVATION, Topic.ADJUSTMENT), Limit.FIRST_WORKING_DAY),
    measures={"bsp": _WITHOUT_FINE, "brp": _WITHOUT_FINE},
)
