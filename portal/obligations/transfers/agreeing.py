"""An offer, and what can become of it: it is confirmed, declined or withdrawn."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.formatting import deadline_label
from portal.core.refusals import Conflict, Refused
from portal.obligations.acting import Acting, Call, deal
from portal.obligations.locks import lock_parties
from portal.obligations.models import Transfer, TransferHour
from portal.obligations.transfers import records
from portal.obligations.transfers.records import Route
from portal.obligations.transfers.stating import (
    Side,
    counterpart,
    hours_of,
    require_allowed,
    side_of,
    state_figures,
)
from portal.obligations.words import hour_label
from settlement.obligations.portions import Portion

State = Transfer.State


@deal
def offer_transfer(
    *,
    actor: Actor,
    portion: Portion,
    receiver_id: int,
    to_zone: str = "",
    reference: str = "",
    is_confirmed: bool = False,
    call: Call | None = None,
    now: datetime,
) -> Transfer:
    """The MW are held until the receiver answers. Only staff can vouch that it has confirmed."""
    acting = Acting.of(actor, call, now)
    portion = acting.terms.checked(portion)
    receiver = counterpart(acting, receiver_id, "receiver_id")
    route = Route(acting.party, receiver, portion.product, portion.zone, to_zone or portion.zone)
    lock_parties(actor.tso_id, route.giver.pk, receiver.pk)
    require_allowed(acting, route, portion)
    known = {row.hour: row for row in hours_of(route, portion) if row.state == State.WAITING}
    if offered := [row for row in known.values() if row.giver_w]:
        text = _("%(transfer)s to %(party)s still waits in that hour: %(hour)s. Withdraw it first.")
        about = {"transfer": offered[0].transfer, "hour": hour_label(offered[0].hour)}
        raise Conflict(text % (about | {"party": receiver}))
    touched = state_figures(acting, route, Side.GIVER, portion, known, reference)
    if is_confirmed and actor.is_staff:
        waiting = {row.hour: row for row in hours_of(route, portion) if row.state == State.WAITING}
        if rest := portion.changed(lambda hour, watts: watts * (hour in waiting)):
            state_figures(acting, route, Side.RECEIVER, rest, waiting)
    touched[0].refresh_from_db()
    return touched[0]


def locked(actor: Actor, transfer_id: int) -> Transfer:
    transfer = Transfer.objects.visible_to(actor).get(pk=transfer_id)
    lock_parties(actor.tso_id, transfer.giver_id, transfer.receiver_id)
    transfer.refresh_from_db()
    return transfer


def _nothing_waits(transfer: Transfer) -> Conflict:
    text = _("Nothing in it waits for you. Its state is: %(state)s.")
    return Conflict(text % {"state": transfer.get_state_display().lower()})


def _open_hours(acting: Acting, transfer: Transfer, rows: list[TransferHour]) -> list[TransferHour]:
    if still_open := [row for row in rows if not acting.is_late(row.closes_at)]:
        return still_open
    if not rows or not (transfer.is_open or transfer.state == State.LAPSED):
        raise _nothing_waits(transfer)
    text = _("Its last unconfirmed hour lapsed %(deadline)s. Such hours stay with the giver.")
    text %= {"deadline": deadline_label(rows[-1].closes_at)}
    raise Refused(acting.terms.of(rows[-1].hour).transfer_rule, text)


@deal
def confirm_transfer(
    *,
    actor: Actor,
    transfer_id: int,
    seen_version: int | None = None,
    call: Call | None = None,
    now: datetime,
) -> Transfer:
    """Accept the other side's figures in all hours that are still open."""
    acting, transfer = Acting.of(actor, call, now), locked(actor, transfer_id)
    side, route = side_of(actor.party_id, transfer), Route.of(transfer)
    # A request that came in time counts, even if the clock got to its hours first.
    unanswered = transfer.hours.filter(state__in=[State.WAITING, State.LAPSED])
    rows = _open_hours(acting, transfer, [row for row in unanswered if side.other.of(row)])
    if seen_version not in (None, transfer.version):
        raise Conflict(_("The figures have changed since you saw them. Look at them again."))
    stated = {row.hour: side.other.of(row) or 0 for row in rows}
    portion = Portion.by_hour(route.product, route.zone, stated)
    state_figures(acting, route, side, portion, {row.hour: row for row in rows})
    transfer.refresh_from_db()
    return transfer


def own_waiting_hours(party_id: int | None, transfer: Transfer) -> list[TransferHour]:
    side = side_of(party_id, transfer)
    return [row for row in transfer.hours.all() if row.state == State.WAITING and side.of(row)]


def unanswered_hours(party_id: int | None, transfer: Transfer) -> list[TransferHour]:
    other = side_of(party_id, transfer).other
    return [row for row in transfer.hours.all() if row.state == State.WAITING and other.of(row)]


def end_hours(acting: Acting, transfer: Transfer, rows: list[TransferHour], state: str) -> Transfer:
    if not rows:
        raise _nothing_waits(transfer)
    records.set_state(transfer, rows, state)
    if state == State.DECLINED:
        text = _("%(transfer)s is declined. %(giver)s still owes %(what)s")
    else:
        text = _("%(transfer)s is withdrawn: %(what)s")
    records.tell(acting, f"transfer.{state}", text, transfer, rows)
    return transfer


@deal
def decline_transfer(
    *, actor: Actor, transfer_id: int, call: Call | None = None, now: datetime
) -> Transfer:
    acting, transfer = Acting.of(actor, call, now), locked(actor, transfer_id)
    return end_hours(acting, transfer, unanswered_hours(actor.party_id, transfer), State.DECLINED)


@deal
def withdraw_transfer(
    *, actor: Actor, transfer_id: int, call: Call | None = None, now: datetime
) -> Transfer:
    """Only what is not confirmed. Staff withdraw for the giver."""
    acting, transfer = Acting.of(actor, call, now), locked(actor, transfer_id)
    rows = own_waiting_hours(actor.party_id or transfer.giver_id, transfer)
    return end_hours(acting, transfer, rows, State.WITHDRAWN)
