from django import forms
from django.utils.translation import gettext_lazy as _

from portal.auctions import interventions, submitting
from portal.auctions.models import Auction, Bid, Intervention
from portal.auctions.rates import euro_cents, rate_of
from portal.core import clock
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import (
    CommandForm,
    LinesField,
    MegawattField,
    PriceField,
    ReasonForm,
    reason_field,
    shown_when,
)

Kind, State = Intervention.Kind, Intervention.State


class PurchaseForm(CommandForm):
    volume_mw = MegawattField(label=_("Volume (MW)"))
    price = PriceField(label=_("Price (EUR/MW)"))
    reason = reason_field(_("The BSP reads it."))

    def prepare(self) -> None:
        bid = self.record
        self.initial["volume_mw"] = bid.watts - (bid.outcome.watts if bid.outcome else 0)
        self.initial["price"] = euro_cents(bid.price_cents, bid.currency, rate_of(bid.auction))


BIDS = Commands(
    "auctions:bids",
    Subject(Bid, "bid_id"),
    Command(
        "withdraw",
        _("Withdraw"),
        submitting.withdraw_bid,
        offered=lambda actor, bid: not bid.ended_by_id and bid.auction.takes_bids(clock.now()),
        done=_("The bid is withdrawn."),
    ),
    Command(
        "buy",
        _("Buy as a special purchase"),
        interventions.buy_bid,
        PurchaseForm,
        lead=_("The bid no longer binds, so ask the BSP first. It is paid as bid."),
        offered=in_state("part", "lost"),
        in_api=False,  # There it is a special purchase like any other.
        done=_("The purchase is in the ledger, and the BSP is told."),
    ),
)


class InterventionForm(CommandForm):
    kind = forms.ChoiceField(
        label=_("What to do"),
        widget=forms.RadioSelect,
        choices=[
            (Kind.UNAVAILABLE.value, _("Make it unavailable, in whole or in part")),
            (Kind.REJECTED.value, _("Reject it")),
            (Kind.SPLIT.value, _("Demand that it be split")),
            (Kind.PRICE.value, _("Demand that its price be explained")),
        ],
    )
    available_mw = shown_when(
        MegawattField(
            label=_("Still available (MW)"),
            required=False,
            help_text=_("Leave it empty for none. Below its minimum, a bid cannot win."),
        ),
        "kind",
        Kind.UNAVAILABLE,
    )
    whole_day = forms.BooleanField(
        label=_("Also the BSP's other bids of this product from the same place"), required=False
    )
    reason = reason_field(_("The BSP reads it."))

    def prepare(self) -> None:
        if self.record.auction.state == Auction.State.CLEARED:
            self.initial["kind"] = Kind.PRICE


class AnswerForm(CommandForm):
    answer = LinesField(label=_("Answer"), rows=5)


INTERVENTIONS = Commands(
    "auctions:interventions",
    Subject(Intervention, "intervention_id"),
    Command(
        NEW,
        _("Intervene"),
        interventions.intervene,
        InterventionForm,
        about=Subject(Bid, "bid_id"),
        offered=lambda actor, bid: not bid.ended_by_id,
        done=_("The BSP is told."),
    ),
    Command(
        "answer",
        _("Answer"),
        interventions.answer_intervention,
        AnswerForm,
        offered=in_state(State.ASKED),
        consequences=lambda actor, measure: [_("The TSO wrote: %s") % measure.reason],
        tone="primary",
        done=_("Your answer is with the TSO."),
    ),
    Command(
        "lift",
        _("Lift"),
        interventions.lift_intervention,
        ReasonForm,
        offered=in_state(State.ACTIVE, State.ASKED),
        done=_("It is lifted, and the BSP is told."),
    ),
)
