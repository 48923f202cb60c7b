from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import (
    CommandForm,
    LinesField,
    MegawattField,
    PriceField,
    ReasonForm,
    RecordField,
    RecordsField,
)
from portal.core.formatting import money
from portal.markets.calendar import Calendar
from portal.obligations.buybacks import buying, replacing
from portal.obligations.forms import CallForm, HoursForm, PortionForm, reference_field
from portal.obligations.models import Buyback, ReplacementOffer, Transfer
from portal.obligations.terms import obligation_terms
from portal.parties.models import Party
from settlement.codes import Product, Reserve
from settlement.obligations.portions import Portion


class BuybackForm(PortionForm):
    reference = reference_field()

    def reserves(self) -> Iterable[Reserve]:
        return self.rulebook.obligations.bought_back or Reserve


class CorrectionForm(HoursForm, CallForm):
    """The hours and MW that it should have had."""

    def prepare(self) -> None:
        self.start_with(Portion.by_hour(Product(self.record.product), "", self.record.hourly_w))


class BiddersForm(CommandForm):
    """Left out, the bidder is the cheapest that has not answered yet."""

    party_ids = RecordsField(
        label=_("Bidders, cheapest first"),
        help_text=_("Who accepts first is first served, so a dearer one can take it all."),
    )

    def prepare(self) -> None:
        found = replacing.candidates(self.record, clock.now())
        names = dict(Party.objects.filter(pk__in=found).values_list("pk", "name"))
        unit = Calendar(self.actor.tso_id).nearest_rulebook(self.record.day).unit("/MW")
        text = _("%(name)s: %(what)s, at a mean %(price)s %(unit)s")
        self.offer(
            "party_ids",
            (
                (
                    pk,
                    text
                    % {
                        "name": names[pk],
                        "what": replacing.lots_label(lots),
                        "price": money(replacing.mean_cents(lots)),
                        "unit": unit,
                    },
                )
                for pk, lots in found.items()
            ),
        )
        answered = self.record.offers.filter(state__in=("accepted", "declined"))
        asked = set(answered.values_list("party", flat=True))
        self.initial["party_ids"] = [pk for pk in found if pk not in asked][:1]


class DirectForm(HoursForm):
    """A replacement that was agreed outside the portal."""

    field_order = ["seller_id", "zone"]
    seller_id = RecordField(label=_("BSP"))
    zone = forms.ChoiceField(label=_("Zone"))
    price = PriceField(label=_("Price per MW and hour"))
    confirm_price = forms.BooleanField(
        label=_("The price is right, even if unusual"), required=False
    )

    def prepare(self) -> None:
        buyback = self.record
        bsps = Party.objects.visible_to(self.actor).filter(is_bsp=True).exclude(pk=buyback.party_id)
        zones = Calendar(self.actor.tso_id).nearest_rulebook(buyback.day).zones
        self.offer("seller_id", bsps.values_list("pk", "name"), _("Choose"))
        self.offer("zone", ((zone, zone) for zone in zones))
        self.initial["zone"] = buyback.zone
        if missing := {hour: w for hour, w in replacing.missing_w(buyback).items() if w}:
            self.start_with(Portion.by_hour(Product(buyback.product), "", missing))

    def market(self) -> tuple[str, str]:
        return self.record.product, self.cleaned_data["zone"]


class QuestionForm(CommandForm):
    question = LinesField(label=_("What you want to know"))


class AccountForm(CommandForm):
    account = LinesField(label=_("What happened"), rows=6, max_length=10_000)


class AcceptanceForm(CommandForm):
    most_mw = MegawattField(
        label=_("At most (MW in each hour)"),
        required=False,
        help_text=_("Leave it empty to sell all that is offered."),
    )


def _unreplaced(actor: Actor, buyback: Any) -> bool:
    return bool(buyback.awaits_replacement)


BUYBACKS = Commands(
    "obligations:buybacks",
    Subject(Buyback, "buyback_id"),
    Command(
        NEW,
        _("Buy back"),
        buying.buy_back,
        BuybackForm,
        about=None,
        lead=_(
            "Until the day's second auction closes it goes into that, and afterwards it takes "
            "effect at once. “I cannot deliver” on the board shows the cost first."
        ),
        offered=lambda actor, record: bool(obligation_terms(actor).bought_back),
        tone="primary",
        leads_to_result=True,
        done=_("The buyback is registered."),
    ),
    Command(
        "switch",
        _("Switch to a buyback"),
        buying.switch_to_buyback,
        CallForm,
        about=Subject(Transfer, "transfer_id"),
        lead=_(
            "The unanswered hours that can still be bought back are withdrawn, and bought back."
        ),
        offered=lambda actor, transfer: bool(buying.switchable_hours(transfer, clock.now())),
        leads_to_result=True,
        done=_("The offer is withdrawn for these hours, and the buyback is registered."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        buying.withdraw_buyback,
        CallForm,
        offered=lambda actor, buyback: buying.is_withdrawable(buyback, clock.now()),
        done=_("It is withdrawn from the auction."),
    ),
    Command(
        "offer",
        _("Offer the replacement"),
        replacing.offer_replacement,
        BiddersForm,
        lead=_("Each is offered its own bids that did not win, at their own prices."),
        offered=lambda actor, b: (
            b.awaits_replacement and bool(replacing.candidates(b, clock.now()))
        ),
        tone="primary",
        done=_("The bidders are told."),
    ),
    Command(
        "replace",
        _("Enter a replacement"),
        replacing.replace_directly,
        DirectForm,
        lead=_("It becomes a special purchase, and its price counts for the buyback."),
        offered=_unreplaced,
        done=_("The purchase is in the ledger, and both BSPs are told."),
    ),
    Command(
        "close",
        _("Leave it unreplaced"),
        replacing.close_case,
        ReasonForm,
        lead=_("It leaves the queue, and open offers end. Only staff read the reason."),
        offered=_unreplaced,
        done=_("It has left the queue."),
    ),
    Command(
        "ask",
        _("Ask for an account"),
        replacing.ask_for_account,
        QuestionForm,
        offered=lambda actor, buyback: buyback.state == "active" and not buyback.awaits_account,
        done=_("The BSP is asked."),
    ),
    Command(
        "explain",
        _("Give the account"),
        replacing.give_account,
        AccountForm,
        offered=lambda actor, buyback: buyback.awaits_account,
        consequences=lambda actor, buyback: [buyback.question] if buyback.question else [],
        tone="primary",
        done=_("The TSO has your account."),
    ),
    Command(
        "correct",
        _("Correct"),
        buying.correct_buyback,
        CorrectionForm,
        lead=_("Give the hours and MW that it should have had. A settled day will need a new run."),
        offered=lambda actor, buyback: buyback.stands,
        done=_("It is corrected, and the BSP is told."),
    ),
    Command(
        "reverse",
        _("Reverse"),
        buying.reverse_buyback,
        CallForm,
        lead=_("The BSP owes the MW again. Replacements stand until you withdraw them."),
        offered=lambda actor, buyback: buyback.stands,
        tone="danger",
        done=_("It is reversed, and the BSP is told."),
    ),
)
OFFERS = Commands(
    "obligations:replacement_offers",
    Subject(ReplacementOffer, "offer_id"),
    Command(
        "accept",
        _("Accept"),
        replacing.accept_replacement,
        AcceptanceForm,
        lead=_("You sell what is still missing, at your bid's price, and owe it at once."),
        offered=in_state("offered"),
        tone="primary",
        done=_("It is sold. Update your plan while its gate is open."),
    ),
    Command(
        "decline",
        _("Decline"),
        replacing.decline_replacement,
        offered=in_state("offered"),
        done=_("It is declined, and the TSO is told."),
    ),
)
