from collections.abc import Iterator

from django import forms
from django.conf import settings
from django.db.models import Count, Sum
from django.utils.translation import gettext_lazy as _

from portal.auctions import fallback, rates, steering, submitting
from portal.auctions.fitting import entries_of
from portal.auctions.models import Auction, Clearing, ExchangeRate
from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import (
    CommandForm,
    DocumentField,
    ReasonForm,
    last_day_field,
    reason_field,
)
from portal.core.dated import ONE_DAY
from portal.core.formatting import moment_label, money
from portal.core.forms import DayField, MomentField, NumberField
from portal.markets.calendar import Calendar
from portal.markets.days import is_settled
from portal.obligations import breaks, ledger
from settlement.bidding.room import Use
from settlement.codes import Product
from settlement.periods import to_instant

State = Auction.State
_PUBLIC = _("Every BSP is told, and it is public. Name no bid.")


class PublicReasonForm(CommandForm):
    reason = reason_field(_PUBLIC)


class ExtensionForm(CommandForm):
    closes_at = MomentField(label=_("New gate"), help_text=_("In market time."))
    reason = reason_field(_PUBLIC)


class ClearingForm(ReasonForm):
    time_limit_s = forms.IntegerField(
        label=_("Time limit (seconds)"),
        min_value=1,
        max_value=280,  # A worker that is silent for five minutes is taken to be lost.
        initial=lambda: min(280, settings.KVART_CLEARING_SECONDS),
    )


class PublicationForm(CommandForm):
    """`clearing_id` is the result that you saw. If another has replaced it, nothing happens."""

    clearing_id = forms.IntegerField(widget=forms.HiddenInput, required=False)

    def prepare(self) -> None:
        self.initial["clearing_id"] = self.record.clearing_id


class FallbackForm(CommandForm):
    result = DocumentField(
        label=_("Result"),
        help_text=_("awards.csv with id and mw, or a zip of the result with exchanges.csv too."),
    )
    folder = DocumentField(
        label=_("Folder"),
        required=False,
        help_text=_("The zip that you cleared, if it has other bids or demand than the portal."),
    )
    reason = reason_field()


class WithdrawalForm(CommandForm):
    """`version` is that of the bids that you saw."""

    version = forms.IntegerField(widget=forms.HiddenInput)

    def prepare(self) -> None:
        self.initial["version"] = submitting.open_book(self.actor, self.record.pk).version


def _present_gate(actor: Actor, auction: Auction) -> Iterator[str]:
    yield _("The gate is %(time)s.") % {"time": moment_label(auction.closes_at)}
    if auction.state != State.OPEN:
        yield str(_("The auction opens again, and a result that is not published is dropped."))


def _what_is_published(actor: Actor, auction: Auction) -> Iterator[str]:
    if auction.clearing:
        text = _("%(clearing)s pays %(amount)s EUR. Its awards become obligations at once.")
        yield text % {"clearing": auction.clearing, "amount": money(auction.clearing.paid_cents)}
        yield from auction.clearing.alerts
        won_w = {pk: watts for pk, watts, *_why in auction.clearing.files.outcomes}
        awards = (
            (bid.party_id, bid.use._replace(watts=won_w.get(bid.pk, 0)))
            for bid in entries_of(auction)
        )
        yield from breaks.forecast(auction.tso_id, auction.day, awards)


def _what_is_withdrawn(actor: Actor, auction: Auction) -> Iterator[str]:
    sums = (
        ledger.awards_of(auction)
        .holding()
        .aggregate(
            awards=Count("pk"), parties=Count("party", distinct=True), cents=Sum("amount_cents")
        )
    )
    text = _("It takes back %(awards)d awards to %(parties)d BSPs, worth %(amount)s EUR.")
    yield text % (sums | {"amount": money(int(sums["cents"] or 0))})
    lost = (
        (
            a.party_id,
            Use(Product(a.product), a.zone, to_instant(a.start), to_instant(a.end), -a.watts),
        )
        for a in ledger.awards_of(auction).holding()
    )
    yield from breaks.forecast(auction.tso_id, auction.day, lost)
    if is_settled(auction.tso_id, auction.day):
        yield str(_("The day is settled, and will need a new run."))


def _is_unpublished(actor: Actor, auction: Auction) -> bool:
    return auction.state != State.CLEARED


def _has_bids_to_withdraw(actor: Actor, auction: Auction) -> bool:
    own = auction.bids.standing().filter(party=actor.party_id)
    return auction.takes_bids(clock.now()) and own.exists()


AUCTIONS = Commands(
    "auctions:auctions",
    Subject(Auction, "auction_id"),
    Command(
        "publish",
        _("Publish the result"),
        steering.publish_result,
        PublicationForm,
        offered=in_state(State.REVIEW),
        consequences=_what_is_published,
        tone="primary",
        done=_("The result is published, and the bidders are told."),
    ),
    Command(
        "enter_fallback",
        _("Enter the fallback result"),
        fallback.enter_fallback_result,
        FallbackForm,
        lead=_(
            "Kvart checks the awards, derives the prices, and lets you review before it counts."
        ),
        offered=lambda actor, a: a.in_fallback and a.state in (State.HELD, State.REVIEW),
        done=_("The result is entered. Review it, and publish."),
    ),
    Command(
        "clear",
        _("Clear again"),
        steering.clear_again,
        ClearingForm,
        lead=_("It uses the bids and inputs as they are now. The result waits for your review."),
        offered=in_state(State.HELD, State.REVIEW),
        done=_("The clearing has started."),
    ),
    Command(
        "extend",
        _("Extend the gate"),
        steering.extend_gate,
        ExtensionForm,
        offered=lambda actor, a: _is_unpublished(actor, a) and a.day > clock.today(),
        consequences=_present_gate,
        done=_("The gate is extended, and the market is told."),
    ),
    Command(
        "begin_fallback",
        _("Begin a fallback"),
        steering.begin_fallback,
        PublicReasonForm,
        lead=_("The auction will not clear by itself. You clear it from files, and enter that."),
        offered=lambda actor, auction: _is_unpublished(actor, auction) and not auction.in_fallback,
        done=_("The fallback is on, and the market is told."),
    ),
    Command(
        "end_fallback",
        _("End the fallback"),
        steering.end_fallback,
        PublicReasonForm,
        lead=_("For going back to the ordinary clearing. Publishing a result ends it by itself."),
        offered=lambda actor, auction: auction.in_fallback,
        done=_("The fallback has ended, and the market is told."),
    ),
    Command(
        "withdraw_result",
        _("Withdraw the result"),
        steering.withdraw_result,
        PublicReasonForm,
        lead=_("Afterwards you correct what was wrong, clear again and publish."),
        offered=in_state(State.CLEARED),
        consequences=_what_is_withdrawn,
        tone="danger",
        done=_("The result is withdrawn, and the market is told."),
    ),
    Command(
        "withdraw_bids",
        _("Withdraw all bids"),
        submitting.withdraw_bids,
        WithdrawalForm,
        lead=_("You can bid again until the gate, with a new time of arrival."),
        offered=_has_bids_to_withdraw,
        tone="danger",
        done=_("Your bids are withdrawn."),
    ),
)

CLEARINGS = Commands(
    "auctions:clearings",
    Subject(Clearing, "clearing_id"),
    Command(
        NEW,
        _("Preview the result"),
        steering.preview_result,
        about=Subject(Auction, "auction_id"),
        offered=in_state(State.OPEN, State.HELD),
        done=_("A preview changes nothing, and only staff see it."),
    ),
)


class RateForm(CommandForm):
    first_day = DayField(label=_("Delivery day"))
    last_day = last_day_field(_("To give the days up to this one the same rate."))
    rate = NumberField(rates.RATE, label=_("Rate"), help_text=_("What one euro costs."))

    def prepare(self) -> None:
        last = ExchangeRate.objects.visible_to(self.actor).first()
        self.initial["first_day"] = max(self.today, last.day if last else self.today) + ONE_DAY
        if currency := rates.other_currency(Calendar(self.actor.tso_id), self.today):
            self.fields["rate"].label = _("%(currency)s per EUR") % {"currency": currency}


RATES = Commands(
    "auctions:rates",
    Subject(ExchangeRate, "rate_id"),
    Command(
        NEW,
        _("Set a rate"),
        rates.set_rate,
        RateForm,
        about=None,
        lead=_("It replaces a day's earlier rate. A result that is already published stands."),
        tone="primary",
        takes_query=True,
        done=_("The rate is set."),
    ),
)
