"""A party asks for its excess, and staff answer (COL-3)."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.collateral.models import Deposit, ReleaseRequest, euros
from portal.collateral.operations import check_excess, release_deposit
from portal.core import audit
from portal.core.access import PARTIES, STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.refusals import Conflict
from portal.markets.operating import operation

State = ReleaseRequest.State


def _save(
    request: ReleaseRequest, state: str, text: str, actor: Actor, now: datetime
) -> ReleaseRequest:
    request.state = state
    request.save()
    summary = text % {"party": request.party, "amount": euros(request.amount_cents)}
    audit.announce(
        f"release.{state}",
        audit.with_reason(summary, request.reason),
        actor=actor,
        subject=request,
        at=now,
        party_id=request.party_id,
        # The release itself has told the party.
        to=[] if state == State.DONE else audit.other_side(actor, request.party_id),
    )
    return request


@operation(PARTIES, Right.FINANCE)
def ask_for_release(
    *, actor: Actor, deposit_id: int, amount_cents: int, now: datetime
) -> ReleaseRequest:
    deposit = Deposit.objects.visible_to(actor).get(pk=deposit_id)
    own = {"party_id": deposit.party_id, "role": deposit.role}
    if deposit.requests.filter(state=State.ASKED).exists():
        message = _("A request for this deposit is waiting. Withdraw it, or wait for the answer.")
        raise Conflict(message)
    check_excess(deposit, amount_cents, day_of(now))
    request = ReleaseRequest(
        tso_id=deposit.tso_id, deposit=deposit, amount_cents=amount_cents, created_at=now, **own
    )
    text = _("%(party)s asks for %(amount)s of its collateral back")
    return _save(request, State.ASKED, text, actor, now)


def _waiting(actor: Actor, request_id: int) -> ReleaseRequest:
    request = ReleaseRequest.objects.visible_to(actor).get(pk=request_id)
    if request.state != State.ASKED:
        message = _("The request is no longer waiting. Its state is: %(state)s.")
        raise Conflict(message % {"state": request.get_state_display()})
    return request


@operation(STAFF, Right.FINANCE)
def grant_release(*, actor: Actor, request_id: int, now: datetime) -> ReleaseRequest:
    request = _waiting(actor, request_id)
    release_deposit(
        actor=actor, deposit_id=request.deposit_id, amount_cents=request.amount_cents, now=now
    )
    return _save(request, State.DONE, _("The TSO released %(amount)s"), actor, now)


@operation(STAFF, Right.FINANCE)
def decline_release(*, actor: Actor, request_id: int, reason: str, now: datetime) -> ReleaseRequest:
    request = _waiting(actor, request_id)
    request.reason = reason
    return _save(request, State.DECLINED, _("The TSO will not release %(amount)s"), actor, now)


@operation(PARTIES, Right.FINANCE)
def withdraw_request(*, actor: Actor, request_id: int, now: datetime) -> ReleaseRequest:
    text = _("%(party)s no longer asks for %(amount)s back")
    return _save(_waiting(actor, request_id), State.WITHDRAWN, text, actor, now)
