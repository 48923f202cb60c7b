"""What the forms of trades and of plans share."""

from datetime import timedelta
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.commands.forms import (
    CommandForm,
    DocumentField,
    RecordField,
    reason_field,
)
from portal.core.grids import Grid, GridForm
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.obligations.forms import PickedMomentField
from portal.trades.bilateral.sides import brps_of
from settlement.periods import day_start, to_instant, to_utc
from settlement.rulebook import Rulebook
from settlement.trading.sheets import steps


def version_field(help_text: Any) -> forms.IntegerField:
    return forms.IntegerField(
        label=_("Version"), required=False, widget=forms.HiddenInput, help_text=help_text
    )


class StaffGridForm(GridForm):
    reason = reason_field(_("The company reads it."))


def present_column(grid: Grid, start: int | None) -> int:
    """Return the number of the heading at which the grid opens, counted through both its rows."""
    if start is None:
        return 0
    return len(grid.hours) * bool(grid.minutes) + grid.starts.index(start) + 1


class ReasonedForm(CommandForm):
    """Staff give a `reason`. A BRP gives none."""

    reason = reason_field(_("Staff only. The company reads it."))

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        reason = self.fields.pop("reason")
        if self.actor.is_staff:
            self.fields["reason"] = reason


class ForBrpForm(ReasonedForm):
    """Staff give `party_id` and `reason`. A BRP gives neither."""

    party_id = RecordField(label=_("BRP"), help_text=_("Staff only."))

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if self.actor.is_staff:
            brps = brps_of(self.actor.tso_id).values_list("pk", "name")
            self.offer("party_id", brps, _("Choose"))
            self.order_fields(["party_id"])
        else:
            self.drop("party_id")

    @property
    def rulebook(self) -> Rulebook:
        return Calendar(self.actor.tso_id).nearest_rulebook(self.today)

    def offer_zones(self) -> None:
        self.offer("zone", ((zone, zone) for zone in self.rulebook.zones), _("Choose"))


class FileForm(ForBrpForm):
    file = DocumentField(label=_("File"), help_text=_("CSV or a workbook."))


def _midnight(days_ahead: int) -> Any:
    return lambda: to_utc(day_start(clock.today() + timedelta(days=days_ahead)))


class StretchForm(ForBrpForm):
    zone = forms.ChoiceField(label=_("Zone"))
    start = PickedMomentField(label=_("Start"), initial=_midnight(1))
    end = PickedMomentField(label=_("End"), initial=_midnight(2))
    seen_version = version_field(
        _("The version that you last read, or 0 for none. If it has changed, nothing is saved.")
    )

    @staticmethod
    def take_figures(given: dict[str, Any], name: str, step_s: int) -> dict[int, int]:
        """Take the stretch and its figures out of the arguments."""
        try:
            starts = steps(to_instant(given.pop("start")), to_instant(given.pop("end")), step_s)
        except ValueError as error:
            raise Refused("", str(error), field="end") from error
        figures = given.pop(name)
        if len(figures) not in (1, len(starts)):
            text = _("Give one figure, or one for each of the %(periods)d periods, not %(count)d.")
            raise Refused("", text % {"periods": len(starts), "count": len(figures)}, field=name)
        return dict(zip(starts, figures * (len(starts) // len(figures)), strict=True))
