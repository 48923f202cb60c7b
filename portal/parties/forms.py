from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core.access import ALL_RIGHTS, Right
from portal.core.commands.forms import (
    CodeField,
    CommandForm,
    LinesField,
    NameField,
    RecordField,
    TypedCodeField,
    first_day_field,
    last_day_field,
    reason_field,
)
from portal.parties import delegations
from portal.parties.models import MARKET_ROLES, Membership
from portal.parties.rights import DELIVERING_RIGHTS, RightsForm
from settlement.entry.identifiers import COUNTRIES, Identifier


class _Prefilled(CommandForm):
    def prepare(self) -> None:
        self.start_from(self.record)


class RolesForm(CommandForm):
    roles = forms.MultipleChoiceField(
        label=_("Roles"), choices=MARKET_ROLES, widget=forms.CheckboxSelectMultiple
    )

    def prepare(self) -> None:
        if self.record and self.record.is_admitted:
            self.initial["roles"] = [role.value for role in self.record.roles]


class PartyForm(RolesForm):
    field_order = ["name"]
    name = NameField(label=_("Name"), help_text=_("As it is written in the files that you import."))


class RenameForm(_Prefilled):
    name = NameField(label=_("Name"), help_text=_("As in the business register."))


class ContactForm(_Prefilled):
    address = LinesField(label=_("Postal address"))
    contact_name = NameField(label=_("Contact"))
    contact_email = forms.EmailField(label=_("Contact's e-mail"), max_length=254)
    contact_phone = NameField(label=_("Contact's telephone"), max_length=30)
    on_call_phone = NameField(
        label=_("On-call telephone"),
        max_length=30,
        required=False,
        help_text=_(
            "Other BSPs see it, to agree on transfers. Left empty, they see the contact's."
        ),
    )
    invoice_email = forms.EmailField(label=_("E-mail for invoices"), max_length=254)


class IdentityForm(_Prefilled):
    country = forms.ChoiceField(label=_("Country of registration"), choices=COUNTRIES)
    company_number = TypedCodeField(
        Identifier.COMPANY_NUMBER, label=_("Company number"), required=False
    )
    vat_number = TypedCodeField(Identifier.VAT_NUMBER, label=_("VAT number"), required=False)
    market_code = TypedCodeField(Identifier.MARKET_CODE, label=_("EIC or GS1 code"), required=False)


class InvitationForm(RightsForm):
    field_order = ["email"]
    email = forms.EmailField(
        label=_("E-mail"),
        max_length=254,
        help_text=_("The address gets a mail with a link to choose a password."),
    )

    def prepare(self) -> None:
        delivers = bool(self.record and self.record.data_provider_id)
        self.offer_rights(ALL_RIGHTS, for_staff=self.record is None, for_data_provider=delivers)
        users = Membership.objects.current().filter(party=self.record)
        if self.record and not any(Right.ADMINISTER in user.granted for user in users):
            self.initial["rights"] = DELIVERING_RIGHTS if delivers else Right.values


class ProviderInvitationForm(InvitationForm):
    def prepare(self) -> None:
        self.offer_rights(ALL_RIGHTS, for_staff=False, for_data_provider=True)
        self.initial["rights"] = DELIVERING_RIGHTS


class ChangeRightsForm(RightsForm):
    def prepare(self) -> None:
        party = self.record.party
        delivers = bool(party and party.data_provider_id)
        self.offer_rights(ALL_RIGHTS, for_staff=party is None, for_data_provider=delivers)
        self.start_from(self.record)


class ProofForm(CommandForm):
    reason = reason_field(_("How you made sure, such as by calling a number that you already had."))


class DelegationForm(RightsForm):
    field_order = ["provider_id"]
    provider_id = RecordField(
        label=_("Service provider"),
        help_text=_("It has to be registered with this TSO. Check with it that the name is its."),
    )
    first_day = first_day_field()
    last_day = last_day_field(required=True)

    def prepare(self) -> None:
        self.offer_rights(delegations.DELEGABLE, for_staff=False)
        self.offer(
            "provider_id",
            [
                (p.pk, f"{p.name} ({p.company_number or _('not checked by the TSO')})")
                for p in delegations.possible_providers(self.actor)
            ],
            blank=_("Choose"),
        )


class BankForm(CommandForm):
    iban = CodeField(Identifier.IBAN, label="IBAN")
    bic = CodeField(Identifier.BIC, label="BIC")


class AgreementForm(CommandForm):
    role = forms.ChoiceField(label=_("Role"), choices=MARKET_ROLES, widget=forms.RadioSelect)
    first_day = first_day_field()
    reference = NameField(label=_("Reference"), help_text=_("Where the signed agreement is kept."))


class NoticeForm(CommandForm):
    last_day = last_day_field(_("The last day on which the role is held."), required=True)
    reason = reason_field()
