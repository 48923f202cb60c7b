from django import forms
from django.utils.translation import gettext_lazy as _

from portal.activation.bids import withdrawing
from portal.activation.models.bids import EnergyBid, EnergySubmission
from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import Command, Commands, Subject
from portal.core.commands.forms import CommandForm, DocumentField, code_choices, reason_field
from portal.core.forms import MomentField
from portal.markets.calendar import Calendar
from settlement.activation.checking import ENERGY_PRODUCTS
from settlement.codes import Product, Reserve


def _is_open(actor: Actor, bid: EnergyBid) -> bool:
    closes_at = withdrawing.gate_of(Calendar(bid.tso_id), bid.start)
    return not bid.ended_by_id and clock.now() < closes_at


def _is_binding_mfrr_d(actor: Actor, bid: EnergyBid) -> bool:
    is_mfrr_d = Product(bid.product).reserve is Reserve.MFRR_D
    return is_mfrr_d and not bid.ended_by_id and clock.now() < bid.end and not _is_open(actor, bid)


class FaultForm(CommandForm):
    reason = reason_field(_("What has failed. The TSO reads it."))
    until = MomentField(
        label=_("Out until"),
        required=False,
        help_text=_("To withdraw all of the station group's mFRR-D bids up to that time."),
    )
    document = DocumentField(
        label=_("Documentation"), required=False, help_text=_("Such as a log of the fault.")
    )


ENERGY_BIDS = Commands(
    "activation:energy_bids",
    Subject(EnergyBid, "bid_id"),
    Command(
        "withdraw",
        _("Withdraw"),
        withdrawing.withdraw_energy_bid,
        offered=_is_open,
        done=_("The bid is withdrawn."),
    ),
    Command(
        "withdraw_for_fault",
        _("Withdraw for a fault"),
        withdrawing.withdraw_for_fault,
        FaultForm,
        lead=_("After the gate an mFRR-D bid can be withdrawn for a documented fault (ACT-1)."),
        offered=_is_binding_mfrr_d,
        consequences=lambda actor, bid: [str(_("It no longer covers an obligation (OBL-7)."))],
        tone="danger",
        done=_("It is withdrawn, and the TSO is told."),
    ),
)


class SpanForm(CommandForm):
    start = MomentField(label=_("From"))
    end = MomentField(label=_("To"))
    product = forms.ChoiceField(
        label=_("Product"), required=False, choices=code_choices(ENERGY_PRODUCTS)
    )

    def prepare(self) -> None:
        known = Calendar(self.actor.tso_id).nearest_rulebook(self.today).products
        self.offer("product", code_choices(p for p in ENERGY_PRODUCTS if p in known), _("All"))


ENERGY_SUBMISSIONS = Commands(
    "activation:energy_submissions",
    Subject(EnergySubmission, "submission_id"),
    Command(
        "withdraw",
        _("Withdraw bids"),
        withdrawing.withdraw_energy_bids,
        SpanForm,
        about=None,
        lead=_("All your energy bids that begin in this time, as far as their gates are open."),
        tone="danger",
        done=_("The bids are withdrawn."),
    ),
)
