from collections.abc import Iterator

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.collateral import operations
from portal.collateral.cover import Cover, remaining_cents
from portal.collateral.debts import debts, net_debt_cents
from portal.collateral.models import Deposit, Requirement, euros
from portal.collateral.queries import secured_roles
from portal.core import clock
from portal.core.access import Actor, Role
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import (
    CommandForm,
    DocumentField,
    MoneyField,
    NameField,
    ReasonForm,
    first_day_field,
    last_day_field,
    reason_field,
    shown_when,
)
from portal.core.forms import DayField
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.parties.commands import PARTY
from portal.parties.models import MARKET_ROLES, Party
from portal.parties.standing import Stake, at_stake

State = Deposit.State


class _RoleForm(CommandForm):
    role = forms.ChoiceField(label=_("Role"), choices=MARKET_ROLES, widget=forms.RadioSelect)
    amount = MoneyField(label=_("Amount (EUR)"))

    def covers(self, party: Party) -> dict[str, Cover]:
        if roles := secured_roles(party, Calendar(party.tso_id), self.today):
            self.offer("role", [choice for choice in MARKET_ROLES if choice[0] in roles])
        return {role: Cover.of(party.pk, role) for role in roles}


class RequirementForm(_RoleForm):
    first_day = first_day_field()
    reason = reason_field(_("The party reads it. Say how you assessed the sum."))

    def prepare(self) -> None:
        covers = self.covers(self.record)
        unset = [role for role, cover in covers.items() if not cover.requirements]
        self.initial["role"] = next(iter(unset or covers), None)


class OverrideForm(_RoleForm):
    last_day = last_day_field(_("Leave it empty, and it holds until you end it."))
    reason = reason_field(_("The party reads it."))

    def prepare(self) -> None:
        self.initial["role"] = next(iter(self.covers(self.record)), None)


class DepositForm(_RoleForm):
    field_order = ["role", "kind"]
    kind = forms.ChoiceField(
        label=_("Kind"), choices=Deposit.Kind.choices, widget=forms.RadioSelect, initial="cash"
    )
    reference = NameField(
        label=_("Reference"), help_text=_("That of your payment, or the bank and its number.")
    )
    last_day = shown_when(
        last_day_field(_("The last day on which the guarantee can be called.")), "kind", "guarantee"
    )
    document = DocumentField(
        label=_("Document"), required=False, help_text=_("The guarantee, or a payment's receipt.")
    )
    document_dated = DayField(label=_("Date of the document"), required=False)

    def prepare(self) -> None:
        covers = self.covers(Party.objects.visible_to(self.actor).get())
        lacking = {role: cover.unpromised_cents(self.today) for role, cover in covers.items()}
        self.initial["role"] = max(lacking, key=lambda role: lacking[role], default=None)


class ConfirmationForm(CommandForm):
    first_day = DayField(
        label=_("Received on"), initial=clock.today, help_text=_("It counts from that day.")
    )


class ReleaseForm(CommandForm):
    amount = MoneyField(label=_("Amount (EUR)"))


def _least(actor: Actor, party: Party) -> Iterator[str]:
    calendar, today = Calendar(actor.tso_id), clock.today()
    for role in secured_roles(party, calendar, today):
        terms = calendar.entry(today).roles[role]
        if least := operations.least_cents(terms, calendar, today):
            text = _("A %(role)s holds at least %(least)s until it has left (%(rule)s).")
            yield text % {"role": role.upper(), "least": euros(least), "rule": terms.rule}
        elif role == Role.BSP:
            yield str(_("A BSP holds the debt that you expect it to have, which may be 0 (COL-1)."))
            yield str(_("While it has posted less than that, it may not bid."))
            yield from at_stake(Stake(party))


def _what_a_rise_brings() -> str:
    return str(_("If more is then required than is posted, the rest is called (COL-3)."))


def _without_override(actor: Actor, party: Party) -> Iterator[str]:
    today = clock.today()
    for role in secured_roles(party, Calendar(actor.tso_id), today):
        cover = Cover.of(party.pk, role)
        if ordinary := cover.ordinary_requirement(today):
            text = _("As %(role)s: %(sum)s without an override, and %(posted)s posted.")
            posted = euros(cover.posted_cents(today))
            yield text % {"role": role.upper(), "sum": ordinary, "posted": posted}
    yield _what_a_rise_brings()


def _where_to_pay(actor: Actor, record: None) -> Iterator[str]:
    party, tso = Party.objects.visible_to(actor).get(), Tso.objects.get(pk=actor.tso_id)
    for role in secured_roles(party, Calendar(actor.tso_id), clock.today()):
        if lacking := Cover.of(party.pk, role).lacking_cents(clock.today()):
            text = _("As %(role)s you lack %(amount)s.")
            yield text % {"role": role.upper(), "amount": euros(lacking)}
    if tso.iban:
        text = _("Cash is paid to %(tso)s, IBAN %(iban)s, BIC %(bic)s.")
        yield text % {"tso": tso, "iban": tso.iban, "bic": tso.bic}


def _has_to_post(actor: Actor, record: None) -> bool:
    party = Party.objects.visible_to(actor).get()
    return bool(secured_roles(party, Calendar(actor.tso_id), clock.today()))


def excess_of(actor: Actor, deposit: Deposit) -> Iterator[str]:
    most = euros(operations.releasable_cents(deposit, clock.today()))
    yield _("Of this deposit, %(most)s exceeds the requirement (COL-3).") % {"most": most}
    if debt := net_debt_cents(debts(actor, deposit.party_id)[deposit.party_id, deposit.role]):
        text = _("The company's net debt as %(role)s is %(debt)s.")
        yield text % {"role": deposit.role.upper(), "debt": euros(debt)}


def _what_it_secures(actor: Actor, deposit: Deposit) -> list[str]:
    counts = deposit.role == Role.BSP and deposit.state != State.SUBMITTED
    return at_stake(Stake(deposit.party)) if counts else []


REQUIREMENTS = Commands(
    "collateral:requirements",
    Subject(Requirement, "requirement_id"),
    Command(
        NEW,
        _("Set the requirement"),
        operations.set_requirement,
        RequirementForm,
        about=PARTY,
        lead=_("Once weekly requirements are published, the next of them replaces it."),
        consequences=_least,
        done=_("The requirement is set, and the party is told."),
    ),
    Command(
        "override",
        _("Override"),
        operations.override_requirement,
        OverrideForm,
        about=PARTY,
        lead=_("Your sum holds from today, whatever is published on Mondays (COL-2)."),
        consequences=_without_override,
        done=_("The override holds, and the party is told."),
    ),
    Command(
        "end",
        _("End the override"),
        operations.end_override,
        ReasonForm,
        offered=lambda actor, requirement: requirement.overrides_on(clock.today()),
        consequences=lambda actor, override: _without_override(actor, override.party),
        done=_("The override has ended."),
    ),
)

DEPOSITS = Commands(
    "collateral:deposits",
    Subject(Deposit, "deposit_id"),
    Command(
        NEW,
        _("Register a deposit"),
        operations.register_deposit,
        DepositForm,
        about=None,
        lead=_("It counts once the TSO has confirmed it."),
        offered=_has_to_post,
        consequences=_where_to_pay,
        tone="primary",
        done=_("The deposit is registered, and waits for the TSO."),
    ),
    Command(
        "confirm",
        _("Confirm"),
        operations.confirm_deposit,
        ConfirmationForm,
        lead=_("Confirm only what is on the account, or what you hold in the original."),
        offered=in_state(State.SUBMITTED),
        tone="primary",
        done=_("The deposit is confirmed."),
    ),
    Command(
        "release",
        _("Release"),
        operations.release_deposit,
        ReleaseForm,
        lead=_("It stops counting today. Paying it back is up to you."),
        offered=lambda actor, deposit: remaining_cents(deposit, clock.today()) > 0,
        consequences=excess_of,
        done=_("The amount is released."),
    ),
    Command(
        "reject",
        _("Reject"),
        operations.reject_deposit,
        ReasonForm,
        lead=_("It will not count on any day, even if it was confirmed."),
        offered=lambda actor, deposit: deposit.can_be_rejected,
        consequences=_what_it_secures,
        tone="danger",
        done=_("The deposit is rejected."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        operations.withdraw_deposit,
        offered=in_state(State.SUBMITTED),
        done=_("The deposit is withdrawn."),
    ),
)
