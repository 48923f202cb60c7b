"""Which rulebook and parameter values hold on which day."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from django.utils.translation import gettext as _

from portal.core.refusals import Refused
from portal.markets.models import ParameterValue, RulebookTerm
from settlement.parameters import Parameter
from settlement.rulebook import Rulebook
from settlement.rulebooks import get_rulebook


@dataclass(frozen=True, slots=True)
class InForce:
    parameter: Parameter
    rulebook: Rulebook
    set_by_staff: ParameterValue | None

    @property
    def value(self) -> Decimal:
        return self.set_by_staff.value if self.set_by_staff else self.parameter.default

    @property
    def unit(self) -> str:
        return self.rulebook.unit(self.parameter.unit)

    @property
    def since(self) -> date | None:
        return self.set_by_staff.since if self.set_by_staff else None

    @property
    def is_assumed(self) -> bool:
        return self.parameter.assumed and self.set_by_staff is None

    @property
    def state(self) -> str:
        return "confirmed" if self.set_by_staff else "assumed" if self.is_assumed else "default"


class Calendar:
    """Reads a TSO's terms once, and answers for any number of days."""

    def __init__(self, tso_id: int) -> None:
        self.tso_id = tso_id

    @cached_property
    def terms(self) -> list[RulebookTerm]:
        return list(RulebookTerm.objects.filter(tso=self.tso_id, withdrawn_at=None))

    @cached_property
    def values(self) -> list[ParameterValue]:
        return list(ParameterValue.objects.filter(tso=self.tso_id, withdrawn_at=None))

    def term(self, day: date) -> RulebookTerm | None:
        return next((term for term in reversed(self.terms) if term.since <= day), None)

    def rulebook(self, day: date) -> Rulebook | None:
        return get_rulebook(term.rulebook) if (term := self.term(day)) else None

    def require_rulebook(self, day: date, *, field: str = "") -> Rulebook:
        if rulebook := self.rulebook(day):
            return rulebook
        raise Refused("", no_rulebook_message(day), field=field)

    def parameters(self, day: date) -> list[InForce]:
        if (rulebook := self.rulebook(day)) is None:
            return []
        latest = {value.name: value for value in self.values if value.since <= day}
        return [InForce(known, rulebook, latest.get(known.name)) for known in rulebook.parameters]

    def parameter_values(self, day: date) -> dict[str, Decimal]:
        return {found.parameter.name: found.value for found in self.parameters(day)}


def no_rulebook_message(day: date) -> str:
    message = _("No rulebook is in force on %(day)s. Add one from that day or earlier.")
    return message % {"day": day}
