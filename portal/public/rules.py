"""Every rule as it stands for one TSO on one day."""

from dataclasses import dataclass
from datetime import date

from portal.markets.calendar import Calendar, InForce
from settlement.rulebook import Rulebook
from settlement.rulebooks import all_rulebooks
from settlement.rules import Rule, all_rules


@dataclass(frozen=True, slots=True)
class RuleInForce:
    rule: Rule
    in_force: bool
    source: str
    """Where the day's rulebook has the rule from, or else where another rulebook has."""
    values: list[InForce]
    other_rulebooks: list[str]


def rules_on(calendar: Calendar, day: date) -> tuple[Rulebook | None, list[RuleInForce]]:
    rulebook, values = calendar.rulebook(day), calendar.parameters(day)
    listed = []
    for key, rule in all_rules().items():
        having = [book for book in all_rulebooks().values() if key in book.articles]
        own = rulebook if rulebook in having else None
        listed.append(
            RuleInForce(
                rule=rule,
                in_force=own is not None,
                source=(own or having[0]).articles[key],
                values=[found for found in values if found.parameter.rule == key],
                other_rulebooks=[book.key for book in having if book is not own],
            )
        )
    return rulebook, listed
