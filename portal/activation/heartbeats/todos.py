from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.activation.models.heartbeats import Heartbeat
from portal.core.access import STAFF_AND_BSPS, Actor, Right
from portal.core.registry import Todo


def silences(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.roles & STAFF_AND_BSPS:
        return
    barring = Heartbeat.objects.visible_to(actor).barring(now)
    if not (names := sorted(set(barring.values_list("party__name", flat=True)))):
        return
    if actor.is_staff:
        title = _("No answer to heartbeats from %(names)s") % {"names": ", ".join(names)}
        consequence = _("Their energy bids are not selected until they answer again.")
    else:
        title = _("Answer the heartbeat")
        consequence = _(
            "Until you do, your energy bids are unavailable and cover no obligation (ACT-6)."
        )
    yield Todo(
        kind="heartbeat.silence",
        title=title,
        consequence=consequence,
        action=_("Open the heartbeats"),
        url=reverse("activation:heartbeats"),
        right=Right.TRADE,
    )
