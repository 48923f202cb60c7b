from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import HourlyField, code_choices
from portal.markets.calendar import Calendar
from portal.trades.forms import FileForm, StretchForm
from portal.trades.models import ProductionPlan
from portal.trades.plans import sending
from settlement.trading.plans import PlanKind


class ProductionPlanForm(StretchForm):
    """Staff also give `party_id` and `reason`."""

    field_order = ["zone", "kind", "start", "end", "mw"]
    kind = forms.ChoiceField(
        label=_("Plan"),
        choices=[("", _("Choose")), *code_choices(PlanKind)],
        help_text=_(
            "A production plan is by the hour. A power plan for production, and a plan for "
            "controllable consumption, are in steps of five minutes."
        ),
    )
    mw = HourlyField(
        label=_("MW"), help_text=_("The mean power: one figure for all steps, or one for each.")
    )

    def prepare(self) -> None:
        self.offer_zones()

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        figures = self.take_figures(given, "mw", PlanKind(given["kind"]).step_s)
        return given | {"figures": figures}


def asks_for_plans(actor: Actor, record: Any = None) -> bool:
    return Calendar(actor.tso_id).nearest_rulebook(clock.today()).trades.asks_for_plans


PRODUCTION_PLANS = Commands(
    "trades:production_plans",
    Subject(ProductionPlan, "plan_id"),
    Command(
        NEW,
        _("Send a plan"),
        sending.send_production_plan,
        ProductionPlanForm,
        about=None,
        lead=_("Other periods stay as they are."),
        offered=asks_for_plans,
        leads_to_result=True,
        done=_("The plan is in."),
    ),
    Command(
        "upload",
        _("Send plans by file"),
        sending.send_production_plan_file,
        FileForm,
        about=None,
        lead=_(
            "Columns: zone, kind (production_plan, power_plan or consumption_plan), start, end, "
            "mw. Periods that the file does not name stay as they are."
        ),
        offered=asks_for_plans,
        leads_to_result=True,
        done=_("The plans are in."),
    ),
)
