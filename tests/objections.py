"""Objections to a short first week. Everything goes through the real operations."""

from datetime import timedelta

from portal.objections import deciding, raising
from portal.runs.execution import execute_run
from portal.runs.models import Run, Statement
from portal.runs.operations import start_run
from tests.closing import MONDAY, ClosingMarket, moment

SATURDAY, SUNDAY = MONDAY + timedelta(days=5), MONDAY + timedelta(days=6)
INVOICED = moment(MONDAY + timedelta(days=22), 12)


class ObjectionMarket(ClosingMarket):
    def __init__(self, rulebook="se-2024"):
        super().__init__(rulebook, first_day=SATURDAY)

    def line(self, code="imbalance"):
        """Issue the week, and return a line of Alpha's invoice."""
        return self.invoice(self.issued_week()).lines.get(code=code)

    def preliminary(self, day=SATURDAY, after_days=1, files=None, **volumes):
        """Return Alpha's statement."""
        self.store(self.prices([day]) | self.volumes([day], **volumes) | (files or {}))
        now = moment(day + timedelta(days=after_days))
        start_run(actor=self.staff, day=day, now=now)
        self.work_runs(now)
        return Statement.objects.get(party__name="Alpha", run__day=day, is_current=True)

    def work_runs(self, now=INVOICED):
        for run in Run.objects.filter(state="running"):
            execute_run(run.pk, now=now)

    def object(self, record, topic="imbalance", now=INVOICED, name="Alpha", **more):
        given = {"actor": self.actor(name), "topic": topic, "text": "Too much", "now": now} | more
        if isinstance(record, Statement):
            return raising.object_to_statement(statement_id=record.pk, **given)
        return raising.object_to_line(line_id=record.pk, **given)

    def act(self, operation, objection, now=INVOICED, **more):
        operation(actor=self.staff, objection_id=objection.pk, now=now, **more)
        objection.refresh_from_db()
        return objection

    def uphold(self, objection, **more):
        return self.act(deciding.uphold_objection, objection, reason="You are right", **more)
