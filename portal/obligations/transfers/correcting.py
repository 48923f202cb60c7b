"""What staff do with a transfer: refuse it, let it stand, correct it or reverse it."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.refusals import Conflict, Refused
from portal.markets.operating import operation
from portal.obligations.acting import Acting, Call
from portal.obligations.models import Transfer, TransferHour
from portal.obligations.position import Position
from portal.obligations.transfers import checks, records
from portal.obligations.transfers.records import Route
from portal.obligations.transfers.unwinding import Unwinding
from portal.obligations.words import hourly_changes
from settlement.obligations.portions import Portion
from settlement.periods import has_passed

State = Transfer.State


def standing_hours(transfer: Transfer) -> list[TransferHour]:
    return [row for row in transfer.hours.all() if row.state in (State.WAITING, State.CONFIRMED)]


def refusable_hours(transfer: Transfer, now: datetime) -> list[TransferHour]:
    return [row for row in standing_hours(transfer) if not has_passed(row.start, arrived=now)]


def _undo(acting: Acting, transfer: Transfer, rows: list[TransferHour], state: str) -> None:
    unwinding = Unwinding(acting, transfer)
    transfer.awaits_review = False
    unwinding.undo(transfer, rows, state)
    unwinding.finish()


@operation(STAFF, Right.TRADE)
def refuse_transfer(*, actor: Actor, transfer_id: int, reason: str, now: datetime) -> Transfer:
    """OBL-4, OBL-5. The hours that have begun stand."""
    acting, transfer = Acting(actor, now), Transfer.objects.visible_to(actor).get(pk=transfer_id)
    rule = "OBL-5" if transfer.is_move else "OBL-4"
    if not acting.terms.of(transfer.hours.all()[0].hour).staff_may_refuse:
        raise Refused("OBL-3", _("These terms give the TSO no say. A mistake can be reversed."))
    if not reason.strip():
        raise Refused(rule, _("Say why you refuse it."), field="reason")
    if not (rows := refusable_hours(transfer, now)):
        raise Refused(rule, _("It has no hour left that stands and has not begun."))
    _undo(acting, transfer, rows, State.REFUSED)
    text = _("The TSO refuses %(transfer)s. %(giver)s delivers as before: %(what)s")
    text = audit.with_reason(text, reason.replace("%", "%%"))
    records.tell(acting, "transfer.refused", text, transfer, rows)
    return transfer


@operation(STAFF, Right.TRADE)
def let_transfer_stand(*, actor: Actor, transfer_id: int, now: datetime) -> Transfer:
    transfer = Transfer.objects.visible_to(actor).get(pk=transfer_id)
    if not transfer.awaits_review:
        raise Conflict(_("It does not wait for a review."))
    transfer.awaits_review = False
    transfer.save(update_fields=["awaits_review"])
    text = _("Had no objection to %(transfer)s") % {"transfer": transfer}
    audit.record("transfer.reviewed", text, actor=actor, subject=transfer, at=now)
    return transfer


@operation(STAFF, Right.TRADE)
def reverse_transfer(*, actor: Actor, transfer_id: int, call: Call, now: datetime) -> Transfer:
    acting = Acting.of(actor, call, now)
    transfer = Transfer.objects.visible_to(actor).get(pk=transfer_id)
    if not (rows := standing_hours(transfer)):
        raise Conflict(_("Nothing of it stands."))
    _undo(acting, transfer, rows, State.REVERSED)
    records.tell(
        acting, "transfer.reversed", _("%(transfer)s is reversed: %(what)s"), transfer, rows
    )
    return transfer


def is_correctable(transfer: Transfer) -> bool:
    return transfer.state in (State.CONFIRMED, State.PART) and not transfer.to_group_id


def confirmed_w(transfer: Transfer) -> dict[int, int]:
    return {row.hour: row.watts for row in transfer.hours.all() if row.state == State.CONFIRMED}


@operation(STAFF, Right.TRADE)
def correct_transfer(
    *, actor: Actor, transfer_id: int, portion: Portion, call: Call, now: datetime
) -> Transfer:
    """Give it other hours or MW. Hours that it did not have must have been open at the call."""
    acting = Acting.of(actor, call, now)
    transfer = Transfer.objects.visible_to(actor).get(pk=transfer_id)
    if not is_correctable(transfer):
        raise Conflict(_("Only a confirmed transfer can be corrected. Reverse it, and enter anew."))
    route, before = Route.of(transfer), confirmed_w(transfer)
    portion = acting.terms.checked(portion)
    assert (portion.product, portion.zone) == (route.product, route.zone)
    after = portion.hourly_w
    if not (changes := hourly_changes(before, after)):
        raise Refused("", _("These are the figures that it has."), field="mw")
    checks.require_open(acting, (hour for hour in after if hour not in before))
    if more := portion.changed(lambda hour, watts: watts - before.get(hour, 0)):
        checks.require_givable(acting, Position(route.giver, more.start, more.end), more)
        checks.require_receiver_can(acting, route, more)
    known = {row.hour: row for row in transfer.hours.all()}
    unwinding, rows = Unwinding(acting, transfer), []
    for hour in sorted(h for h in {*before, *after} if before.get(h) != after.get(h)):
        rows.append(row := known.get(hour) or records.new_hour(acting, transfer, hour))
        row.state = State.CONFIRMED if hour in after else State.REVERSED
        row.giver_w = row.receiver_w = after.get(hour, row.watts)
        unwinding.hand_back(transfer, hour, before.get(hour, 0) - after.get(hour, 0))
    transfer.version += 1
    records.save(transfer, rows)
    records.changed(transfer, (row.hour for row in rows))
    unwinding.finish()
    text = _("%(transfer)s is corrected to %(what)s")
    records.tell(acting, "transfer.corrected", text, transfer, after, changes=changes)
    return transfer
