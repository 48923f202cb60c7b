"""A party's collateral in one role, on any day (COL-3)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

from portal.collateral.models import Call, Deposit, Requirement
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.parties.models import Agreement


def remaining_cents(deposit: Deposit, day: date) -> int:
    """A guarantee counts on its last day, and not on the next."""
    if deposit.first_day is None or not deposit.first_day <= day <= (deposit.last_day or day):
        return 0
    released = sum(r.amount_cents for r in deposit.releases.all() if r.day <= day)
    return deposit.amount_cents - released


def _holding(requirements: Sequence[Requirement], day: date) -> Requirement | None:
    ordinary = (found for found in requirements if found.kind != Requirement.Kind.OVERRIDE)
    return next((found for found in ordinary if found.first_day <= day), None)


@dataclass(frozen=True, slots=True)
class Cover:
    requirements: Sequence[Requirement]
    """The latest first."""
    deposits: Sequence[Deposit]
    agreements: Sequence[Agreement]
    calls: Sequence[Call] = ()

    @staticmethod
    def of(party_id: int, role: str) -> "Cover":
        own = {"party": party_id, "role": role}
        return Cover(
            list(Requirement.objects.filter(**own).defer("working")),
            list(Deposit.objects.filter(**own).prefetch_related("releases")),
            list(Agreement.objects.filter(**own)),
            list(Call.objects.filter(**own)),
        )

    def is_bound(self, day: date) -> bool:
        """Whether an agreement holds on that day, or had been accepted for a later one."""
        return any(
            a.holds_on(day) or (a.lasts_to(day) and day_of(a.accepted_at) <= day)
            for a in self.agreements
        )

    @property
    def _in_role_requirements(self) -> list[Requirement]:
        return [found for found in self.requirements if not found.is_after_leaving]

    def requirement(self, day: date) -> Requirement | None:
        ordinary = self.ordinary_requirement(day)
        if ordinary and ordinary.is_after_leaving and not self.is_bound(day):
            return ordinary
        return next((found for found in self.requirements if found.overrides_on(day)), ordinary)

    def ordinary_requirement(self, day: date) -> Requirement | None:
        """The one that holds where there is no override."""
        latest = _holding(self.requirements, day)
        if latest is None or not self.is_bound(day):
            return latest
        in_role = _holding(self._in_role_requirements, day)
        return in_role and max(in_role, latest, key=lambda found: found.amount_cents)

    def first_required_day(self, since: date) -> date | None:
        return next((d for d in (since, *self.turning_days(since)) if self.requirement(d)), None)

    def required_cents(self, day: date) -> int:
        return found.amount_cents if (found := self.requirement(day)) else 0

    def posted_cents(self, day: date) -> int:
        return sum(remaining_cents(deposit, day) for deposit in self.deposits)

    def lacking_cents(self, day: date) -> int:
        return max(0, self.required_cents(day) - self.posted_cents(day))

    def excused_cents(self, day: date) -> int:
        return sum(call.excused_cents(day) for call in self.calls)

    def barring_cents(self, day: date) -> int:
        """What is lacking and already due. Only that takes the party's standing (COL-3)."""
        due = replace(self, requirements=[r for r in self.requirements if not r.is_pending])
        unexcused = self.lacking_cents(day) - self.excused_cents(day)
        return max(0, min(unexcused, due.lacking_cents(day)))

    @property
    def open_calls(self) -> list[Call]:
        """The soonest first."""
        found = (call for call in self.calls if call.state == Call.State.OPEN)
        return sorted(found, key=lambda call: call.due_at)

    def waiting_cents(self, day: date) -> int:
        """What staff have yet to confirm, and would count on that day."""
        waiting = (d for d in self.deposits if d.state == Deposit.State.SUBMITTED)
        return sum(d.amount_cents for d in waiting if day <= (d.last_day or day))

    def unpromised_cents(self, day: date) -> int:
        """What would still be lacking if staff confirmed all that waits."""
        return max(0, self.lacking_cents(day) - self.waiting_cents(day))

    def turning_days(self, after: date = date.min) -> list[date]:
        """Return the later days on which what is required or posted changes."""
        days = {found.first_day for found in self.requirements}
        days |= {found.last_day + ONE_DAY for found in self.requirements if found.last_day}
        for deposit in self.deposits:
            if deposit.first_day:
                days |= {deposit.first_day, *(release.day for release in deposit.releases.all())}
                days |= {deposit.last_day + ONE_DAY} if deposit.last_day else set()
        return sorted(day for day in days if day > after)

    def earliest_start(self, day: date, after_lead: Callable[[date], date]) -> date | None:
        """Return when the whole sum, as it stands on `day`, has been there for long enough.

        Money that came before staff set their first sum counts from when it came. A shortfall
        begins the wait anew, unless the party had started by then and has not left since.
        """
        in_role = replace(self, requirements=self._in_role_requirements)
        first_set = min((found.first_day for found in in_role.requirements), default=day)
        joined, start = self._joined_on(day), None
        for turn in (turn for turn in self.turning_days() if turn <= day):
            if self.posted_cents(turn) >= in_role.required_cents(max(turn, first_set)):
                start = start or after_lead(turn)
            elif start and turn > max(start, joined):
                break
            else:
                start = None
        return start

    def _joined_on(self, day: date) -> date:
        """Return the first day of the unbroken run of agreements that leads up to `day`."""
        joined = day
        for agreement in sorted(self.agreements, key=lambda a: a.first_day, reverse=True):
            if agreement.holds_on(joined - ONE_DAY):
                joined = agreement.first_day
        return joined
