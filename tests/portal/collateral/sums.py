"""Alpha's collateral, in whole euros and on days that are counted from TODAY."""

from portal.collateral import due
from portal.collateral.operations import override_requirement, release_deposit, set_requirement
from portal.parties.agreements import give_notice, record_agreement
from tests.entry import at, days, document
from tests.portal.applications.cases import checklist


def tick(now):
    for work in (due.follow_calls, due.publish, due.warn_of_exposure):
        work(now)


class Sums:
    def __init__(self, market, role="brp", first_day=0):
        self.market, self.role, self.party = market, role, market.party("Alpha", [role])
        self.actor = market.actor("Alpha")
        self.join(first_day)

    def _by_staff(self, on):
        return {"actor": self.market.staff, "now": at(days(on))}

    def join(self, first_day, on=0):
        about = {"party_id": self.party.pk, "role": self.role, "reference": "On paper"}
        self.agreement = record_agreement(first_day=days(first_day), **about, **self._by_staff(on))

    def leave(self, last_day):
        about = {"agreement_id": self.agreement.pk, "reason": ""}
        give_notice(last_day=days(last_day), **about, **self._by_staff(0))

    def require(self, euros, since=0):
        about = {"party_id": self.party.pk, "role": self.role, "reason": "Assessed"}
        cents = round(euros * 100)
        set_requirement(amount_cents=cents, first_day=days(since), **about, **self._by_staff(0))
        return self

    def override(self, euros, last_day=None, on=0):
        about = {"party_id": self.party.pk, "role": self.role, "reason": "Judged"}
        return override_requirement(
            amount_cents=round(euros * 100),
            last_day=None if last_day is None else days(last_day),
            **about,
            **self._by_staff(on),
        )

    def post(self, euros, since=0, last_day=None):
        more = {"now": at(days(max(since, 0)))}
        if last_day is not None:
            more |= {"kind": "guarantee", "last_day": days(last_day), "document": document()}
        return self.market.deposit("Alpha", self.role, round(euros * 100), days(since), **more)

    def release(self, deposit, euros, on=0):
        cents = round(euros * 100)
        return release_deposit(deposit_id=deposit.pk, amount_cents=cents, **self._by_staff(on))

    def step(self, day=0):
        return checklist(self.party, self.role, days(day)).get("collateral")

    def states(self, *on):
        return [self.step(day).state for day in on]
