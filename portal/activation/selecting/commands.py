from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation.models.bids import EnergyBid
from portal.activation.models.selections import Selection
from portal.activation.selecting import outcomes
from portal.core.access import Actor
from portal.core.commands.declaring import Button, Command, Commands, Subject

SELECTIONS = Commands(
    "activation:selections",
    Subject(Selection, "selection_id"),
    Command(
        "replay",
        _("Compute again"),
        outcomes.replay_selection,
        done=_("Computed again from the stored folder, with the same result."),
        offered=lambda actor, selection: selection.has_result,
    ),
)


def bid_buttons(actor: Actor, bid: EnergyBid) -> Iterator[Button]:
    if not bid.ended_by_id and outcomes.selection_of(bid):
        url = reverse("activation:energy_bid_outcome", args=[bid.pk])
        yield Button(_("Outcome of the selection"), url)
