from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.access import Actor, Right, Role
from portal.core.clock import day_of
from portal.core.registry import Case, Todo
from portal.parties import queries
from portal.parties.bank import could_confirm
from portal.parties.commands import BANK_ACCOUNTS
from portal.parties.models import BankAccount, Membership, Party
from portal.parties.standing import standings_of


def steps_to_take(actor: Actor, now: datetime) -> Iterator[Todo]:
    if actor.is_staff:
        return
    standings = standings_of(Party.objects.visible_to(actor).get(), day_of(now))
    for standing in standings:
        barred = _("Until then you may not bid (%(rule)s).")
        if standing.role is Role.BRP:
            barred = _("Until then you may not trade (%(rule)s).")
        for step in standing.steps:
            if step.state == "yours":
                yield Todo(
                    kind=f"standing.{step.key}",
                    title=step.title
                    if len(standings) == 1
                    else f"{step.title} ({standing.role.upper()})",
                    consequence=f"{step.detail} {barred % {'rule': step.rule}}",
                    action=step.action,
                    url=step.url,
                    right=step.right,
                )


def bank_changes_to_confirm(actor: Actor, now: datetime) -> Iterator[Todo]:
    if actor.is_staff or actor.agent:
        return
    for account in queries.bank_accounts(actor).filter(state=BankAccount.State.WAITING):
        if could_confirm(account, Membership.objects.current().filter(user=actor.user_id)):
            yield Todo(
                kind="bank.waiting",
                title=_("Confirm or stop the change of bank account"),
                consequence=_("Until you confirm it, you are paid to the old account."),
                action=_("See the change"),
                url=reverse("parties:bank_accounts"),
                right=Right.FINANCE,
            )


def lone_bank_changes(actor: Actor, now: datetime) -> Iterator[Case]:
    waiting = queries.bank_accounts(actor).filter(state=BankAccount.State.WAITING)
    users = list(Membership.objects.current().filter(party__in=waiting.values("party")))
    for account in waiting:
        if not could_confirm(account, users):
            yield Case(
                kind="bank",
                title=_("Confirm a bank change that no second user can"),
                party=account.party.name,
                url=BANK_ACCOUNTS.url("verify", account),
                received_at=account.requested_at,
            )
