from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time

from settlement.area_terms import AreaTerms
from settlement.codes import Code
from settlement.periods import local_instant
from settlement.working_days import working_days_after


class Method(Code):
    NET_DEBT = "net_debt"
    """COL-1"""
    FORMULA = "formula"
    """COL-2"""


@dataclass(frozen=True, slots=True, kw_only=True)
class CollateralTerms(AreaTerms):
    methods: Mapping[str, Method] = field(default_factory=dict)
    """By role. One that is left out gets no weekly requirement."""
    publishing_time: time = time(13)
    due_time: time = time(11)

    def publishing_instant(self, monday: date) -> int:
        return local_instant(monday, self.publishing_time)

    def due_instant(self, called_on: date) -> int:
        return local_instant(working_days_after(called_on), self.due_time)
