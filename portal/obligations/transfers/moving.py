"""A BSP delivers from another of its own zones or station groups (OBL-5)."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.obligations.acting import Acting, Call, deal
from portal.obligations.cover import Cover, require_room
from portal.obligations.locks import lock_parties
from portal.obligations.models import Transfer
from portal.obligations.position import Position
from portal.obligations.transfers import checks, records
from portal.obligations.transfers.records import Route
from settlement.obligations.portions import Portion


@deal
def move_delivery(
    *,
    actor: Actor,
    portion: Portion,
    to_zone: str = "",
    from_group_id: int | None = None,
    to_group_id: int | None = None,
    reference: str = "",
    call: Call | None = None,
    now: datetime,
) -> Transfer:
    """It takes effect at once. Without `from_group_id` it moves MW that no bid has placed."""
    acting = Acting.of(actor, call, now)
    party, portion = acting.party, acting.terms.checked(portion)
    route = Route(party, party, portion.product, portion.zone, to_zone or portion.zone)
    terms = acting.terms.of(portion.start)
    lock_parties(actor.tso_id, party.pk)
    checks.require_route(acting, route, portion.start)
    checks.require_open(acting, portion.hourly_w, "OBL-5")
    position = Position(party, portion.start, portion.end)
    checks.require_givable(acting, position, portion)
    if terms.moves_between_groups:
        Cover(position, acting.terms).require_group_move(portion, from_group_id, to_group_id or 0)
    elif route.zone == route.to_zone or from_group_id or to_group_id:
        raise Refused("OBL-5", _("Here a move goes to another zone. Choose one."), field="to_zone")
    else:
        require_room(party, portion, route.to_zone)
    groups = {"from_group_id": from_group_id, "to_group_id": to_group_id}
    move = records.begin(acting, route, portion.hourly_w, reference, **groups)
    move.awaits_review = terms.staff_may_refuse
    rows = [records.new_hour(acting, move, hour) for hour in portion.hourly_w]
    for row in rows:
        row.giver_w = row.receiver_w = portion.hourly_w[row.hour]
    records.set_state(move, rows, Transfer.State.CONFIRMED)
    advice = records.plan_advice(acting, move, portion.start)
    records.tell(acting, "transfer.moved", _("%(giver)s moves %(what)s"), move, rows, advice=advice)
    return move
