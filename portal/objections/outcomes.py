"""What has come of an objection, as far as the actor may see it."""

from dataclasses import dataclass
from functools import cached_property

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.access import Actor, Role
from portal.core.commands.declaring import Button
from portal.invoices.models import Invoice
from portal.objections import correcting
from portal.objections.disputed import invoices_billing
from portal.objections.models import ObjectedDay, Objection
from portal.runs.models import Run, Statement


@dataclass(frozen=True)
class DayOutcome:
    objected: ObjectedDay
    actor: Actor

    @cached_property
    def runs(self) -> list[Run]:
        """Those since the disputed one. A party sees only those that gave a result."""
        objected = self.objected
        if objected.to_run or objected.is_awaited or objected.objection.state == "open":
            found = correcting.runs_since(objected)
            return [run for run in found if self.actor.is_staff or run.state == Run.State.DONE]
        return []

    @cached_property
    def statements(self) -> list[tuple[Run, Statement | None]]:
        runs = [self.objected.from_run, *self.runs]
        own = Statement.objects.listed().filter(party=self.objected.party_id, run__in=runs)
        by_run = {statement.run_id: statement for statement in own}
        return [(run, by_run.get(run.pk)) for run in runs]

    @property
    def currency(self) -> str:
        return self.objected.from_run.book.currency

    @property
    def change(self) -> correcting.Change | None:
        run = self.objected.to_run
        return correcting.Change(run, self.objected.difference_cents or 0) if run else None

    @cached_property
    def invoice(self) -> Invoice | None:
        if (run := self.objected.to_run) is None:
            return None
        found = invoices_billing(run, self.objected.party_id, self.objected.objection.role)
        invoice: Invoice | None = found.visible_to(self.actor).first()
        return invoice

    @property
    def progress(self) -> str:
        if not self.objected.is_awaited:
            return ""
        if self.runs and self.runs[-1].state == Run.State.RUNNING:
            return _("It is being settled again.")
        if correcting.is_outdated(self.objected):
            return _("An input has changed, and the day waits for its run.")
        return _("No run has corrected it yet. The TSO has to correct the input.")

    @property
    def inputs(self) -> list[Button]:
        """Where staff correct it."""
        objection, day = self.objected.objection, self.objected.day
        is_due = self.objected.is_awaited or objection.state == Objection.State.OPEN
        if not (self.actor.is_staff and is_due):
            return []
        found = [Button(_("The day's inputs"), reverse("runs:day", args=[day]))]
        if objection.role == Role.BSP:
            return [Button(_("Reserves"), reverse("runs:reserves")), *found]
        statement, zone = self.statements[0][1], objection.line.zone if objection.line else ""
        zones = [zone] if zone else sorted(statement.volumes_wh) if statement else []
        volumes = (
            Button(
                _("Volumes in %s") % zone,
                reverse("positions:volumes", args=[day, objection.party_id, zone]),
            )
            for zone in zones
        )
        return [*volumes, *found]


def outcomes(objection: Objection, actor: Actor) -> list[DayOutcome]:
    return [DayOutcome(day, actor) for day in objection.days.select_related("from_run", "to_run")]


def credited_on(objection: Objection, actor: Actor) -> Invoice | None:
    if objection.extra_id is None:
        return None
    return (
        Invoice.objects.visible_to(actor)
        .filter(lines__extra=objection.extra_id, credits=None)
        .first()
    )
