"""What a BSP may do with an obligation in each country."""

from settlement.codes import Reserve
from settlement.obligations.terms import ObligationTerms
from settlement.parameters import Parameter
from settlement.rulebooks._auctions import time_of_day, within
from settlement.rulebooks._common import DECIDED
from settlement.rulebooks._entry import figure

_SE, _NO = "Swedish terms 2024, article", "Norwegian terms 2026, article"
_FCR_ANNEX = "Swedish FCR annex, section"


def _minutes(name: str, label: str, rule: str, default: str, source: str) -> Parameter:
    return within(0, 1_440, figure(name, label, rule, default, "minutes", source))


# fmt: off
_REPORTS = _minutes("shortfall_after_minutes", "Time to report a shortfall after its hour",
                    "OBL-8", "60", DECIDED)
_REMINDERS = _minutes("obligation_reminder_minutes",
                      "Reminder before a transfer, plan or energy bid is due",
                      "OBL-1", "30", DECIDED)

SWEDEN = ObligationTerms(
    parameters=(
        _minutes("transfer_after_minutes", "Time to report a transfer after its hour",
                 "OBL-3", "60", f"{_SE} 13.22–26, 14.20–23, 15a.20–24"),
        _minutes("buyback_before_minutes", "Close of buybacks before the hour",
                 "OBL-2", "60", "Swedish terms 2027, article 16.17"),
        time_of_day("plans_due", "Plans are due", "OBL-6", "16:00", f"{_FCR_ANNEX} 4.2.1"),
        _minutes("plan_gate_minutes", "Plans bind before the hour",
                 "OBL-6", "45", f"{_FCR_ANNEX} 4.2.1"),
        _REPORTS,
        _REMINDERS,
    ),
    transfer_rule="OBL-3",
    both_sides_report=True,
    crossing_zones=(Reserve.FCR,),
    bought_back=(Reserve.FCR,),
    planned=(Reserve.FCR, Reserve.AFRR),
)
NORWAY = ObligationTerms(
    parameters=(
        _minutes("transfer_before_minutes", "Close of transfers before the hour",
                 "OBL-4", "60", f"{_NO} 24, 40, 54"),
        within(0, 744, figure("mfrr_d_notice_hours", "Notice for an mFRR-D report to count",
                              "OBL-8", "48", "hours", f"{_NO} 57.1a")),
        _REPORTS,
        _REMINDERS,
    ),
    transfer_rule="OBL-4",
    staff_may_refuse=True,
    moves_between_groups=True,
)
# fmt: on
DENMARK = ObligationTerms(parameters=(_REPORTS, _REMINDERS))
