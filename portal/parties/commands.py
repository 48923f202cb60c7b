from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor, Role
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.formatting import moment_label
from portal.markets.models import DataProvider
from portal.parties import agreements, bank, delegations, forms, operations, providers, users
from portal.parties.models import Agreement, BankAccount, Delegation, Membership, Party
from portal.parties.standing import Stake, at_stake

PARTY = Subject(Party, "party_id")
_SAVED = _("Saved.")

PARTIES = Commands(
    "parties:parties",
    PARTY,
    Command(
        NEW,
        _("Register a party"),
        operations.register_party,
        forms.PartyForm,
        about=None,
        lead=_("For a company that you already settle with. New ones sign up and apply."),
        tone="primary",
        done=_("The party is registered."),
    ),
    Command(
        "contact",
        _("Change contact details"),
        operations.change_contact,
        forms.ContactForm,
        offered=lambda actor, party: party.is_admitted or party.is_service_provider,
        done=_SAVED,
    ),
    Command(
        "identity", _("Change numbers"), operations.change_identity, forms.IdentityForm, done=_SAVED
    ),
    Command(
        "roles",
        _("Change roles"),
        operations.change_roles,
        forms.RolesForm,
        lead=_("A role opens its pages and statements. To bid or trade it takes an agreement too."),
        offered=lambda actor, party: not party.data_provider_id,
        done=_("The roles are saved."),
        in_api=False,
    ),
    Command(
        "rename",
        _("Rename"),
        operations.rename_party,
        forms.RenameForm,
        offered=lambda actor, party: (
            not (party.is_admitted or party.data_provider_id)
            and (actor.is_staff or not party.company_number)
        ),
        done=_SAVED,
    ),
)

_MEMBERSHIP = Subject(Membership, "membership_id")
_INVITED = _("The invitation is sent.")
_ON_A_USER = (
    Command("rights", _("Change rights"), users.change_rights, forms.ChangeRightsForm, done=_SAVED),
    Command(
        "reset_second_factor",
        _("Reset second factor"),
        users.reset_second_factor,
        forms.ProofForm,
        lead=_("The user and the company are told. The password stays as it is."),
        offered=lambda actor, user: user.has_second_factor and user.user_id != actor.user_id,
        tone="danger",
        done=_("The second factor is removed."),
    ),
    Command(
        "end",
        _("End access"),
        users.remove_user,
        lead=_("The API tokens that this user issued here stop working too."),
        tone="danger",
        done=_("The user no longer has access."),
    ),
)
MEMBERSHIPS = Commands(
    "parties:memberships",
    _MEMBERSHIP,
    Command(
        NEW, _("Invite a user"), users.add_user, forms.InvitationForm, about=PARTY, done=_INVITED
    ),
    Command(
        "for_data_provider",
        _("Invite a user"),
        providers.invite_to_provider,
        forms.ProviderInvitationForm,
        about=Subject(DataProvider, "data_provider_id"),
        lead=_("The user can deliver what this provider delivers, and sees nothing of the market."),
        done=_INVITED,
    ),
    *_ON_A_USER,
)
STAFF_MEMBERS = Commands(
    "parties:staff",
    _MEMBERSHIP,
    Command(
        NEW,
        _("Invite a colleague"),
        users.add_staff,
        forms.InvitationForm,
        about=None,
        tone="primary",
        done=_INVITED,
    ),
    *_ON_A_USER,
)

DELEGATIONS = Commands(
    "parties:delegations",
    Subject(Delegation, "delegation_id"),
    Command(
        NEW,
        _("Delegate to a service provider"),
        delegations.delegate,
        forms.DelegationForm,
        about=None,
        lead=_("You stay responsible for what it does. The TSO is told (QUAL-7)."),
        tone="primary",
        done=_("The delegation is recorded, and the provider and the TSO are told."),
    ),
    Command(
        "end",
        _("End now"),
        delegations.end_delegation,
        lead=_("The provider's users and tokens lose their access at once."),
        offered=lambda actor, delegation: delegation.state != "ended",
        tone="danger",
        done=_("The delegation has ended."),
    ),
)


def _is_waiting(actor: Actor, account: BankAccount) -> bool:
    return account.state == BankAccount.State.WAITING


def _the_change(actor: Actor, account: BankAccount) -> Iterator[str]:
    yield _("%(party)s will be paid to %(iban)s, BIC %(bic)s.") % {
        "party": account.party,
        "iban": account,
        "bic": account.bic,
    }
    when = moment_label(account.requested_at)
    yield _("Asked for by %(user)s on %(when)s.") % {"user": account.requested_by, "when": when}


_CHANGED = _("The bank account is changed, and the company is told.")
BANK_ACCOUNTS = Commands(
    "parties:bank_accounts",
    Subject(BankAccount, "account_id"),
    Command(
        NEW,
        _("Change the bank account"),
        bank.request_bank_change,
        forms.BankForm,
        about=None,
        lead=_("A second user has to confirm it. If you are the only one, the TSO's staff do."),
        offered=lambda actor, _record: not actor.agent,
        tone="primary",
        done=_("The change waits for its confirmation, and all your users are told."),
    ),
    Command(
        "confirm",
        _("Confirm"),
        bank.confirm_bank_change,
        lead=_("Compare it with the bank's own letter, not with a mail."),
        offered=lambda actor, account: (
            _is_waiting(actor, account)
            and not actor.agent
            and account.requester_id != actor.user_id
        ),
        consequences=_the_change,
        tone="primary",
        done=_CHANGED,
    ),
    Command(
        "verify",
        _("Confirm for the company"),
        bank.verify_bank_change,
        forms.ProofForm,
        offered=_is_waiting,
        consequences=_the_change,
        done=_CHANGED,
    ),
    Command(
        "stop", _("Stop"), bank.stop_bank_change, offered=_is_waiting, done=_("The change is off.")
    ),
)


def _what_ends(actor: Actor, agreement: Agreement) -> Iterator[str]:
    yield str(_("After the last day the company may no longer act in this role."))
    yield str(_("Its users keep their access to its statements and history."))
    for source in agreements.leaving_consequences:
        yield from source(agreement)
    if agreement.role == Role.BSP:
        yield from at_stake(Stake(agreement.party))


AGREEMENTS = Commands(
    "parties:agreements",
    Subject(Agreement, "agreement_id"),
    Command(
        NEW,
        _("Record an agreement"),
        agreements.record_agreement,
        forms.AgreementForm,
        about=PARTY,
        lead=_("For one that was signed outside Kvart. An application brings its own."),
        offered=lambda actor, party: not party.data_provider_id,
        done=_("The agreement is recorded."),
    ),
    Command(
        "leave",
        _("Give notice"),
        agreements.give_notice,
        forms.NoticeForm,
        offered=lambda actor, agreement: agreement.last_day is None,
        consequences=_what_ends,
        tone="danger",
        done=_("Notice is given. It can be taken back until the last day."),
    ),
    Command(
        "stay",
        _("Take back the notice"),
        agreements.withdraw_notice,
        offered=lambda actor, agreement: (
            agreement.state == "waiting" and (actor.is_staff or not agreement.is_ended_by_staff)
        ),
        done=_("The agreement goes on."),
    ),
)

on_a_party = [PARTIES, MEMBERSHIPS, AGREEMENTS]
"""The commands that staff find on a party's page. Later areas add theirs."""
