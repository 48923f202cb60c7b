"""Two runs side by side: by party and charge, by line, and by input."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.parties.models import Party
from portal.runs.insight.reading import done_runs, party_asked, stored_basis
from portal.runs.models import Run, Statement
from portal.runs.stored import unpack_details
from settlement.codes import Charge
from settlement.insight import differences
from settlement.insight.differences import InputChange, LineChange
from settlement.own_part import own_part
from settlement.periods import HOUR_S, day_periods, period_start


class ChargeChange(NamedTuple):
    party_id: int
    party: str
    charge: Charge
    before_cents: int
    after_cents: int
    difference_cents: int | None
    lines_differ: bool
    """Some line of the party's differs, if only by what another makes up for."""


def comparable_runs(actor: Actor) -> QuerySet[Run]:
    """A party gets all runs of its days, since a correction can give or take its statement."""
    runs = done_runs(actor.tso_id)
    if actor.is_staff:
        return runs
    return runs.filter(day__in=Statement.objects.visible_to(actor).values("run__day"))


@dataclass(frozen=True)
class Comparison:
    before: Run
    after: Run
    party: Party | None
    """None for the whole market, which only staff see."""

    @property
    def runs(self) -> tuple[Run, Run]:
        return self.before, self.after

    @property
    def period_s(self) -> int:
        return max(run.book.period_s for run in self.runs)

    def difference_cents(self, before_cents: int, after_cents: int) -> int | None:
        is_comparable = self.before.book.currency == self.after.book.currency
        return after_cents - before_cents if is_comparable else None

    def line_difference_cents(self, change: LineChange) -> int | None:
        sides = (change.before, change.after)
        return self.difference_cents(*(side.amount_cents if side else 0 for side in sides))

    @property
    def notes(self) -> list[str]:
        """Say where the two cannot be compared in full."""
        before, after, notes = self.before, self.after, []
        if before.day != after.day:
            notes.append(
                _("The runs are of different days. Lines and inputs are matched by time of day.")
            )
        if len(day_periods(before.day)) != len(day_periods(after.day)):
            notes.append(_("The clocks change on one of the days, so one hour has no counterpart."))
        if before.book.currency != after.book.currency:
            text = _(
                "The amounts before are in %(before)s and those after in %(after)s. "
                "Nothing is converted, so no difference is given."
            )
            notes.append(text % {"before": before.book.currency, "after": after.book.currency})
        if before.book.period_s != after.book.period_s:
            notes.append(_("One rulebook settles by the hour, so lines are summed by the hour."))
        return notes

    @cached_property
    def statements(self) -> tuple[dict[int, Statement], dict[int, Statement]]:
        """Before and after, by the party's id."""
        found = Statement.objects.filter(run__in=self.runs).select_related("party").order_by()
        found = found.filter(party=self.party) if self.party else found.defer("details")
        return (
            {s.party_id: s for s in found if s.run_id == self.before.pk},
            {s.party_id: s for s in found if s.run_id == self.after.pk},
        )

    @property
    def totals_cents(self) -> tuple[int, int]:
        before, after = (sum(s.total_cents for s in side.values()) for side in self.statements)
        return before, after

    def charges(self) -> list[ChargeChange]:
        """The largest difference first."""
        before, after = self.statements
        changes = []
        for pk, statement in (before | after).items():
            old: dict[str, int] = before[pk].charges_cents if pk in before else {}
            new: dict[str, int] = after[pk].charges_cents if pk in after else {}
            differs = len({side[pk].digest if pk in side else "" for side in (before, after)}) > 1
            for charge in _in_order(old, new):
                cents = (old.get(charge, 0), new.get(charge, 0))
                figures = (*cents, self.difference_cents(*cents))
                changes.append(ChargeChange(pk, statement.party.name, charge, *figures, differs))
        return sorted(
            changes, key=lambda c: (-abs(c.difference_cents or 0), not c.lines_differ, c.party)
        )

    def lines(self, *, zone: str = "", charge: str = "") -> list[LineChange]:
        if (party := self.party) is None:
            raise Refused("", _("Choose the party whose lines to compare."), field="party_id")
        before, after = (
            unpack_details(side[party.pk].details, party.name).lines if side else []
            for side in self.statements
        )
        found = differences.changed_lines(before, after, day=self.after.day, period_s=self.period_s)
        return [c for c in found if zone in ("", c.zone) and charge in ("", c.charge)]

    def inputs(
        self, *, file: str = "", zone: str = "", start: int | None = None, hourly: bool = False
    ) -> list[InputChange]:
        """`start` keeps those of a period, or of its hour, and those that hold all day."""
        found = differences.changed_inputs(*map(self._side, self.runs))
        if start is not None:
            length_s = HOUR_S if hourly else self.period_s
            start = period_start(start, length_s)
            found = [change for change in found if change.reaches(start, start + length_s)]
        return [c for c in found if file in ("", c.file) and (not zone or c.concerns(zone))]

    def _side(self, run: Run) -> differences.Side:
        basis = stored_basis(run)
        if self.party:
            basis = own_part(basis, run.book, self.party.name)  # PUB-2
        return differences.Side(basis, run.book, run.day)


def _in_order(*charges_cents: Mapping[str, int]) -> Iterable[Charge]:
    return (charge for charge in Charge if any(charge in side for side in charges_cents))


def compare_runs(
    *, actor: Actor, after: int, before: int | None = None, party_id: int | None = None
) -> Comparison:
    """Without `before`, take the day's result before `after`."""
    runs = comparable_runs(actor)
    later = get_object_or_404(runs, pk=after)
    if before:
        earlier: Run | None = get_object_or_404(runs, pk=before)
    else:
        earlier = runs.filter(day=later.day, number__lt=later.number).first()
    if earlier is None:
        message = _("This is the day's first result. Choose a run to compare it with.")
        raise Refused("", message, field="before")
    return Comparison(earlier, later, party_asked(actor, party_id))
