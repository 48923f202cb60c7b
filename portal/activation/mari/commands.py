from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries.files import file_field, rows_of
from portal.activation.mari import failures
from portal.activation.mari.importing import Selected, import_selection
from portal.activation.models.mari import MariFailure, MariResult
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import CommandForm, LinesField
from portal.markets.calendar import Calendar
from portal.obligations.forms import PickedMomentField
from settlement.activation import report_sheets
from settlement.rulebooks import get_rulebook


class MariFileForm(CommandForm):
    file = file_field()
    by_telephone = forms.BooleanField(
        label=_("The BSPs were told by telephone"),
        required=False,
        help_text=_("No message is then sent, and the activations may have begun."),
    )

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        file = given.pop("file")
        selected = [Selected(**row) for row in rows_of(file, report_sheets.MARI_SELECTION)]
        return given | {"selected": selected, "file_name": file.name}


class FailureForm(CommandForm):
    start = PickedMomentField(label=_("From"), required=False, help_text=_("Empty for now."))
    text = LinesField(
        label=_("What applies in the meantime"),
        help_text=_("Every BSP reads it. Say how bids will be ordered."),
    )


class FailureEndForm(CommandForm):
    end = PickedMomentField(
        label=_("In service again from"),
        required=False,
        help_text=_("Empty for now. A time before its start calls it off."),
    )


def uses_mari(actor: Actor, record: Any = None) -> bool:
    terms = Calendar(actor.tso_id).terms
    return any(get_rulebook(term.rulebook).activation.selects_elsewhere for term in terms)


RESULTS = Commands(
    "activation:mari_results",
    Subject(MariResult, "result_id"),
    Command(
        NEW,
        _("Import selected bids"),
        import_selection,
        MariFileForm,
        about=None,
        lead=_(
            "Columns: bsp, bid, kind, start, mw. A bid is named by its reference, and kind is "
            "scheduled or direct. The orders go out at once, all or none."
        ),
        offered=uses_mari,
        tone="primary",
        done=_("The selected bids are ordered."),
    ),
)
FAILURES = Commands(
    "activation:mari_failures",
    Subject(MariFailure, "failure_id"),
    Command(
        NEW,
        _("Announce a failure"),
        failures.announce_failure,
        FailureForm,
        about=None,
        lead=_("Until it ends, order bids from the control room."),
        offered=uses_mari,
        tone="primary",
        done=_("The BSPs are told."),
    ),
    Command(
        "end",
        _("End the failure"),
        failures.end_failure,
        FailureEndForm,
        offered=lambda actor, failure: failure.end is None,
        tone="primary",
        done=_("The BSPs are told."),
    ),
)
