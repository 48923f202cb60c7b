from django.utils.translation import gettext_lazy as _

from portal.activation.heartbeats.answering import answer_heartbeats
from portal.activation.heartbeats.excusing import excuse_heartbeats
from portal.activation.models.heartbeats import Heartbeat
from portal.core.commands.declaring import Command, Commands, Subject
from portal.core.commands.forms import CommandForm, RecordField, reason_field
from portal.core.forms import MomentField
from portal.parties.models import Party


class _ExcuseForm(CommandForm):
    party_id = RecordField(label=_("BSP"), required=False)
    start = MomentField(label=_("From"))
    end = MomentField(label=_("Until"))
    reason = reason_field(_("Each BSP that it concerns reads this."))

    def prepare(self) -> None:
        bsps = Party.objects.visible_to(self.actor).filter(is_bsp=True)
        self.offer("party_id", bsps.values_list("pk", "name"), _("All BSPs"))


HEARTBEATS = Commands(
    "activation:heartbeats",
    Subject(Heartbeat, "heartbeat_id"),
    Command(
        "answer",
        _("Answer now"),
        answer_heartbeats,
        done=_("No heartbeat waits for your answer now."),
        about=None,
        tone="primary",
    ),
    Command(
        "excuse",
        _("Excuse missed heartbeats"),
        excuse_heartbeats,
        _ExcuseForm,
        done=_("The heartbeats no longer count."),
        lead=_(
            "For a time in which Kvart could not be reached, or for which a BSP has a "
            "dispensation. They leave the week's availability, and the bids that they made "
            "unavailable cover their obligations again."
        ),
        about=None,
    ),
)
