"""What the forms of transfers, buybacks, shortfalls and plans share."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.commands.forms import (
    CommandForm,
    DocumentField,
    HourlyField,
    NameField,
    RecordField,
    code_choices,
    reason_field,
)
from portal.core.forms import MomentField
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.obligations.acting import Call
from portal.obligations.terms import require_span
from portal.parties.models import Party
from settlement.codes import Cause, Product, Reserve
from settlement.obligations.portions import Portion
from settlement.periods import HOUR_S, QUARTER_S, period_start, periods_touched, to_instant, to_utc
from settlement.rulebook import Rulebook

CAUSES = [
    (Cause.NOTIFIED.value, _("Our equipment or communication")),
    (Cause.GRID.value, _("The grid, or a disconnection by the grid company")),
]


class PickedMomentField(MomentField):
    """The browser offers its picker, since these are entered on phones."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return super().widget_attrs(widget) | {"data-picks-moment": True}


def cause_field() -> forms.ChoiceField:
    return forms.ChoiceField(label=_("Cause"), choices=CAUSES, initial=Cause.NOTIFIED.value)


def reference_field() -> NameField:
    text = _("Your own, if you like. A second request with the same one is refused.")
    return NameField(label=_("Reference"), required=False, help_text=text)


def call_time_field() -> MomentField:
    return PickedMomentField(
        label=_("Time of the call"),
        initial=lambda: clock.now().replace(second=0, microsecond=0),
        help_text=_(
            "Staff only. When the company asked for it: deadlines are judged at that time."
        ),
    )


def this_period(period_s: int = QUARTER_S) -> Any:
    return to_utc(period_start(to_instant(clock.now()), period_s))


class CallForm(CommandForm):
    """Staff act on a company's word, and give `called_at` and `reason`. A BSP gives neither."""

    called_at = call_time_field()
    reason = reason_field(_("Staff only. The company reads it."))

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name in ("called_at", "reason"):
            field = self.fields.pop(name)
            if self.actor.is_staff:
                self.fields[name] = field

    @property
    def rulebook(self) -> Rulebook:
        return Calendar(self.actor.tso_id).nearest_rulebook(self.today)

    def offer_bsps(self, name: str) -> None:
        """Others than the actor's own, with the number to call."""
        bsps = Party.objects.filter(tso=self.actor.tso_id, is_bsp=True)
        others = bsps.exclude(pk=self.actor.party_id or 0)
        labels = ((p.pk, ", ".join(filter(None, [p.name, p.phone_on_call]))) for p in others)
        self.offer(name, labels, _("Choose"))

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        if self.actor.is_staff:
            call = Call(given.pop("reason"), given.pop("called_at"), given.pop("party_id", None))
            given["call"] = call
        return given


class ForPartyForm(CallForm):
    """Staff act on a company's word, and give `party_id`, `called_at` and `reason`."""

    party_id = RecordField(label=_("BSP"), help_text=_("Staff only."))

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if self.actor.is_staff:
            self.offer_bsps("party_id")
            self.order_fields(["party_id"])
        else:
            self.drop("party_id")


class FileForm(ForPartyForm):
    file = DocumentField(label=_("File"), help_text=_("CSV or a workbook."))


class HoursForm(CommandForm):
    """Hands its hours and MW to the operation as a `portion`."""

    start = PickedMomentField(label=_("Start"))
    end = PickedMomentField(label=_("End"))
    mw = HourlyField(
        label=_("MW"), help_text=_("One figure for all hours, or one for each, such as 12 12 8.")
    )
    step_s = HOUR_S

    def market(self) -> tuple[str, str]:
        """Return the product and the zone."""
        return self.record.product, self.record.zone

    def start_with(self, portion: Portion) -> None:
        hours = periods_touched(portion.start, portion.end, HOUR_S)
        self.initial.update(start=to_utc(portion.start), end=to_utc(portion.end))
        self.initial["mw"] = [portion.hourly_w.get(hour, 0) for hour in hours]

    def arguments(self) -> dict[str, Any]:
        given, (product, zone) = super().arguments(), self.market()
        span = to_instant(given.pop("start")), to_instant(given.pop("end"))
        require_span(*span, self.step_s)
        try:
            portion = Portion.of(Product(product), zone, *span, given.pop("mw"))
        except ValueError as error:
            raise Refused("", str(error), field="mw") from error
        return {k: v for k, v in given.items() if k not in ("product", "zone")} | {
            "portion": portion
        }


class PortionForm(HoursForm, ForPartyForm):
    """Staff act on a company's word, and give `party_id`, `called_at` and `reason`."""

    field_order = ["product", "zone", "start", "end", "mw"]
    product = forms.ChoiceField(label=_("Product"), choices=code_choices(Product))
    zone = forms.ChoiceField(label=_("Zone"))

    def reserves(self) -> Iterable[Reserve]:
        return Reserve

    def prepare(self) -> None:
        rulebook, reserves = self.rulebook, set(self.reserves())
        products = (product for product in rulebook.products if product.reserve in reserves)
        self.offer("product", code_choices(products), _("Choose"))
        self.offer("zone", ((zone, zone) for zone in rulebook.zones), _("Choose"))

    def market(self) -> tuple[str, str]:
        return self.cleaned_data["product"], self.cleaned_data["zone"]


class EndForm(CallForm):
    end = PickedMomentField(
        label=_("Available again from"),
        initial=lambda: to_utc(to_instant(this_period()) + QUARTER_S),
        help_text=_("A time before its start withdraws it."),
    )
