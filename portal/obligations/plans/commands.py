from collections.abc import Iterable
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, without_button
from portal.core.commands.forms import RecordField
from portal.core.dated import ONE_DAY
from portal.core.forms import DayField
from portal.obligations.forms import CallForm, FileForm, ForPartyForm, PortionForm
from portal.obligations.models import Plan
from portal.obligations.plans import sending
from portal.obligations.terms import obligation_terms
from portal.parties.models import Party
from settlement.codes import Reserve


class PlanForm(PortionForm):
    brp_id = RecordField(
        label=_("BRP"), required=False, help_text=_("Needed where your resources have several.")
    )

    def reserves(self) -> Iterable[Reserve]:
        return self.rulebook.obligations.planned or Reserve

    def prepare(self) -> None:
        super().prepare()
        brps = Party.objects.filter(tso=self.actor.tso_id, is_brp=True)
        self.offer("brp_id", brps.values_list("pk", "name"), _("The only one"))


class DayForm(ForPartyForm):
    day = DayField(label=_("Delivery day"), initial=lambda: clock.today() + ONE_DAY)


def has_plans(actor: Actor, record: Any = None) -> bool:
    return bool(obligation_terms(actor).planned)


PLANS = Commands(
    "obligations:plans",
    Subject(Plan, "plan_id"),
    Command(
        NEW,
        _("Send a plan"),
        sending.send_plan,
        PlanForm,
        about=None,
        lead=_("Other hours stay as they are."),
        offered=without_button,
        leads_to_result=True,
        done=_("The plan is in."),
    ),
    Command(
        "follow",
        _("Plan what is owed"),
        sending.follow_obligations,
        DayForm,
        about=None,
        lead=_("Each hour whose gate is open is planned at its obligation."),
        offered=has_plans,
        leads_to_result=True,
        done=_("The plans follow the obligations in all hours that are open."),
    ),
    Command(
        "upload",
        _("Send plans by file"),
        sending.send_plan_file,
        FileForm,
        about=None,
        lead=_(
            "Columns: brp, zone, product, start, end, mw. A day's page gives the file filled in. "
            "Hours that it does not name stay as they are."
        ),
        offered=has_plans,
        leads_to_result=True,
        done=_("The plans are in."),
    ),
    Command(
        "reverse",
        _("Reverse"),
        sending.reverse_plan,
        CallForm,
        lead=_("The version before this one counts again, also in hours that are binding."),
        offered=lambda actor, plan: plan.is_current,
        tone="danger",
        done=_("The change is reversed, and the BSP is told."),
    ),
)
