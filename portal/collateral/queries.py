from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from portal.collateral.cover import Cover
from portal.collateral.models import Call, Deposit, Requirement
from portal.core.access import Actor
from portal.markets.calendar import Calendar
from portal.parties.models import MARKET_ROLES, Agreement, Party
from settlement.entry.terms import Collateral

POSITION_STATES = [
    ("unset", _("No requirement")),
    ("done", _("Met")),
    ("open", _("Not yet due")),
    ("missing", _("Short")),
]
_PENDING_AT_MOST = timedelta(days=14)
"""A replaced weekly requirement still decides standing until the next one is due."""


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
        if self.required_cents is None:
            return "unset"
        if self.cover.barring_cents(self.day):
            return "missing"
        return "open" if self.lacking_cents else "done"


def secured_roles(party: Party, calendar: Calendar, day: date) -> list[str]:
    terms = calendar.entry(day).roles
    held = [role for role, _label in MARKET_ROLES if role in party.roles]
    return [role for role in held if terms[role].collateral is not Collateral.NONE]


def positions(actor: Actor, day: date, party_ids: Collection[int] | None = None) -> list[Position]:
    """Return one for each party and role that can have collateral, the shortest first."""
    own = Q() if party_ids is None else Q(party__in=party_ids)
    replaced = Q(kind=Requirement.Kind.WEEKLY, last_day__lt=day - _PENDING_AT_MOST)
    live = Q(open_cents__gt=0) | Q(grace_ended_on__gt=day)
    kinds: tuple[QuerySet[Any], ...] = (
        Requirement.objects.visible_to(actor).exclude(replaced).defer("working"),
        Deposit.objects.visible_to(actor).prefetch_related("releases"),
        Agreement.objects.visible_to(actor),
        Call.objects.visible_to(actor).filter(live),
    )
    records: dict[tuple[int, str], list[Any]] = defaultdict(lambda: [[] for _kind in kinds])
    for number, kind in enumerate(kinds):
        for record in kind.filter(own):
            records[record.party_id, record.role][number].append(record)

    calendar, parties = Calendar(actor.tso_id), Party.objects.visible_to(actor)
    found = [
        Position(party, role, day, Cover(*records[party.pk, role]))
        for party in (parties if party_ids is None else parties.filter(pk__in=party_ids))
        for role in secured_roles(party, calendar, day)
    ]
    return sorted(found, key=lambda position: -position.lacking_cents)
