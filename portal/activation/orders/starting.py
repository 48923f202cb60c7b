"""The day from which a TSO activates in Kvart."""

from datetime import date, datetime

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.activation.models.orders import ActivationStart
from portal.core import audit, clock
from portal.core.access import STAFF, Actor, Right
from portal.core.dated import ONE_DAY
from portal.core.formatting import date_label
from portal.core.notifications import notify
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.days import first_market_day
from portal.markets.operating import operation
from portal.parties.models import Party


@operation(STAFF, Right.ADMINISTER)
def start_activation(*, actor: Actor, first_day: date, now: datetime) -> ActivationStart:
    """Set the first day, or move one that has not come."""
    today, start = clock.day_of(now), ActivationStart.objects.visible_to(actor).first()
    was = start and start.first_day
    if was and was <= today:
        raise Refused("", _("Activation began on %s, and that stands.") % date_label(was))
    if first_day <= today:
        # Quarters whose gate has closed would be charged for bids that nobody had asked for.
        text = _("BSPs need notice. Give %s or later.") % date_label(today + ONE_DAY)
        raise Refused("OBL-7", text, field="first_day")
    if first_day < (opening := first_market_day(actor.tso_id)):
        text = _("Give the TSO's first day, %s, or a later one.") % date_label(opening)
        raise Refused("", text, field="first_day")
    Calendar(actor.tso_id).require_rulebook(first_day, field="first_day")
    start = start or ActivationStart(tso_id=actor.tso_id)
    start.first_day = first_day
    start.save()
    summary = _("From %s, mFRR obligations need energy bids, and heartbeats need answers")
    summary %= date_label(first_day)
    changes = {_("First day"): (was, first_day)}
    entry = audit.record(
        "activation.started", summary, actor=actor, subject=start, at=now, changes=changes
    )
    for party in Party.objects.filter(tso=actor.tso_id, is_bsp=True):
        key = f"activation.started:{entry.pk}:{party.pk}"
        url = reverse("activation:orders")
        notify(key, summary, tso_id=actor.tso_id, party_id=party.pk, url=url, at=now)
    return start
