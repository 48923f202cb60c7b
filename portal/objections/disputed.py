"""What a line or a statement can be objected to for, and until when (RUN-3)."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from portal.core.clock import day_of
from portal.invoices.models import Inclusion, Invoice, InvoiceLine
from portal.markets.calendar import Calendar
from portal.runs.models import Run, Statement
from settlement.billing.sums import LineSum
from settlement.disputes.deadlines import ROLE_TOPICS, Limit, Topic, deadline, topics_of
from settlement.periods import to_utc


class Deadline(NamedTuple):
    topic: Topic
    day: date | None
    limit: Limit
    at: datetime | None
    """None until the day has been invoiced."""

    def has_passed(self, now: datetime) -> bool:
        return self.at is not None and now >= self.at


def sums_in_role(statement: Statement | None, role: str) -> list[LineSum]:
    found = (LineSum(*fields) for fields in statement.sums) if statement else ()
    return [one for one in found if one.role == role]


def invoices_billing(run: Run, party_id: int, role: str) -> Any:
    """Return the invoices, newest first, of the first week that bills this run or a later one."""
    later = Inclusion.objects.filter(week__tso=run.tso_id, day=run.day, run__number__gte=run.number)
    week_id = later.order_by("run__number").values_list("week", flat=True).first()
    own = Invoice.objects.filter(
        party=party_id, role=role, credits=None, currency=run.book.currency
    )
    return own.filter(week=week_id).order_by("-edition") if week_id else own.none()


def _first_report(run: Run, party_id: int, role: str) -> Run:
    """A run that repeats the party's figures gives it no new time."""
    own = Statement.objects.listed().filter(
        party=party_id, run__day=run.day, run__number__lte=run.number
    )
    figures = None
    for statement in own.order_by("-run__number"):
        if figures not in (None, found := sums_in_role(statement, role)):
            break
        run, figures = statement.run, found
    return run


@dataclass(frozen=True)
class Disputed:
    """Either a line of an issued invoice, or a statement."""

    line: InvoiceLine | None = None
    statement: Statement | None = None

    @staticmethod
    def of(record: InvoiceLine | Statement) -> "Disputed":
        return Disputed(line=record) if isinstance(record, InvoiceLine) else Disputed(None, record)

    @property
    def _owner(self) -> Any:
        return self.line.invoice if self.line else self.statement

    @property
    def obstacle(self) -> str:
        if self.statement and not self.statement.is_current:
            return _("A later run has replaced this statement. Object to the new one.")
        if self.line and (self._owner.credits_id or hasattr(self._owner, "reversal")):
            return _("The invoice has been credited. Object to the one that takes its place.")
        return ""

    @cached_property
    def runs(self) -> dict[date, Run]:
        if self.statement:
            return {self.statement.run.day: self.statement.run}
        assert self.line is not None
        ids = [part.run_id for part in self.line.day_parts]
        return {run.day: run for run in Run.objects.filter(pk__in=ids).order_by("day")}

    @cached_property
    def roles(self) -> dict[Topic, str]:
        """The role that each of its topics concerns."""
        if self.line:
            is_settled = self.line.kind == InvoiceLine.Kind.SETTLEMENT
            topics = (*(topics_of(self.line.code) if is_settled else ()), Topic.INVOICE)
            return dict.fromkeys(topics, self._owner.role)
        # What a statement lacks can be objected to as well as what it holds.
        return {
            topic: role
            for role, topics in ROLE_TOPICS.items()
            if role in self._owner.party.roles or sums_in_role(self.statement, role)
            for topic in topics
        }

    @cached_property
    def _calendar(self) -> Calendar:
        return Calendar(self._owner.party.tso_id)

    def deadlines(self, topic: Topic) -> list[Deadline]:
        """Return one for each day, or a single one for a line without days."""
        if self.runs:
            return [self._of_day(topic, run) for run in self.runs.values()]
        day = self._owner.issued_on
        return [self._deadline(topic, day, day, day)._replace(day=None)]

    def _of_day(self, topic: Topic, run: Run) -> Deadline:
        party_id, role = self._owner.party_id, self.roles[topic]
        first = _first_report(run, party_id, role)
        assert first.finished_at is not None
        invoice = (
            self._owner if self.line else invoices_billing(first, party_id, role).issued().first()
        )
        return self._deadline(
            topic, run.day, day_of(first.finished_at), invoice and invoice.issued_on
        )

    def _deadline(
        self, topic: Topic, day: date, reported_on: date, invoiced_on: date | None
    ) -> Deadline:
        limit = self._calendar.nearest_rulebook(day).disputes.limits[topic]
        figures = self._calendar.figures(day)
        instant = deadline(
            limit, day=day, reported_on=reported_on, invoiced_on=invoiced_on, figures=figures
        )
        return Deadline(topic, day, limit, None if instant is None else to_utc(instant))
