"""A party's collateral in one role, on any day (COL-3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from portal.collateral.models import Deposit, Requirement
from portal.core.dated import ONE_DAY


def remaining_cents(deposit: Deposit, day: date) -> int:
    """A guarantee counts on its last day, and not on the next."""
    if deposit.first_day is None or not deposit.first_day <= day <= (deposit.last_day or day):
        return 0
    released = sum(r.amount_cents for r in deposit.releases.all() if r.day <= day)
    return deposit.amount_cents - released


@dataclass(frozen=True, slots=True)
class Cover:
    requirements: Sequence[Requirement]
    """The latest first."""
    deposits: Sequence[Deposit]

    @staticmethod
    def of(party_id: int, role: str) -> "Cover":
        deposits = Deposit.objects.filter(party=party_id, role=role).prefetch_related("releases")
        return Cover(list(Requirement.objects.filter(party=party_id, role=role)), list(deposits))

    def requirement(self, day: date) -> Requirement | None:
        return next((found for found in self.requirements if found.first_day <= day), None)

    def required_cents(self, day: date) -> int:
        return found.amount_cents if (found := self.requirement(day)) else 0

    def posted_cents(self, day: date) -> int:
        return sum(remaining_cents(deposit, day) for deposit in self.deposits)

    def lacking_cents(self, day: date) -> int:
        return max(0, self.required_cents(day) - self.posted_cents(day))

    @property
    def waiting_cents(self) -> int:
        return sum(d.amount_cents for d in self.deposits if d.state == Deposit.State.SUBMITTED)

    def turning_days(self, after: date) -> list[date]:
        """Return the later days on which the requirement changes or a guarantee has expired."""
        days = {found.first_day for found in self.requirements}
        days |= {d.last_day + ONE_DAY for d in self.deposits if d.last_day and d.first_day}
        return sorted(day for day in days if day > after)

    def first_met(self, since: date = date.min) -> date | None:
        """Return the first day, from `since`, on which all that is required had been posted.

        Money that was there before staff set their first sum counts from when it came.
        """
        if not self.requirements:
            return None
        first_set = min(found.first_day for found in self.requirements)
        days = {found.first_day for found in self.requirements}
        days |= {deposit.first_day for deposit in self.deposits if deposit.first_day}
        for day in sorted({max(day, since) for day in days}):
            if self.posted_cents(day) >= self.required_cents(max(day, first_set)):
                return day
        return None
