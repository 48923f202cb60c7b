from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import Command, Commands, Subject
from portal.core.commands.forms import (
    CommandForm,
    MegawattField,
    NameField,
    PriceField,
    ReasonForm,
    RecordField,
    code_choices,
    first_day_field,
    last_day_field,
    reason_field,
)
from portal.core.forms import MomentField
from portal.markets.calendar import Calendar
from portal.obligations import purchasing
from portal.obligations.models import Purchase
from portal.parties.models import Party
from settlement.bidding.terms import AuctionTerms
from settlement.codes import Product


def terms_today(actor: Actor) -> AuctionTerms:
    return Calendar(actor.tso_id).nearest_rulebook(clock.today()).auctions


class _PurchaseForm(CommandForm):
    party_id = RecordField(label=_("BSP"))
    product = forms.ChoiceField(label=_("Product"), choices=code_choices(Product))
    zone = forms.ChoiceField(label=_("Zone"))
    volume_mw = MegawattField(label=_("Volume (MW)"))
    price = PriceField(label=_("Price per MW and hour"))

    def prepare(self) -> None:
        rulebook = Calendar(self.actor.tso_id).nearest_rulebook(self.today)
        bsps = Party.objects.visible_to(self.actor).filter(is_bsp=True)
        self.offer("party_id", bsps.values_list("pk", "name"), _("Choose"))
        self.offer("product", code_choices(rulebook.products))
        self.offer("zone", ((zone, zone) for zone in rulebook.zones))
        self.fields["price"].label = _("Price (%(unit)s)") % {"unit": rulebook.unit("/MW")}


class SpecialPurchaseForm(_PurchaseForm):
    field_order = ["party_id", "product", "zone", "start", "end"]
    start = MomentField(label=_("Start"))
    end = MomentField(label=_("End"))
    reason = reason_field(_("The BSP reads it."))


class ContractForm(_PurchaseForm):
    field_order = ["party_id", "product", "zone", "first_day", "last_day"]
    first_day = first_day_field()
    last_day = last_day_field(required=True)
    reference = NameField(label=_("Reference"), help_text=_("The contract's or tender's number."))


class EndForm(CommandForm):
    last_day = last_day_field(required=True)
    reason = reason_field()


def _lasts_days(actor: Actor, purchase: Any) -> bool:
    return not purchase.withdrawn_at and len(set(purchasing.days_of(purchase))) > 1


PURCHASES = Commands(
    "obligations:purchases",
    Subject(Purchase, "purchase_id"),
    Command(
        "special",
        _("Make a special purchase"),
        purchasing.make_special_purchase,
        SpecialPurchaseForm,
        about=None,
        lead=_("Enter what you have agreed with the BSP. It is paid as bid, and sets no price."),
        offered=lambda actor, record: not terms_today(actor).has_contracts,
        tone="primary",
        done=_("The purchase is in the ledger, and the BSP is told."),
    ),
    Command(
        "contract",
        _("Register a contract"),
        purchasing.register_contract,
        ContractForm,
        about=None,
        lead=_("It holds in every hour of its days, and is paid at its own price."),
        offered=lambda actor, record: terms_today(actor).has_contracts,
        tone="primary",
        done=_("The contract is in the ledger, and the BSP is told."),
    ),
    Command(
        "end",
        _("End early"),
        purchasing.end_purchase,
        EndForm,
        offered=_lasts_days,
        done=_("The later days are withdrawn."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        purchasing.withdraw_purchase,
        ReasonForm,
        lead=_("Nothing is owed or paid for any of its hours. Settled days will need a new run."),
        offered=lambda actor, purchase: not purchase.withdrawn_at,
        tone="danger",
        done=_("It is withdrawn, and the BSP is told."),
    ),
)
