from collections.abc import Iterator

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import CommandForm, ReasonForm, reason_field
from portal.core.forms import NumberField
from portal.markets.calendar import Calendar
from portal.markets.models import MarketDay
from portal.runs.estimates import operations
from portal.runs.estimates.proposals import Proposer
from portal.runs.models import Estimate
from settlement.money import MEGA, MEGA_DECIMALS
from settlement.reading.columns import NumberColumn

_FIGURE = NumberColumn(
    "figure", unit="", decimals=MEGA_DECIMALS, minimum=-(10**9) * MEGA, maximum=10**9 * MEGA
)


class EstimateForm(CommandForm):
    """`gap` is the `key` of one of the day's gaps. Left out, all of them are estimated."""

    gap = forms.ChoiceField(label=_("Gap"), required=False)
    figure = NumberField(
        _FIGURE,
        label=_("Your own figure"),
        required=False,
        help_text=_(
            "For each missing period of one price, or of the frequency. "
            "Leave it empty to take the proposal."
        ),
    )
    reason = reason_field(_("The parties that the estimate touches read it on their statements."))

    def prepare(self) -> None:
        gaps = operations.open_gaps(Calendar(self.actor.tso_id), self.record.day)
        self.offer("gap", [(key, str(gap)) for key, gap in gaps.items()], _("All the day's gaps"))


def _proposals(actor: Actor, market_day: MarketDay) -> Iterator[str]:
    calendar = Calendar(actor.tso_id)
    proposer = Proposer(calendar, market_day.day)
    if not (gaps := operations.open_gaps(calendar, market_day.day)):
        yield str(_("The day has no gap."))
    for gap in gaps.values():
        if gap.remedy:
            text = _("No estimate closes this. %(remedy)s") % {"remedy": gap.remedy}
        elif gap.kinds:
            text = str(_("As a week before, or else on the nearest earlier day with figures."))
        elif proposal := proposer.propose(gap):
            text = proposal.method
        else:
            text = str(_("The past week has nothing to go by, so it needs a figure from you."))
        yield f"{gap}\n{text}"


ESTIMATES = Commands(
    "runs:estimates",
    Subject(Estimate, "estimate_id"),
    Command(
        NEW,
        _("Estimate"),
        operations.estimate_gaps,
        EstimateForm,
        about=Subject(MarketDay, "day_id"),
        lead=_("An estimate lets the day become final. Real figures replace it when they come."),
        consequences=_proposals,
        takes_query=True,
        returns_to_subject=True,
        done=_("The estimate is made, and goes into the day's next run."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        operations.withdraw_estimate,
        ReasonForm,
        lead=_("The gap opens again. Runs that were made with the estimate stay as they are."),
        offered=lambda actor, estimate: estimate.can_be_withdrawn,
        tone="danger",
        done=_("The estimate is withdrawn."),
    ),
)
