"""A TSO that gives notice of breaches. Everything goes through the real operations."""

from portal.breaches import deciding, notices
from tests.closing import Closing
from tests.market import NOW
from tests.obligations import ObligationMarket


class BreachMarket(Closing, ObligationMarket):
    def notify(self, name="Alpha", **more):
        party = self.party(name)
        role = "bsp" if party.is_bsp else "brp"
        usual = {"actor": self.staff, "role": role, "ground": "reporting", "text": "No plans"}
        return notices.open_breach(party_id=party.pk, now=NOW, **usual | more)

    def answer(self, breach, now=NOW):
        actor = self.actor(breach.party.name)
        return notices.answer_breach(actor=actor, breach_id=breach.pk, text="Sorry", now=now)

    def decide(self, breach, finding, now=NOW, **more):
        return deciding.decide_breach(
            actor=self.staff, breach_id=breach.pk, finding=finding, reason="Why", now=now, **more
        )

    def found(self, finding="material", name="Alpha", **more):
        return self.decide(self.answer(self.notify(name, **more)), finding)

    def impose(self, sanction, breach, **given):
        sanction(actor=self.staff, breach_id=breach.pk, now=NOW, **given)
        return breach.sanctions.first()
