"""Which rulebook and parameter values hold on which day."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from django.utils.translation import gettext as _

from portal.core.refusals import Refused
from portal.markets.models import ParameterValue, RulebookTerm, Tso
from settlement.billing.lines import IMBALANCE_FEE, VOLUME_FEE
from settlement.entry.terms import EntryTerms, Figures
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
        return [InForce(p, rulebook, latest.get(p.name)) for p in rulebook.all_parameters]

    def all_values(self, day: date) -> dict[str, Decimal]:
        return {found.parameter.name: found.value for found in self.parameters(day)}

    def parameter_values(self, day: date) -> dict[str, Decimal]:
        """Return those that a basis holds."""
        found = (f for f in self.parameters(day) if f.parameter in f.rulebook.parameters)
        return {f.parameter.name: f.value for f in found}

    def fee_cents(self, day: date) -> dict[str, int]:
        """The fees per MWh. No basis holds them, but they are billed with a day's run (INV-2)."""
        found = (f for f in self.parameters(day) if f.parameter.name in (VOLUME_FEE, IMBALANCE_FEE))
        return {f.parameter.name: int(f.value * 100) for f in found}

    def nearest_rulebook(self, day: date) -> Rulebook:
        """Companies apply before a market opens, and do so under its first rulebook."""
        if self.terms:
            return self.rulebook(day) or get_rulebook(self.terms[0].rulebook)
        return Tso.objects.get(pk=self.tso_id).available_rulebooks[0]

    def entry(self, day: date) -> EntryTerms:
        return self.nearest_rulebook(day).entry

    def figures(self, day: date) -> Figures:
        defaults = {
            known.name: known.default for known in self.nearest_rulebook(day).all_parameters
        }
        return {name: Fraction(v) for name, v in (defaults | self.all_values(day)).items()}

    def days_after(self, day: date, parameter: str) -> date:
        return day + timedelta(days=int(self.figures(day)[parameter]))


def no_rulebook_message(day: date) -> str:
    message = _("No rulebook is in force on %(day)s. Add one from that day or earlier.")
    return message % {"day": day}
