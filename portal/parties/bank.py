"""A company's bank account changes only when two people agree, and everyone is told."""

from collections.abc import Iterable
from datetime import datetime

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import PARTIES, STAFF, STAFF_AND_PARTIES, Actor, Right
from portal.core.refusals import Conflict, Refused
from portal.markets.operating import operation
from portal.parties.models import BankAccount, Membership, Party

State = BankAccount.State


def could_confirm(account: BankAccount, memberships: Iterable[Membership]) -> list[Membership]:
    """Someone who was invited after the request is no independent second pair of eyes."""
    return [
        membership
        for membership in memberships
        if membership.party_id == account.party_id
        and membership.user_id != account.requester_id
        and membership.created_at <= account.requested_at
        and Right.FINANCE in membership.granted
    ]


def _announce(action: str, summary: str, account: BankAccount, actor: Actor, now: datetime) -> None:
    audit.announce(
        action,
        summary,
        actor=actor,
        subject=account,
        at=now,
        party_id=account.party_id,
        url=reverse("parties:bank_accounts"),
        to=[account.party_id],
    )


def _names(account: BankAccount, actor: Actor) -> dict[str, object]:
    # Mail travels in the open, and the ending is enough to recognise an account by.
    return {"party": account.party, "user": actor.signature, "ending": account.iban[-4:]}


def open_first_account(
    party: Party, *, iban: str, bic: str, actor: Actor, now: datetime, source: str = ""
) -> BankAccount:
    """The one from an application, where staff's check was the second pair of eyes."""
    return party.bank_accounts.create(
        tso_id=party.tso_id,
        iban=iban,
        bic=bic,
        state=State.ACTIVE,
        requested_by=source or _("The application"),
        requested_at=now,
        decided_by=actor.name,
        decided_at=now,
    )


@operation(PARTIES, Right.FINANCE)
def request_bank_change(*, actor: Actor, iban: str, bic: str, now: datetime) -> BankAccount:
    if actor.agent:
        raise Refused("QUAL-7", _("Only the company's own users can change its bank account."))
    party = Party.objects.visible_to(actor).get()
    if party.bank_accounts.filter(state=State.WAITING).exists():
        raise Conflict(_("Another change is waiting. Confirm or stop it first."))
    if party.bank_accounts.filter(state=State.ACTIVE, iban=iban, bic=bic).exists():
        raise Refused("", _("That is the account in use."), field="iban")
    account = party.bank_accounts.create(
        tso_id=party.tso_id,
        iban=iban,
        bic=bic,
        state=State.WAITING,
        requester_id=actor.user_id,
        requested_by=actor.name,
        requested_at=now,
    )
    summary = _(
        "%(user)s asks that %(party)s be paid to the account ending in %(ending)s. "
        "Stop the change if you do not know of it."
    )
    _announce("bank.requested", summary % _names(account, actor), account, actor, now)
    return account


def _waiting(actor: Actor, account_id: int) -> BankAccount:
    account = BankAccount.objects.visible_to(actor).get(pk=account_id)
    if account.state != State.WAITING:
        raise Conflict(_("This change is no longer waiting."))
    return account


def _decide(account: BankAccount, state: str, reason: str, actor: Actor, now: datetime) -> None:
    summary = _("%(user)s stopped the change to the account ending in %(ending)s")
    if state == State.ACTIVE:
        account.party.bank_accounts.filter(state=State.ACTIVE).update(state=State.REPLACED)
        summary = _("%(user)s confirmed that %(party)s is paid to the account ending in %(ending)s")
    account.state, account.decided_by, account.decided_at = state, actor.name, now
    account.save()
    summary = audit.with_reason(summary % _names(account, actor), reason)
    _announce(f"bank.{state}", summary, account, actor, now)


@operation(PARTIES, Right.FINANCE)
def confirm_bank_change(*, actor: Actor, account_id: int, now: datetime) -> BankAccount:
    account = _waiting(actor, account_id)
    own = Membership.objects.current().filter(user=actor.user_id)
    if actor.agent or not could_confirm(account, own):
        message = _(
            "It takes a second user of the company, with the finance right, who had access before "
            "the change was asked for. If there is none, the TSO's staff confirm it."
        )
        raise Refused("", message)
    _decide(account, State.ACTIVE, "", actor, now)
    return account


@operation(STAFF, Right.FINANCE)
def verify_bank_change(*, actor: Actor, account_id: int, reason: str, now: datetime) -> BankAccount:
    account = _waiting(actor, account_id)
    if actor.user_id == account.requester_id:
        raise Refused("", _("You asked for this change yourself. A colleague has to confirm it."))
    _decide(account, State.ACTIVE, reason, actor, now)
    return account


@operation(STAFF_AND_PARTIES, Right.FINANCE)
def stop_bank_change(*, actor: Actor, account_id: int, now: datetime) -> BankAccount:
    account = _waiting(actor, account_id)
    _decide(account, State.REJECTED, "", actor, now)
    return account
