from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.collateral.cover import Cover
from portal.collateral.models import Deposit, Requirement
from portal.core.access import Actor
from portal.markets.calendar import Calendar
from portal.parties.models import MARKET_ROLES, Agreement, Party
from settlement.entry.terms import Collateral

POSITION_STATES = [("unset", _("No requirement")), ("done", _("Met")), ("missing", _("Short"))]


# A table asks each row for its text, and the usual one would read every related record.
@dataclass(frozen=True, slots=True, repr=False)
class Position:
    party: Party
    role: str
    day: date
    cover: Cover

    @property
    def party_id(self) -> int:
        return self.party.pk

    @property
    def required_cents(self) -> int | None:
        return found.amount_cents if (found := self.cover.requirement(self.day)) else None

    @property
    def posted_cents(self) -> int:
        return self.cover.posted_cents(self.day)

    @property
    def lacking_cents(self) -> int:
        return self.cover.lacking_cents(self.day)

    @property
    def waiting_cents(self) -> int:
        return self.cover.waiting_cents(self.day)

    @property
    def state(self) -> str:
        return (
            "unset" if self.required_cents is None else "missing" if self.lacking_cents else "done"
        )


def secured_roles(party: Party, calendar: Calendar, day: date) -> list[str]:
    terms = calendar.entry(day).roles
    held = [role for role, _label in MARKET_ROLES if role in party.roles]
    return [role for role in held if terms[role].collateral is not Collateral.NONE]


def positions(actor: Actor, day: date) -> list[Position]:
    """Return one for each party and role that can have collateral, the shortest first."""
    requirements, deposits, agreements = defaultdict(list), defaultdict(list), defaultdict(list)
    for requirement in Requirement.objects.visible_to(actor):
        requirements[requirement.party_id, requirement.role].append(requirement)
    for deposit in Deposit.objects.visible_to(actor).prefetch_related("releases"):
        deposits[deposit.party_id, deposit.role].append(deposit)
    for agreement in Agreement.objects.visible_to(actor):
        agreements[agreement.party_id, agreement.role].append(agreement)

    def cover(*key: Any) -> Cover:
        return Cover(requirements[key], deposits[key], agreements[key])

    calendar = Calendar(actor.tso_id)
    found = [
        Position(party, role, day, cover(party.pk, role))
        for party in Party.objects.visible_to(actor)
        for role in secured_roles(party, calendar, day)
    ]
    return sorted(found, key=lambda position: -position.lacking_cents)
