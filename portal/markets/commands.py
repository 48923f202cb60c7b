from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import CodeField, CommandForm, LinesField, NameField
from portal.markets import registers
from portal.markets.models import DataProvider, GridArea, Tso
from settlement.entry.identifiers import Identifier


class _TsoForm(CommandForm):
    def prepare(self) -> None:
        self.start_from(Tso.objects.get(pk=self.actor.tso_id))


class BillingForm(_TsoForm):
    address = LinesField(label=_("Postal address"))
    vat_number = CodeField(Identifier.VAT_NUMBER, label=_("VAT number"))
    iban = CodeField(Identifier.IBAN, label="IBAN", help_text=_("Where parties pay deposits."))
    bic = CodeField(Identifier.BIC, label="BIC")


class SecondFactorForm(_TsoForm):
    second_factor = forms.ChoiceField(
        label=_("Who has to use a second factor"),
        choices=Tso.SecondFactor.choices,
        widget=forms.RadioSelect,
    )


class ReviewForm(_TsoForm):
    reviews_results = forms.BooleanField(
        label=_("Results wait for our review"),
        required=False,
        help_text=_("Someone then has to publish each one before it is due, also at night."),
    )


class GridAreaForm(CommandForm):
    code = NameField(
        label=_("Code"),
        max_length=registers.MAX_AREA_CODE_LENGTH,
        help_text=_("As meter data gives it."),
    )
    name = NameField(label=_("Name"))
    zone = forms.ChoiceField(label=_("Zone"))
    grid_company = NameField(label=_("Grid company"))

    def prepare(self) -> None:
        self.offer("zone", [(zone, zone) for zone in Tso.objects.get(pk=self.actor.tso_id).zones])
        self.start_from(self.record)


class DataProviderForm(CommandForm):
    name = NameField(label=_("Name"))
    market_code = CodeField(Identifier.MARKET_CODE, label=_("EIC or GS1 code"))
    contact_email = forms.EmailField(label=_("Contact's e-mail"), max_length=254)
    deliveries = forms.MultipleChoiceField(
        label=_("What it delivers"),
        choices=DataProvider.Delivery.choices,
        widget=forms.CheckboxSelectMultiple,
    )

    def prepare(self) -> None:
        self.start_from(self.record)


_SAVED = _("Saved.")

ADMINISTRATION = Commands(
    "markets:administration",
    Subject(Tso, "tso_id"),
    Command(
        "billing",
        _("Change VAT and bank details"),
        registers.change_billing,
        BillingForm,
        about=None,
        lead=_("All staff are told of the change."),
        done=_SAVED,
        returns_to_list=True,
    ),
    Command(
        "second_factor",
        _("Require two-factor sign-in"),
        registers.require_second_factor,
        SecondFactorForm,
        about=None,
        lead=_("Those who have no second factor are asked to set one up at their next click."),
        done=_SAVED,
        returns_to_list=True,
    ),
    Command(
        "review",
        _("Choose how results are published"),
        registers.choose_review,
        ReviewForm,
        about=None,
        lead=_("Either way, shortages and unusual prices alert staff."),
        done=_SAVED,
        returns_to_list=True,
    ),
)

GRID_AREAS = Commands(
    "markets:grid_areas",
    Subject(GridArea, "area_id"),
    Command(
        NEW,
        _("Add a grid area"),
        registers.save_grid_area,
        GridAreaForm,
        about=None,
        tone="primary",
        done=_SAVED,
    ),
    Command("change", _("Change"), registers.save_grid_area, GridAreaForm, done=_SAVED),
    Command(
        "remove",
        _("Remove"),
        registers.remove_grid_area,
        lead=_("Metering points that name it keep it, but no new one can."),
        tone="danger",
        done=_("The grid area is removed."),
    ),
)

DATA_PROVIDERS = Commands(
    "markets:data_providers",
    Subject(DataProvider, "provider_id"),
    Command(
        NEW,
        _("Add a data provider"),
        registers.save_data_provider,
        DataProviderForm,
        about=None,
        tone="primary",
        done=_SAVED,
    ),
    Command("change", _("Change"), registers.save_data_provider, DataProviderForm, done=_SAVED),
    Command(
        "remove",
        _("Remove"),
        registers.remove_data_provider,
        lead=_("Its users and tokens lose their access. What it delivered stays."),
        tone="danger",
        done=_("The data provider is removed."),
    ),
)
