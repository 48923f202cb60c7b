from collections.abc import Iterator
from datetime import date

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import (
    CommandForm,
    DocumentField,
    MegawattField,
    ReasonForm,
    RecordsField,
    code_choices,
    first_day_field,
    last_day_field,
    reason_field,
    shown_when,
)
from portal.core.dated import ONE_DAY
from portal.core.formatting import megawatts
from portal.core.forms import DayField
from portal.parties.standing import Stake, at_stake
from portal.resources import prequalifying, queries
from portal.resources.access import may_change
from portal.resources.commands.register import RESOURCE, ResourceAwareForm
from portal.resources.models import Prequalification, Resource
from portal.resources.models.approvals import GRANTED, OPEN
from settlement.codes import Product, Reserve
from settlement.entry.items import months_before
from settlement.entry.offerable import LONGEST_RECOVERY_HOURS

State = Prequalification.State
_USUAL_MONTHS = 60
"""The European guideline has a prequalification reassessed at least every five years."""
_FCR = [product for product in Product if product.reserve is Reserve.FCR]
_TRAITS = {
    "control": _FCR,
    "prequalified_on": _FCR,
    "response": [Product.FCR_D_UP, Product.FCR_D_DOWN],
    "activation_minutes": [Product.MFRR_D_UP, Product.MFRR_D_DOWN],
}
"""The products for which each is asked."""


def _usual_last_day(first_day: date) -> date:
    return months_before(first_day, -_USUAL_MONTHS) - ONE_DAY


class _TraitsForm(ResourceAwareForm):
    min_mw = MegawattField(label=_("Minimum (MW)"), help_text=_("The least that it can deliver."))
    max_mw = MegawattField(label=_("Maximum (MW)"), help_text=_("The most that the test showed."))
    response = forms.ChoiceField(
        label=_("Kind of FCR-D"),
        choices=Prequalification.Response.choices,
        widget=forms.RadioSelect,
        required=False,
        help_text=_("Static and stepwise FCR-D fall under a national cap (RES-8)."),
    )
    control = forms.ChoiceField(
        label=_("How the FCR is controlled"),
        choices=Prequalification.Control.choices,
        widget=forms.RadioSelect,
        required=False,
        help_text=_("Category B falls under a national cap (RES-8)."),
    )
    prequalified_on = DayField(
        label=_("Passed earlier, on"),
        required=False,
        help_text=_(
            "Only if you carry over an approval. Those before September 2023 have other rules."
        ),
    )
    activation_minutes = forms.IntegerField(
        label=_("Minutes to full activation of mFRR-D"), required=False, min_value=1, max_value=600
    )
    first_day = first_day_field(_("From when you would like it to hold."))
    report = DocumentField(label=_("Test report"), help_text=_("Zip several files into one."))
    report_dated = DayField(label=_("Date of the test"))
    grid_company_proof = DocumentField(
        label=_("Proof that the grid company is informed"), required=False
    )
    grid_company_proof_dated = DayField(label=_("Date of the proof"), required=False)

    def keep_what_applies(self, resource: Resource, products: list[Product]) -> None:
        self.initial["first_day"] = max(self.today, resource.held_since)
        self.drop(*(name for name, its in _TRAITS.items() if not set(its) & set(products)))
        if not (
            resource.has_conditional_connection and self.rulebook.entry.asks_grid_company_proof
        ):
            self.drop("grid_company_proof", "grid_company_proof_dated")


class ApplicationForm(_TraitsForm):
    field_order = ["products"]
    products = forms.MultipleChoiceField(
        label=_("Products"),
        choices=code_choices(Product),
        widget=forms.CheckboxSelectMultiple,
        help_text=_("Those that share these volumes and this report. Each is decided on its own."),
    )

    def prepare(self) -> None:
        products = list(self.rulebook.products)
        self.offer("products", code_choices(products))
        self.keep_what_applies(self.record, products)
        for name in _TRAITS.keys() & self.fields.keys():
            shown_when(self.fields[name], "products", " ".join(_TRAITS[name]))


class ResubmissionForm(_TraitsForm):
    def prepare(self) -> None:
        self.start_from(self.record)
        self.initial["max_mw"] = self.record.asked_w
        self.keep_what_applies(self.record.resource, [Product(self.record.product)])
        self.initial["first_day"] = max(self.initial["first_day"], self.record.first_day)
        self.fields["report"].required = self.fields["report_dated"].required = False
        self.fields["report"].help_text = _("Optional. It is added to the earlier ones.")


class ApprovalForm(CommandForm):
    max_mw = MegawattField(label=_("Approved maximum (MW)"), help_text=_("As asked, or less."))
    first_day = first_day_field()
    last_day = last_day_field(required=True)
    recovery_hours = forms.IntegerField(
        label=_("Hours of recovery between FCR-N bids"),
        min_value=1,
        max_value=LONGEST_RECOVERY_HOURS,
    )
    reason = reason_field(_("Needed if you approve less than was asked."), required=False)

    def prepare(self) -> None:
        first_day = max(self.today, self.record.first_day)
        self.initial = {
            "max_mw": self.record.asked_w,
            "first_day": first_day,
            "last_day": _usual_last_day(first_day),
        }
        if not self.record.needs_recovery:
            self.drop("recovery_hours")


class BulkForm(CommandForm):
    ids = RecordsField(label=_("Applications"))
    first_day = first_day_field(_("None begins before the day that its BSP wished."))
    last_day = last_day_field(required=True)

    def prepare(self) -> None:
        waiting = queries.prequalifications(self.actor).filter(state=State.SUBMITTED)
        self.offer(
            "ids",
            [
                (record.pk, f"{record.party}: {record}, {megawatts(record.asked_w)} MW")
                for record in waiting.order_by("party__name", "pk")
            ],
        )
        self.initial["last_day"] = _usual_last_day(self.today)


class RevocationForm(CommandForm):
    first_day = DayField(label=_("From"), initial=clock.today)
    reason = reason_field()


def _what_it_replaces(actor: Actor, record: Prequalification) -> Iterator[str]:
    earlier = record.resource.prequalifications.granted().filter(product=record.product)
    for approval in earlier.during(clock.today()):
        text = _("From its first day this replaces the %(mw)s MW approved %(period)s.")
        yield text % {"mw": megawatts(approval.max_w or 0), "period": approval.period}


def _what_is_lost(actor: Actor, record: Prequalification) -> Iterator[str]:
    text = _("From that day, %(bsp)s loses up to %(mw)s MW of what it may offer.")
    yield text % {"bsp": record.resource.party, "mw": megawatts(record.max_w or 0)}
    tenures = record.resource.tenures.confirmed().during(clock.today())
    for bsp, zone in dict.fromkeys((tenure.bsp, tenure.zone) for tenure in tenures):
        yield from at_stake(Stake(bsp, record.product, zone))


def _what_was_said(actor: Actor, record: Prequalification) -> Iterator[str]:
    if record.reason and record.party_id == actor.party_id:
        yield _("The TSO wrote: %(reason)s") % {"reason": record.reason}


def _any_waiting(actor: Actor, record: None) -> bool:
    return Prequalification.objects.visible_to(actor).filter(state=State.SUBMITTED).exists()


_SENT = _("The application is with the TSO.")
PREQUALIFICATIONS = Commands(
    "resources:prequalifications",
    Subject(Prequalification, "prequalification_id"),
    Command(
        NEW,
        _("Apply for prequalification"),
        prequalifying.apply_for_products,
        ApplicationForm,
        about=RESOURCE,
        offered=may_change,
        tone="primary",
        done=_SENT,
    ),
    Command(
        "resubmit",
        _("Correct and send again"),
        prequalifying.resubmit_prequalification,
        ResubmissionForm,
        offered=in_state(State.RETURNED),
        consequences=_what_was_said,
        tone="primary",
        done=_SENT,
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        prequalifying.withdraw_prequalification,
        lead=_("The application is closed. You can make a new one at any time."),
        offered=in_state(*OPEN),
        tone="danger",
        done=_("The application is withdrawn."),
    ),
    Command(
        "approve",
        _("Approve"),
        prequalifying.approve_prequalification,
        ApprovalForm,
        offered=in_state(State.SUBMITTED),
        consequences=_what_it_replaces,
        tone="primary",
        done=_("The prequalification is approved."),
    ),
    Command(
        "approve_many",
        _("Approve several"),
        prequalifying.approve_prequalifications,
        BulkForm,
        about=None,
        lead=_("Each is approved as asked. If one cannot be, none is."),
        offered=_any_waiting,
        tone="primary",
        done=_("They are approved."),
    ),
    Command(
        "return",
        _("Return"),
        prequalifying.return_prequalification,
        ReasonForm,
        lead=_("The BSP can correct it and send it again."),
        offered=in_state(State.SUBMITTED),
        done=_("The application is returned."),
    ),
    Command(
        "reject",
        _("Reject"),
        prequalifying.reject_prequalification,
        ReasonForm,
        offered=in_state(*OPEN),
        tone="danger",
        done=_("The application is rejected."),
    ),
    Command(
        "revoke",
        _("Revoke"),
        prequalifying.revoke_prequalification,
        RevocationForm,
        offered=lambda actor, record: record.state in GRANTED and record.lasts_to(clock.today()),
        consequences=_what_is_lost,
        tone="danger",
        done=_("The prequalification is revoked."),
    ),
)
