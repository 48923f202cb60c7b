"""Whether a party may bid or trade on a day, and what remains until it may."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.core.access import Right, Role
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from settlement.codes import Product, Reserve
from settlement.entry.terms import RoleTerms


@dataclass(frozen=True, slots=True, kw_only=True)
class Step:
    key: str
    title: str
    detail: str
    rule: str
    state: str
    """`done`, `yours` where the party has to act, or `waiting` for staff, a day or another step."""
    url: str = ""
    action: str = ""
    right: Right = Right.VIEW
    market: Reserve | None = None
    """The one market that it bars, where it leaves the others open."""


@dataclass(frozen=True, slots=True)
class Question:
    """May this party act in this role on this day?"""

    party: Party
    role: Role
    day: date
    calendar: Calendar

    @property
    def terms(self) -> RoleTerms:
        return self.calendar.entry(self.day).roles[self.role]


step_sources: dict[int, Callable[[Question], Iterable[Step]]] = {}
"""Each area's conditions, by their place in the checklist."""


@dataclass(frozen=True, slots=True)
class Standing:
    party: Party
    role: Role
    day: date
    steps: list[Step]

    @property
    def open_steps(self) -> list[Step]:
        return [step for step in self.steps if step.state != "done" and not step.market]

    def barring(self, products: Iterable[Product]) -> list[Step]:
        """Return what bars all bidding, and then what bars the market of one of the products."""
        markets = {product.reserve for product in products}
        return self.open_steps + [step for step in self.steps if step.market in markets]

    @property
    def is_qualified(self) -> bool:
        return not self.open_steps

    @property
    def verdict(self) -> str:
        closed = dict.fromkeys(step.market.label for step in self.steps if step.market)
        if closed and self.is_qualified:
            return _("May bid, except in %(markets)s") % {"markets": ", ".join(closed)}
        if self.role is Role.BSP:
            return _("May bid") if self.is_qualified else _("May not bid")
        return _("May trade") if self.is_qualified else _("May not trade")


def standing_of(party: Party, role: Role, day: date, calendar: Calendar | None = None) -> Standing:
    question = Question(party, role, day, calendar or Calendar(party.tso_id))
    steps = [step for order in sorted(step_sources) for step in step_sources[order](question)]
    return Standing(party, role, day, steps)


class Stake(NamedTuple):
    """What a BSP stands to lose: all of its standing, one market, or one product in one zone."""

    party: Party
    product: str | None = None
    zone: str | None = None
    market: Reserve | None = None
    days: tuple[date, date] | None = None
    """The first and the last, where it is for a time."""


stake_sources: list[Callable[[Stake], Iterable[str]]] = []
"""Each area says which of its records that would touch."""


def at_stake(stake: Stake) -> list[str]:
    return [line for source in stake_sources for line in source(stake) if stake.party.is_bsp]


role_sources: list[Callable[[Party], Iterable[str]]] = []
"""The roles that a party is on its way to."""


def standings_of(party: Party, day: date) -> list[Standing]:
    """Return one for each role that the party holds or seeks."""
    roles = {*party.roles, *(role for source in role_sources for role in source(party))}
    calendar = Calendar(party.tso_id)
    return [standing_of(party, r, day, calendar) for r in (Role.BSP, Role.BRP) if r in roles]
