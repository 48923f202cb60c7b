"""What staff and BSPs fill in about orders and restrictions."""

from datetime import timedelta
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from portal.activation.models.orders import Order
from portal.activation.orders.merit_order import MeritOrder
from portal.activation.orders.restricting import grounds_of
from portal.activation.orders.words import moment_to_the_second, order_label
from portal.core import clock
from portal.core.commands.forms import (
    CommandForm,
    LinesField,
    MegawattField,
    NameField,
    RecordField,
    RecordsField,
    code_choices,
    reason_field,
)
from portal.core.dated import ONE_DAY
from portal.core.formatting import span_label
from portal.core.forms import DayField
from portal.markets.calendar import Calendar
from portal.obligations.forms import PickedMomentField, this_period
from portal.parties.models import Party
from settlement.activation import timing
from settlement.activation.timing import Way
from settlement.codes import Product, Purpose, Reserve
from settlement.periods import format_local, to_instant
from settlement.rulebook import Rulebook

_READ_BY_THE_BSP = _("The BSP reads it.")


class _ExactMomentField(PickedMomentField):
    """Keeps the seconds of a time that it shows."""

    def prepare_value(self, value: Any) -> Any:
        if getattr(value, "second", 0):
            return format_local(to_instant(value))
        return super().prepare_value(value)


class _MarketForm(CommandForm):
    @cached_property
    def rulebook(self) -> Rulebook:
        day = clock.day_of(self.record.start) if self.record else self.today
        return Calendar(self.actor.tso_id).nearest_rulebook(day)

    def offer_markets(self, *reserves: Reserve) -> None:
        products = (product for product in self.rulebook.products if product.reserve in reserves)
        self.offer("product", code_choices(products), _("Choose"))
        self.offer("zone", ((zone, zone) for zone in self.rulebook.zones), _("Choose"))

    def offer_grounds(self) -> None:
        self.offer("ground", ((g.value, g.label) for g in grounds_of(self.rulebook.activation)))


class _ActivationForm(CommandForm):
    way = forms.ChoiceField(
        label=_("Activation"),
        choices=code_choices(Way),
        initial=Way.DIRECT.value,
        widget=forms.RadioSelect,
    )
    mw = MegawattField(
        label=_("MW"),
        required=False,
        help_text=_("Leave it empty for all that is left of the bid."),
    )
    purpose = forms.ChoiceField(
        label=_("Purpose"),
        choices=code_choices(Purpose),
        initial=Purpose.BALANCING.value,
        widget=forms.RadioSelect,
        help_text=_(
            "Congestion sets no price. An mFRR bid that is taken in price order counts as "
            "balancing, whatever the need (PRICE-1)."
        ),
    )
    reason = reason_field(_READ_BY_THE_BSP)

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        given["w"] = given.pop("mw")
        return given

    def offer_ways(self, labels: dict[Way, str]) -> None:
        """Every way stays valid, so that the operation can say why the bid does not take it."""
        self.fields["way"].widget.choices = [(way.value, label) for way, label in labels.items()]
        if Product(self.record.product).reserve is Reserve.MFRR_D:
            text = _("The log of mFRR-D holds it: give the background, and why it is so classed.")
            self.fields["reason"].help_text = text
            self.fields["purpose"].help_text = ""


class OrderForm(_ActivationForm):
    """`seen_mw` is how much of the bid you know to be ordered. If that is wrong, nothing is."""

    seen_mw = MegawattField(required=False, label=_("Ordered so far, MW"))

    def prepare(self) -> None:
        self.fields["seen_mw"].widget = forms.HiddenInput()
        if self.record.ended_by_id:
            return
        start = to_instant(self.record.start)
        merit_order = MeritOrder(Calendar(self.actor.tso_id), start, clock.now())
        line = merit_order.line_of(self.record)
        due = [way for way in merit_order.ways(line) if merit_order.is_due(line, way)]
        timed = {way: f"{way.label}: {span_label(*merit_order.span(line, way))}" for way in due}
        self.offer_ways(timed or {way: way.label for way in merit_order.ways(line)})
        self.initial["seen_mw"] = line.ordered_w()
        if due and Way.DIRECT not in merit_order.ways(line):
            self.initial["way"] = due[0].value


class CallForm(_ActivationForm):
    field_order = ["called_at"]
    called_at = PickedMomentField(
        label=_("Time of the call"), initial=lambda: clock.now().replace(second=0, microsecond=0)
    )
    start = PickedMomentField(
        label=_("Start"),
        required=False,
        help_text=_("Leave start and end empty for the times that a message would have had."),
    )
    end = PickedMomentField(label=_("End"), required=False)

    def prepare(self) -> None:
        rulebook = Calendar(self.actor.tso_id).nearest_rulebook(clock.day_of(self.record.start))
        ways = timing.ways_of(self.record.offer, rulebook.activation)
        self.offer_ways({way: way.label for way in ways})
        self.initial["way"] = ways[0].value if ways else ""
        self.order_fields(["called_at", "way", "mw", "start", "end"])


class VolumeForm(_MarketForm):
    product = forms.ChoiceField(label=_("Product"))
    zone = forms.ChoiceField(label=_("Zone"))
    mw = MegawattField(label=_("MW"))
    reason = reason_field(_("The BSPs read it."))

    def prepare(self) -> None:
        self.offer_markets(Reserve.MFRR)

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        given["w"] = given.pop("mw")
        return given


class StaffsReasonForm(CommandForm):
    reason = reason_field(_READ_BY_THE_BSP)


class DeactivationForm(StaffsReasonForm):
    called_at = PickedMomentField(
        label=_("Time of the call"),
        required=False,
        help_text=_("Only if you told the BSP by telephone. Otherwise it gets a message now."),
    )


class CorrectionForm(CommandForm):
    start = _ExactMomentField(label=_("Fully activated at"))
    stop = _ExactMomentField(label=_("Stopped at"))
    reason = reason_field()

    def prepare(self) -> None:
        order = self.record
        self.initial.update(start=order.start, stop=order.end + timedelta(seconds=order.overrun_s))
        ordered = _("It was ordered at %s.") % moment_to_the_second(order.ordered_at)
        self.fields["start"].help_text = ordered


def _answer_field() -> forms.ChoiceField:
    return forms.ChoiceField(label=_("Answer"), choices=Order.Answer, widget=forms.RadioSelect)


class AnswerForm(CommandForm):
    """For orders that are unanswered, or ended less than a day ago."""

    order_ids = RecordsField(label=_("Orders"))
    answer = _answer_field()
    text = LinesField(label=_("Note to the TSO"), required=False, rows=2)

    def prepare(self) -> None:
        sent = Order.objects.visible_to(self.actor).filter(answer_by__isnull=False)
        own = sent.filter(Q(answer="") | Q(end__gt=clock.now() - ONE_DAY))
        self.offer("order_ids", ((order.pk, f"{order}: {order_label(order)}") for order in own))


class CalledAnswerForm(StaffsReasonForm):
    field_order = ["answer"]
    answer = _answer_field()


class BarForm(_MarketForm):
    ground = forms.ChoiceField(label=_("Ground"), widget=forms.RadioSelect)
    reason = reason_field(_("The BSP reads it. It is never published."))

    def prepare(self) -> None:
        self.offer_grounds()


class WideBarForm(BarForm):
    field_order = ["party_id", "product", "zone", "group", "start", "end"]
    party_id = RecordField(label=_("BSP"))
    product = forms.ChoiceField(label=_("Product"))
    zone = forms.ChoiceField(label=_("Zone"))
    group = NameField(
        label=_("Object or station group"),
        required=False,
        help_text=_("Leave it empty for all the BSP's bids in the zone."),
    )
    start = PickedMomentField(label=_("Start"))
    end = PickedMomentField(label=_("End"))

    def prepare(self) -> None:
        super().prepare()
        self.offer_markets(Reserve.MFRR, Reserve.MFRR_D)
        bsps = Party.objects.visible_to(self.actor).filter(is_bsp=True)
        self.offer("party_id", bsps.values_list("pk", "name"), _("Choose"))
        self.initial["start"] = this_period(self.rulebook.period_s)


class StartForm(CommandForm):
    first_day = DayField(label=_("First day"), initial=lambda: clock.today() + ONE_DAY)
