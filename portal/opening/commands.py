from django.utils.translation import gettext_lazy as _

from portal.core.commands.declaring import Command, Commands, Subject
from portal.markets.models import Tso
from portal.opening.closing import close_loading, is_open

OPENING = Commands(
    "opening:opening",
    Subject(Tso, "tso_id"),
    Command(
        "close",
        _("Close the loading"),
        close_loading,
        about=None,
        offered=lambda actor, record: is_open(actor.tso_id),
        lead=_("No more opening data can then be loaded or undone. This cannot be taken back."),
        tone="danger",
        done=_("The loading is closed."),
        returns_to_list=True,
    ),
)
