from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core.commands.declaring import Command, Commands, Subject, in_state
from portal.core.commands.forms import CommandForm, ReasonForm
from portal.exchange.models.messages import Message
from portal.exchange.outbox import acknowledging

_IS_WAITING = in_state(Message.State.WAITING)


class _ThroughForm(CommandForm):
    last_id = forms.IntegerField(
        label=_("Up to and including message"),
        min_value=1,
        max_value=10**18,
        help_text=_("The number of the last one that you have seen."),
    )


OUTBOX = Commands(
    "exchange:outbox",
    Subject(Message, "message_id"),
    Command(
        "acknowledge",
        _("Acknowledge"),
        acknowledging.acknowledge_message,
        done=_("The document has left your outbox."),
        offered=_IS_WAITING,
        returns_to_list=True,
    ),
    Command(
        "reject",
        _("Reject"),
        acknowledging.reject_message,
        ReasonForm,
        done=_("The document has left your outbox, and the TSO has been told why."),
        lead=_(
            "Tell the TSO that you cannot use this document. An order in it binds all the same."
        ),
        offered=_IS_WAITING,
    ),
    Command(
        "acknowledge_through",
        _("Acknowledge several"),
        acknowledging.acknowledge_through,
        _ThroughForm,
        done=_("The documents have left your outbox."),
        lead=_("They stay in the message log. This answers no order and no heartbeat."),
        about=None,
        returns_to_list=True,
        takes_query=True,
    ),
)
