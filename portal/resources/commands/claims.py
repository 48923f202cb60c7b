from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import (
    CommandForm,
    DocumentField,
    LinesField,
    ReasonForm,
    reason_field,
)
from portal.core.forms import DayField
from portal.resources import claims
from portal.resources.access import may_change
from portal.resources.commands.register import RESOURCE, PointForm
from portal.resources.models import Claim


class ClaimForm(PointForm):
    grounds = LinesField(label=_("Why it is yours"), help_text=_("Only the TSO reads this."))
    document = DocumentField(
        label=_("Document"), required=False, help_text=_("Such as the owner's agreement with you.")
    )
    document_dated = DayField(label=_("Date of the document"), required=False)

    def prepare(self) -> None:
        super().prepare()
        self.drop("grid_area")


class VerdictForm(CommandForm):
    first_day = DayField(label=_("From"))
    reason = reason_field(_("The claimant reads it."))

    def prepare(self) -> None:
        self.initial["first_day"] = max(self.today, self.record.first_day)


def _who_loses(actor: Actor, claim: Claim) -> Iterator[str]:
    for point in claims.contested_points(claim, max(clock.today(), claim.first_day)):
        text = _("%(bsp)s loses the point from %(resource)s. Review that resource's approvals.")
        yield text % {"bsp": point.resource.party, "resource": point.resource}


CLAIMS = Commands(
    "resources:claims",
    Subject(Claim, "claim_id"),
    Command(
        NEW,
        _("Contest a point"),
        claims.contest_point,
        ClaimForm,
        about=RESOURCE,
        lead=_("For a metering point that another BSP still holds. It is told, and staff decide."),
        offered=may_change,
        done=_("The claim is with the TSO."),
    ),
    Command(
        "uphold",
        _("Uphold"),
        claims.uphold_claim,
        VerdictForm,
        offered=in_state(Claim.State.SUBMITTED),
        consequences=_who_loses,
        tone="primary",
        done=_("The metering point has changed hands."),
    ),
    Command(
        "reject",
        _("Reject"),
        claims.reject_claim,
        ReasonForm,
        offered=in_state(Claim.State.SUBMITTED),
        tone="danger",
        done=_("The claim is rejected."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        claims.withdraw_claim,
        offered=in_state(Claim.State.SUBMITTED),
        done=_("The claim is withdrawn."),
    ),
)
