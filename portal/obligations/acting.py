"""Who changes an obligation: the BSP itself, or staff on its word."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, wraps
from typing import NamedTuple, ParamSpec, TypeVar

from django.db import models, transaction
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF_AND_BSPS, Access, Actor, Right
from portal.core.formatting import moment_label
from portal.core.notifications import notify
from portal.core.refusals import Refused
from portal.markets.days import lock_tso
from portal.obligations.terms import Terms
from portal.parties.models import Party
from settlement.periods import has_passed, to_instant

P = ParamSpec("P")
T = TypeVar("T")
DEALERS = Access(STAFF_AND_BSPS, Right.TRADE)


class Call(NamedTuple):
    """Why staff act for a party, and when it asked them to. Deadlines are judged at that time."""

    reason: str
    at: datetime
    party_id: int | None = None


def deal(function: Callable[P, T]) -> Callable[P, T]:
    """Run in one transaction. Staff hold the TSO's lock, and a BSP goes on to `lock_parties`."""

    @wraps(function)
    def guarded(*arguments: P.args, **named: P.kwargs) -> T:
        actor = named["actor"]
        assert isinstance(actor, Actor)
        DEALERS.require(actor)
        with transaction.atomic():
            if actor.is_staff:
                lock_tso(actor.tso_id)
            return function(*arguments, **named)

    vars(guarded)["access"] = DEALERS
    return guarded


def bsp_of(actor: Actor, party_id: int | None) -> Party:
    """Return the actor's own company, or the BSP that staff name."""
    if actor.is_staff and party_id is None:
        raise Refused("", _("Choose the BSP."), field="party_id")
    return Party.objects.visible_to(actor).get(pk=party_id or actor.party_id or 0, is_bsp=True)


@dataclass(frozen=True)
class Acting:
    actor: Actor
    now: datetime
    call: Call | None = None

    @staticmethod
    def of(actor: Actor, call: Call | None, now: datetime) -> "Acting":
        if not actor.is_staff:
            return Acting(actor, now)
        if call is None or not call.reason.strip():
            raise Refused("", _("Say why you act for the company."), field="reason")
        if to_instant(call.at) > to_instant(now):
            message = _("The call cannot lie ahead. It is now %(time)s.")
            raise Refused("", message % {"time": moment_label(now)}, field="called_at")
        return Acting(actor, now, call)

    @property
    def at(self) -> datetime:
        return self.call.at if self.call else self.now

    @cached_property
    def party(self) -> Party:
        return bsp_of(self.actor, self.call.party_id if self.call else None)

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.actor.tso_id)

    def is_late(self, deadline: datetime) -> bool:
        return has_passed(deadline, arrived=self.at)

    def tell(
        self,
        action: str,
        summary: str,
        subject: models.Model,
        parties: Iterable[int],
        *,
        staff_too: bool = False,
        changes: Mapping[str, tuple[object, object]] | None = None,
        advice: str = "",
        unadvised_id: int | None = None,
    ) -> None:
        """Write each party's history, and notify those who did not do it themselves."""
        actor, now = self.actor, self.now
        if self.call:
            about = {"what": summary, "time": moment_label(self.call.at)}
            summary = _("%(what)s. Entered by the TSO after a call at %(time)s") % about
            summary = audit.with_reason(summary, self.call.reason)
        text = f"{summary.removesuffix('.')}. {advice}" if advice else summary
        told: list[int | None] = [None] if staff_too and not actor.is_staff else []
        for party_id in sorted(set(parties)):
            entry = audit.record(
                action,
                summary,
                actor=actor,
                subject=subject,
                at=now,
                party_id=party_id,
                changes=changes,
            )
            told += [party_id] if party_id != actor.party_id else []
        for addressee in told:
            key = f"{action}:{entry.pk}:{addressee}"
            words = summary if addressee in (None, unadvised_id) else text
            notify(key, words, tso_id=actor.tso_id, party_id=addressee, url=entry.url, at=now)
