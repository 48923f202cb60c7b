"""What each party owes on balance, invoiced or not (COL-1), in a constant number of queries."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from portal.collateral.models import CURRENCY
from portal.collateral.queries import Position, positions
from portal.core.access import Actor
from portal.invoices.models import Extra, Inclusion, Invoice
from portal.runs.models import Statement
from settlement.billing.sums import LineSum
from settlement.collateral.exposure import used_percent, warning_level
from settlement.rulebooks import all_rulebooks

ITEM_KINDS = {
    "invoice": _("Issued and not paid"),
    "draft": _("Drafted and not issued"),
    "statement": _("Settled and not drafted"),
    "billed": _("Less what was billed for corrected days"),
    "extra": _("Waiting for the next invoice"),
}


class Item(NamedTuple):
    kind: str
    record_id: int
    name: str
    """An invoice's number, a statement's day, a draft's Monday, or an extra's text."""
    amount_cents: int
    """What the party owes. Negative where the TSO does."""


_Owed = Iterator[tuple[int, str, Item]]


def _invoices(actor: Actor, own: Q) -> _Owed:
    invoices = Invoice.objects.visible_to(actor).filter(own, currency=CURRENCY)
    fields = ("pk", "party_id", "role", "number", "week__first_day", "total_cents", "open_cents")
    unpaid: QuerySet[Any] = invoices.with_open().filter(Q(open_cents__gt=0))
    found = unpaid.order_by("pk").values_list(*fields)
    for pk, party_id, role, number, monday, total_cents, open_cents in found:
        cents = open_cents if total_cents < 0 else -open_cents
        yield (
            party_id,
            role,
            Item("invoice" if number else "draft", pk, str(number or monday), cents),
        )


def _statements(actor: Actor, own: Q) -> _Owed:
    """Those that no week bills yet, less the billed ones that they replace (RUN-2)."""
    books = [key for key, book in all_rulebooks().items() if book.currency == CURRENCY]
    of_the_day = Inclusion.objects.filter(week__tso=actor.tso_id, day=OuterRef("run__day"))
    will_be_billed = Q(run__day__gte=F("run__tso__first_day")) | Exists(of_the_day)
    waiting = Q(will_be_billed, is_current=True, run__inclusion=None)
    is_followed = Exists(Inclusion.objects.filter(earlier_run=OuterRef("run")))
    replaced = Q(~is_followed, is_current=False, run__inclusion__isnull=False)
    statements = Statement.objects.visible_to(actor).filter(own, run__rulebook__in=books)
    for kind, sign, which in (("statement", -1, waiting), ("billed", 1, replaced)):
        found = statements.filter(which).order_by("run__day")
        for pk, party_id, day, sums in found.values_list("pk", "party_id", "run__day", "sums"):
            by_role: dict[str, int] = defaultdict(int)
            for line in map(LineSum._make, sums):
                by_role[line.role] += line.amount_cents
            for role, cents in by_role.items():
                yield party_id, role, Item(kind, pk, str(day), sign * cents)


def _extras(actor: Actor, own: Q) -> _Owed:
    waiting = Extra.objects.visible_to(actor).filter(own, week=None, withdrawn_at=None)
    for extra in waiting.filter(currency=CURRENCY).order_by("pk"):
        yield extra.party_id, extra.role, Item("extra", extra.pk, extra.text, -extra.amount_cents)


def debts(actor: Actor, party_id: int | None = None) -> dict[tuple[int, str], list[Item]]:
    """By party and role. A party's own drafts count, though it cannot open them."""
    party_id = party_id if actor.is_staff else actor.party_id
    own = Q() if actor.is_staff and party_id is None else Q(party=party_id)
    found = defaultdict(list)
    for source in (_invoices, _statements, _extras):
        for owner_id, role, item in source(Actor.system(actor.tso_id), own):
            if item.amount_cents:
                found[owner_id, role].append(item)
    return found


def net_debt_cents(items: Iterable[Item]) -> int:
    return max(0, sum(item.amount_cents for item in items))


@dataclass(frozen=True, slots=True, repr=False)
class Exposure(Position):
    """A position on its day, beside the debt as it stands now."""

    items: list[Item]

    @property
    def debt_cents(self) -> int:
        return net_debt_cents(self.items)

    @property
    def used_percent(self) -> int | None:
        return used_percent(self.debt_cents, self.posted_cents)

    @property
    def warning(self) -> int:
        """Nobody is warned of whom no collateral is asked."""
        is_asked = self.required_cents is not None
        return warning_level(self.debt_cents, self.posted_cents) if is_asked else 0

    @property
    def rank(self) -> tuple[int, bool, int, int]:
        percent = self.used_percent
        return self.warning, percent is None, percent or 0, self.debt_cents

    @property
    def computed_cents(self) -> int | None:
        """What would be required without an override."""
        return found.amount_cents if (found := self.cover.ordinary_requirement(self.day)) else None

    @property
    def is_overridden(self) -> bool:
        return bool((found := self.cover.requirement(self.day)) and found.overrides_on(self.day))


def exposures(actor: Actor, day: date, party_id: int | None = None) -> list[Exposure]:
    """The most exposed first."""
    owed = debts(actor, party_id)
    found = (
        Exposure(p.party, p.role, day, p.cover, owed[p.party_id, p.role])
        for p in positions(actor, day, None if party_id is None else [party_id])
    )
    return sorted(found, key=lambda exposure: exposure.rank, reverse=True)
