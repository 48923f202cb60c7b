"""A BRP's imported volumes beside its delivered series: staff say when both are meant."""

from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.dated import ONE_DAY, check_period
from portal.core.refusals import Conflict, Refused
from portal.markets.models import Tso
from portal.markets.operating import operation
from portal.parties.models import Party
from portal.positions.models import METERED, TRADED, Addition
from settlement.codes import EnergyKind

DELIVERED_KINDS = (*METERED, *TRADED, EnergyKind.GRID_AREA_IMBALANCE)


@operation(STAFF, Right.FINANCE)
def confirm_addition(
    *,
    actor: Actor,
    party_id: int,
    zone: str,
    kind: str,
    first_day: date,
    last_day: date | None = None,
    reason: str,
    now: datetime,
) -> Addition:
    """No figure changes, since the two are added anyway. The days just lose that gap."""
    party = Party.objects.visible_to(actor).get(pk=party_id, is_brp=True)
    check_period(first_day, last_day)
    zones = Tso.objects.get(pk=actor.tso_id).zones
    for field, value, known in (("zone", zone, zones), ("kind", kind, DELIVERED_KINDS)):
        if value not in known:
            message = _("Choose one of %(choices)s.") % {"choices": ", ".join(known)}
            raise Refused("", message, field=field)
    if not reason.strip():
        raise Refused("", _("Say what the imported volumes hold."), field="reason")
    addition = Addition.objects.create(
        tso_id=actor.tso_id,
        party=party,
        zone=zone,
        kind=kind,
        first_day=first_day,
        last_day=last_day,
        reason=reason,
    )
    summary = _("%(what)s: imported volumes are added to delivered series, %(period)s")
    summary = audit.with_reason(summary % {"what": addition, "period": addition.period}, reason)
    audit.record(
        "addition.confirmed", summary, actor=actor, subject=addition, at=now, party_id=party.pk
    )
    return addition


@operation(STAFF, Right.FINANCE)
def withdraw_addition(*, actor: Actor, addition_id: int, now: datetime) -> Addition:
    addition = Addition.objects.visible_to(actor).get(pk=addition_id)
    if not addition.lasts_to(addition.first_day):
        raise Conflict(_("This confirmation is already withdrawn."))
    summary = _("%(what)s: withdrew the confirmation for %(period)s")
    summary %= {"what": addition, "period": addition.period}
    addition.last_day = addition.first_day - ONE_DAY
    addition.save(update_fields=["last_day"])
    audit.record(
        "addition.withdrawn",
        summary,
        actor=actor,
        subject=addition,
        at=now,
        party_id=addition.party_id,
    )
    return addition
