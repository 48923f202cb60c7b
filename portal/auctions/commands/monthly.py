from collections.abc import Iterator
from datetime import time, timedelta
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.auctions.commands.auctions import PublicReasonForm
from portal.auctions.models import Invitation, Segment, SegmentBid
from portal.auctions.monthly import bidding, inviting, selecting
from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import (
    CommandForm,
    LinesField,
    MegawattField,
    NameField,
    PriceField,
    code_choices,
    reason_field,
)
from portal.core.formatting import megawatts, money
from portal.core.forms import DayField, MomentField
from portal.markets.calendar import Calendar
from portal.obligations.commands import terms_today
from portal.parties.models import Party
from portal.resources.offerable import Offerable
from settlement.bidding.segments import Choice, Days
from settlement.codes import Product
from settlement.periods import local_instant, to_utc

State = Invitation.State
_MONTH_MINUTES = 31 * 24 * 60


class _TimesForm(CommandForm):
    closes_at = MomentField(label=_("Gate"), help_text=_("At most 10 days before the month."))
    binds_until = MomentField(
        label=_("Bids bind until"), help_text=_("You have to decide before then.")
    )


class InvitationForm(_TimesForm):
    field_order = ["month"]
    month = DayField(label=_("First day of the month"))
    note = LinesField(label=_("Note to the bidders"), required=False)
    copies_segments = forms.BooleanField(
        label=_("Start from the last invitation's segments"), required=False
    )

    def prepare(self) -> None:
        month = inviting.next_free_month(self.actor, self.today)
        gate, end = (to_utc(local_instant(month - timedelta(days=n), time(12))) for n in (10, 3))
        self.initial.update(month=month, closes_at=gate, binds_until=end)


class MoveForm(_TimesForm):
    reason = reason_field(_("Once the invitation is published, this is public too."))

    def prepare(self) -> None:
        self.start_from(self.record)


def _what_is_bought(actor: Actor, invitation: Invitation) -> Iterator[str]:
    for segment, bids in selecting.selection(invitation):
        yield _("%(segment)s: %(bought)s of %(wanted)s MW, for %(amount)s EUR.") % {
            "segment": segment,
            "bought": megawatts(segment.bought_w or 0),
            "wanted": megawatts(segment.watts),
            "amount": money(sum(bid.earned_cents or 0 for bid in bids)),
        }


INVITATIONS = Commands(
    "auctions:invitations",
    Subject(Invitation, "invitation_id"),
    Command(
        NEW,
        _("Draft an invitation"),
        inviting.draft_invitation,
        InvitationForm,
        about=None,
        lead=_("Only staff see it until you publish it, a month ahead or earlier."),
        offered=lambda actor, record: terms_today(actor).has_invitations,
        tone="primary",
        done=_("The draft is saved. Give it its segments, and publish it."),
    ),
    Command(
        "publish",
        _("Publish"),
        inviting.publish_invitation,
        lead=_("Every BSP is told and can bid. The segments can then no longer be changed."),
        offered=in_state(State.DRAFT),
        tone="primary",
        done=_("The invitation is public."),
    ),
    Command(
        "decide",
        _("Decide and publish"),
        selecting.decide_invitation,
        lead=_("The awards become obligations, the bidders are told, and the prices are public."),
        offered=in_state(State.CLOSED),
        consequences=_what_is_bought,
        tone="primary",
        done=_("It is decided, and the bidders are told."),
    ),
    Command(
        "move",
        _("Move the gate"),
        inviting.move_invitation,
        MoveForm,
        offered=in_state(State.DRAFT, State.OPEN, State.CLOSED),
        done=_("The times are changed."),
    ),
    Command(
        "cancel",
        _("Cancel the invitation"),
        inviting.cancel_invitation,
        PublicReasonForm,
        offered=in_state(State.DRAFT, State.OPEN, State.CLOSED),
        tone="danger",
        done=_("The invitation is cancelled."),
    ),
    Command(
        "withdraw_decision",
        _("Withdraw the decision"),
        selecting.withdraw_decision,
        PublicReasonForm,
        lead=_("Its awards and prices are taken back, and you decide again."),
        offered=lambda actor, own: own.state == State.DECIDED and clock.now() < own.binds_until,
        tone="danger",
        done=_("The decision is withdrawn, and the market is told."),
    ),
)


class SegmentForm(CommandForm):
    name = NameField(label=_("Name"), help_text=_("Such as “Weekday nights”."))
    product = forms.ChoiceField(
        label=_("Product"), choices=code_choices([Product.MFRR_D_UP, Product.MFRR_D_DOWN])
    )
    zones = forms.MultipleChoiceField(label=_("Zones"), widget=forms.CheckboxSelectMultiple)
    days = forms.ChoiceField(label=_("Days"), choices=code_choices(Days), initial=Days.ALL.value)
    from_hour = forms.IntegerField(label=_("From the hour"), min_value=0, max_value=23, initial=0)
    to_hour = forms.IntegerField(
        label=_("To the hour"),
        min_value=1,
        max_value=24,
        initial=24,
        help_text=_("22 to 6 means 00–06 and 22–24 of each of those days."),
    )
    volume_mw = MegawattField(label=_("Volume in each zone (MW)"))

    def prepare(self) -> None:
        zones = Calendar(self.actor.tso_id).nearest_rulebook(self.record.month).zones
        self.offer("zones", ((zone, zone) for zone in zones))


SEGMENTS = Commands(
    "auctions:segments",
    Subject(Segment, "segment_id"),
    Command(
        NEW,
        _("Add a segment"),
        inviting.add_segments,
        SegmentForm,
        about=Subject(Invitation, "invitation_id"),
        offered=in_state(State.DRAFT),
        returns_to_subject=True,
        done=_("The segment is added."),
    ),
    Command(
        "remove",
        _("Remove"),
        inviting.remove_segment,
        offered=lambda actor, segment: segment.invitation.state == State.DRAFT,
        done=_("The segment is removed."),
    ),
)


def _minutes(label: Any, *, required: bool = False) -> forms.IntegerField:
    least = 0 if required else 1
    return forms.IntegerField(
        label=label, min_value=least, max_value=_MONTH_MINUTES, required=required
    )


class SegmentBidForm(CommandForm):
    group = forms.ChoiceField(label=_("Station group"))
    volume_mw = MegawattField(
        label=_("Volume (MW)"),
        help_text=_("From 10 MW. A station group may have one bid of 5–9 MW per direction."),
    )
    min_mw = MegawattField(
        label=_("Minimum (MW)"),
        required=False,
        help_text=_("Leave it empty if any part may win. The whole volume makes it indivisible."),
    )
    price = PriceField(label=_("Price (EUR per MW and hour)"))
    activation_minutes = _minutes(_("Activation time (minutes)"), required=True)
    deactivation_minutes = _minutes(_("Deactivation time (minutes)"), required=True)
    least_duration_minutes = _minutes(_("Least duration (minutes), if any"))
    duration_minutes = _minutes(_("Longest duration (minutes), if any"))
    rest_minutes = _minutes(_("Resting time (minutes), if any"))
    limit_group = NameField(
        label=_("Shares its limits as"),
        required=False,
        help_text=_("Give bids that share a duration or resting time the same word."),
    )

    def prepare(self) -> None:
        is_change = isinstance(self.record, SegmentBid)
        segment = self.record.segment if is_change else self.record
        party = Party.objects.visible_to(self.actor).get()
        backings = bidding.backings_for(segment, Offerable(party, bidding.days_of(segment)[0]))
        self.offer("group", ((n, f"{n} ({megawatts(b.watts)} MW)") for n, b in backings.items()))
        if not backings:
            text = _("None of your station groups is prequalified for this product and zone then.")
            vars(self.fields["group"])["problem"] = text
        if is_change:
            self.start_from(self.record)
            self.initial["volume_mw"] = self.record.watts


class SteeringForm(CommandForm):
    choice = forms.ChoiceField(
        label=_("Its place"),
        choices=code_choices(Choice),
        widget=forms.RadioSelect,
        help_text=_("A chosen bid wins in full. For its location, it is paid as bid."),
    )
    available_mw = MegawattField(
        label=_("Available (MW)"),
        required=False,
        help_text=_("Only if a bottleneck makes all or part of it unavailable."),
    )
    reason = reason_field(_("The BSP reads it with the result."))

    def prepare(self) -> None:
        self.start_from(self.record)


def _can_change(actor: Actor, bid: SegmentBid) -> bool:
    return not bid.ended_at and bid.segment.invitation.takes_bids(clock.now())


SEGMENT_BIDS = Commands(
    "auctions:segment_bids",
    Subject(SegmentBid, "bid_id"),
    Command(
        NEW,
        _("Bid"),
        bidding.place_bid,
        SegmentBidForm,
        about=Subject(Segment, "segment_id"),
        lead=_("The bid holds for all the segment's hours in the month."),
        offered=lambda actor, segment: segment.invitation.takes_bids(clock.now()),
        done=_("The bid is received. You can change it until the gate."),
    ),
    Command(
        "change",
        _("Change"),
        bidding.change_bid,
        SegmentBidForm,
        lead=_("The changed bid gets a new number and a new time of arrival."),
        offered=_can_change,
        done=_("The changed bid is received."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        bidding.withdraw_bid,
        offered=_can_change,
        done=_("The bid is withdrawn."),
    ),
    Command(
        "steer",
        _("Leave the price order"),
        selecting.steer_bid,
        SteeringForm,
        offered=lambda actor, b: not b.ended_at and b.segment.invitation.state == State.CLOSED,
        done=_("The selection follows your choice."),
    ),
)
