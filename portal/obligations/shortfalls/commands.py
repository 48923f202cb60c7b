from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import LinesField, RecordField
from portal.obligations.forms import (
    CallForm,
    EndForm,
    HoursForm,
    PickedMomentField,
    PortionForm,
    cause_field,
    this_period,
)
from portal.obligations.models import Shortfall
from portal.obligations.shortfalls import outages, reporting
from portal.resources.models import Outage, Prequalification, Resource
from settlement.periods import QUARTER_S


def _note_field() -> LinesField:
    return LinesField(label=_("Note to the TSO"), required=False, rows=2)


class ShortfallForm(PortionForm):
    cause = cause_field()
    note = _note_field()
    step_s = QUARTER_S

    def prepare(self) -> None:
        super().prepare()
        self.fields["mw"].label = _("Missing MW")
        self.initial["start"] = this_period()


class CorrectionForm(HoursForm, CallForm):
    """The time, the missing MW and the cause that it should have had."""

    cause = cause_field()
    step_s = QUARTER_S

    def prepare(self) -> None:
        self.fields["mw"].label = _("Missing MW")
        self.start_with(reporting.portion_of(self.record))
        self.initial["cause"] = self.record.cause


class OutageForm(CallForm):
    resource_id = RecordField(label=_("Unit or group"))
    start = PickedMomentField(label=_("Out of service from"), initial=this_period)
    end = PickedMomentField(
        label=_("Until"), help_text=_("Your best guess. You can change it later.")
    )
    cause = cause_field()
    note = _note_field()

    def prepare(self) -> None:
        approved = Prequalification.objects.granted().during(self.today).values("resource")
        found = Resource.objects.filter(tso=self.actor.tso_id, pk__in=approved)
        if self.actor.is_staff:
            named = found.order_by("party__name", "name").values_list("pk", "party__name", "name")
            choices = [(pk, f"{party}: {name}") for pk, party, name in named]
        else:
            own = found.filter(tenures__bsp=self.actor.party_id or 0).distinct()
            choices = list(own.values_list("pk", "name"))
        self.offer("resource_id", choices, _("Choose") if len(choices) != 1 else None)


def _lasts(actor: Actor, record: Any) -> bool:
    return not record.withdrawn_at and (actor.is_staff or record.end > clock.now())


SHORTFALLS = Commands(
    "obligations:shortfalls",
    Subject(Shortfall, "shortfall_id"),
    Command(
        NEW,
        _("Report a shortfall"),
        reporting.report_shortfall,
        ShortfallForm,
        about=None,
        lead=_(
            "Say at once what you cannot provide, communication faults included. "
            "“I cannot deliver” on the board shows the cost first, and the other ways out."
        ),
        tone="primary",
        done=_("The shortfall is reported, and the TSO is told."),
    ),
    Command(
        "end",
        _("End early"),
        reporting.end_shortfall,
        EndForm,
        offered=_lasts,
        done=_("The TSO is told that you can deliver again."),
    ),
    Command(
        "correct",
        _("Correct"),
        reporting.correct_shortfall,
        CorrectionForm,
        lead=_("Give what it should have said. Settled days will need a new run."),
        offered=in_state("active"),
        done=_("It is corrected, and the BSP is told."),
    ),
    Command(
        "reverse",
        _("Reverse"),
        reporting.reverse_shortfall,
        CallForm,
        lead=_("It counts in none of its hours. Settled days will need a new run."),
        offered=in_state("active"),
        tone="danger",
        done=_("It is reversed, and the BSP is told."),
    ),
)
OUTAGES = Commands(
    "obligations:outages",
    Subject(Outage, "outage_id"),
    Command(
        NEW,
        _("Report an outage"),
        outages.report_outage,
        OutageForm,
        about=None,
        lead=_(
            "It lowers what you may offer. Next you see the obligations, plans and bids it touches."
        ),
        tone="primary",
        done=_("The outage is reported, and the TSO is told."),
    ),
    Command(
        "end",
        _("Change the end"),
        outages.end_outage,
        EndForm,
        lead=_("Shortfalls that you have reported stand until you end them too."),
        offered=_lasts,
        done=_("The TSO is told of the new end."),
    ),
)
