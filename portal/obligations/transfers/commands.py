from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import ReasonForm, RecordField
from portal.obligations.forms import CallForm, FileForm, HoursForm, PortionForm, reference_field
from portal.obligations.models import Transfer
from portal.obligations.terms import obligation_terms
from portal.obligations.transfers import agreeing, correcting, moving, reporting
from portal.resources.models import Group
from settlement.codes import Product
from settlement.obligations.portions import Portion


class _RoutedForm(PortionForm):
    to_zone = forms.ChoiceField(label=_("To zone"), required=False)

    def prepare(self) -> None:
        super().prepare()
        self.offer("to_zone", ((zone, zone) for zone in self.rulebook.zones), _("The same"))
        if not self.rulebook.obligations.crossing_zones:
            self.fields["to_zone"].widget = forms.HiddenInput()


class OfferForm(_RoutedForm):
    field_order = [*PortionForm.field_order, "receiver_id"]
    receiver_id = RecordField(label=_("Receiver"))
    reference = reference_field()
    is_confirmed = forms.BooleanField(
        label=_("The receiver has confirmed it to the TSO"), required=False
    )

    def prepare(self) -> None:
        super().prepare()
        self.offer_bsps("receiver_id")
        if not self.actor.is_staff:
            self.drop("is_confirmed")


class ReportForm(_RoutedForm):
    field_order = ["side", "other_id", *PortionForm.field_order]
    side = forms.ChoiceField(
        label=_("Side"),
        choices=[("giver", _("We give")), ("receiver", _("We take over"))],
        widget=forms.RadioSelect,
    )
    other_id = RecordField(label=_("The other BSP"))

    def prepare(self) -> None:
        super().prepare()
        self.offer_bsps("other_id")
        self.fields["zone"].label = _("The giver's zone")


class MoveForm(_RoutedForm):
    from_group_id = RecordField(label=_("From station group"), required=False)
    to_group_id = RecordField(label=_("To station group"), required=False)
    reference = reference_field()

    def prepare(self) -> None:
        super().prepare()
        if not self.rulebook.obligations.moves_between_groups:
            self.drop("from_group_id", "to_group_id")
            return
        own = {"party": self.actor.party_id} if self.actor.party_id else {}
        groups = Group.objects.filter(party__tso=self.actor.tso_id, **own).order_by("party", "name")
        choices = [
            (group.pk, group.name if own else f"{group.party}: {group.name}")
            for group in groups.select_related("party")
        ]
        self.offer("from_group_id", choices, _("None: received, or bought outside an auction"))
        self.offer("to_group_id", choices, _("Choose"))


class ConfirmationForm(CallForm):
    """With `seen_version`, it is refused if a figure has changed since that version."""

    seen_version = forms.IntegerField(
        label=_("Version"), required=False, min_value=0, widget=forms.HiddenInput
    )

    def prepare(self) -> None:
        self.initial["seen_version"] = self.record.version


class CorrectionForm(HoursForm, CallForm):
    """The hours and MW that it should have had."""

    def prepare(self) -> None:
        if hourly_w := correcting.confirmed_w(self.record):
            self.start_with(Portion.by_hour(Product(self.record.product), "", hourly_w))


def _has_transfers(actor: Actor, record: Any = None) -> bool:
    return bool(obligation_terms(actor).transfer_rule)


def _takes_reports(actor: Actor, record: Any) -> bool:
    return obligation_terms(actor).both_sides_report


def _awaits(actor: Actor, transfer: Transfer) -> bool:
    return bool(agreeing.unanswered_hours(actor.party_id, transfer))


def _can_be_confirmed(actor: Actor, transfer: Transfer) -> bool:
    """Staff can also enter an answer that came by telephone before an hour lapsed."""
    has_lapsed = any(row.state == "lapsed" and row.giver_w for row in transfer.hours.all())
    return _awaits(actor, transfer) or (actor.is_staff and has_lapsed)


def _can_be_refused(actor: Actor, transfer: Transfer) -> bool:
    is_ahead = bool(correcting.refusable_hours(transfer, clock.now()))
    return is_ahead and obligation_terms(actor).staff_may_refuse


def _onward(actor: Actor, transfer: Transfer) -> list[str]:
    text = _("Later transfers and moves that need these MW are reversed in those hours, in full.")
    return [str(text)]


TRANSFERS = Commands(
    "obligations:transfers",
    Subject(Transfer, "transfer_id"),
    Command(
        NEW,
        _("Offer a transfer"),
        agreeing.offer_transfer,
        OfferForm,
        about=None,
        lead=_("The MW are held for the receiver, and are yours to deliver until it confirms."),
        offered=_has_transfers,
        tone="primary",
        done=_("The transfer is registered, and the receiver is told."),
    ),
    Command(
        "report",
        _("Report a transfer"),
        reporting.report_transfer,
        ReportForm,
        about=None,
        lead=_(
            "Give each hour's total between the two of you. Reports that match confirm each "
            "other, and the same report twice counts once. 0 withdraws your unconfirmed figure."
        ),
        offered=_takes_reports,
        takes_query=True,
        leads_to_result=True,
        done=_("The report is in. Each hour below shows whether it is confirmed."),
    ),
    Command(
        "upload",
        _("Report by file"),
        reporting.report_transfer_file,
        FileForm,
        about=None,
        lead=_(
            "Columns: from_bsp, to_bsp, product, from_zone, to_zone, start, end, mw. Name "
            "companies by name or code, and give each hour's total between the two."
        ),
        offered=_takes_reports,
        done=_("The reports are in. The list shows which are confirmed."),
    ),
    Command(
        "move",
        _("Move own delivery"),
        moving.move_delivery,
        MoveForm,
        about=None,
        lead=_(
            "It takes effect at once, and the payment stays. "
            "“I cannot deliver” on the board lists the places that have room."
        ),
        offered=_has_transfers,
        done=_("The delivery is moved."),
    ),
    Command(
        "confirm",
        _("Confirm"),
        agreeing.confirm_transfer,
        ConfirmationForm,
        lead=_("It accepts the other side's figures in all hours that are still open."),
        offered=_can_be_confirmed,
        tone="primary",
        done=_("The transfer is confirmed, and counts from now on."),
    ),
    Command(
        "decline",
        _("Decline"),
        agreeing.decline_transfer,
        CallForm,
        offered=_awaits,
        done=_("It is declined, and the other side is told."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        agreeing.withdraw_transfer,
        CallForm,
        lead=_("Hours that are confirmed stand."),
        offered=lambda actor, t: bool(agreeing.own_waiting_hours(actor.party_id or t.giver_id, t)),
        done=_("The unconfirmed hours are withdrawn."),
    ),
    Command(
        "let_stand",
        _("Let it stand"),
        correcting.let_transfer_stand,
        offered=lambda actor, transfer: transfer.awaits_review,
        done=_("It has left the queue."),
    ),
    Command(
        "refuse",
        _("Refuse"),
        correcting.refuse_transfer,
        ReasonForm,
        lead=_("The hours that have not begun are delivered as before. Both sides read why."),
        offered=_can_be_refused,
        consequences=_onward,
        tone="danger",
        done=_("It is refused, and both sides are told."),
    ),
    Command(
        "correct",
        _("Correct"),
        correcting.correct_transfer,
        CorrectionForm,
        lead=_("Give the hours and MW that it should have had. Settled days will need a new run."),
        offered=lambda actor, transfer: correcting.is_correctable(transfer),
        consequences=_onward,
        done=_("It is corrected, and both sides are told."),
    ),
    Command(
        "reverse",
        _("Reverse"),
        correcting.reverse_transfer,
        CallForm,
        lead=_("It counts in none of its hours. Settled days will need a new run."),
        offered=lambda actor, transfer: bool(correcting.standing_hours(transfer)),
        consequences=_onward,
        tone="danger",
        done=_("It is reversed, and both sides are told."),
    ),
)
