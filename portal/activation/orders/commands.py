from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from portal.activation.merit import first_activation_day
from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import ActivationStart, Order, Restriction
from portal.activation.orders import answering, changing, forms, ordering, restricting, starting
from portal.activation.orders.words import order_label
from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import (
    NEW,
    Button,
    Command,
    Commands,
    Subject,
    without_button,
)
from portal.core.commands.forms import ReasonForm
from portal.core.formatting import megawatts, money
from portal.markets.calendar import Calendar
from settlement.activation.terms import gate
from settlement.activation.timing import Way, early_end
from settlement.codes import Product, Reserve
from settlement.periods import to_instant

_BID = Subject(EnergyBid, "bid_id")


def _is_ahead(actor: Actor, bid: EnergyBid) -> bool:
    return not bid.ended_by_id and clock.now() < bid.end


def _binds(actor: Actor, bid: EnergyBid) -> bool:
    figures = Calendar(actor.tso_id).figures(clock.day_of(bid.start))
    return not bid.ended_by_id and gate(to_instant(bid.start), figures) <= to_instant(clock.now())


def _can_be_repriced(actor: Actor, bid: EnergyBid) -> bool:
    terms = Calendar(actor.tso_id).nearest_rulebook(clock.day_of(bid.start)).activation
    return terms.reprices_bids and bid.price_cents is not None and _is_ahead(actor, bid)


def _about_the_bid(actor: Actor, bid: EnergyBid) -> Iterator[str]:
    if bid.ended_by_id:
        return
    merit_order, line = ordering.find_line(actor, bid.pk, clock.now())
    price = f"{money(line.price_cents)} {merit_order.rulebook.unit('/MWh')}"
    yield _("%(party)s offers %(mw)s MW %(price)s. Of it %(ordered)s MW is ordered.") % {
        "party": ", ".join(filter(None, [bid.party.name, bid.group, bid.party.phone_on_call])),
        "mw": megawatts(bid.watts),
        "price": _("without a price") if line.price_cents is None else _("at %s") % price,
        "ordered": megawatts(line.ordered_w()),
    }
    if bid.min_w:
        yield _("Its minimum is %s MW.") % megawatts(bid.min_w)
    if others := [str(part.bid.pk) for part in merit_order.together(line) if part is not line]:
        yield _("It forms an inclusive group with the bids %s.") % ", ".join(others)
    for bar in line.bars:
        yield f"{bar.why} ({bar.rule})"
    if cheaper := merit_order.passed_over(line, line.free_w(), bid.zone, Way.DIRECT):
        text = _("Bid %(id)d in the same zone is cheaper, at %(price)s.")
        yield text % {"id": cheaper.bid.pk, "price": money(cheaper.price_cents)}


def _about_the_order(actor: Actor, order: Order) -> Iterator[str]:
    yield order_label(order)


def _about_cancelling(actor: Actor, order: Order) -> Iterator[str]:
    yield order_label(order)
    if order.channel == Order.Channel.ELECTRONIC and clock.now() < order.end:
        text = _("A message takes it back, but the unit may be ramping already. Call %s.")
        yield text % ", ".join(filter(None, [order.party.name, order.party.phone_on_call]))


def _takes(answer: str, order: Order) -> bool:
    is_asked = order.answer_by is not None and not order.cancelled_at
    return is_asked and order.answer != answer and (not order.answer or clock.now() < order.end)


def _runs_on(actor: Actor, order: Order) -> bool:
    if order.cancelled_at or order.asked_end or order.channel == Order.Channel.NONE:
        return False
    is_called = order.channel == Order.Channel.TELEPHONE
    return is_called or early_end(to_instant(clock.now())) < to_instant(order.end)


def _can_be_corrected(actor: Actor, order: Order) -> bool:
    if order.cancelled_at or Product(order.product).reserve is not Reserve.MFRR_D:
        return False
    closes, now = changing.corrections_close(Calendar(actor.tso_id), order), clock.now()
    return (order.deactivated_at or order.end) <= now and (actor.is_staff or now < closes)


ORDERS = Commands(
    "activation:orders",
    Subject(Order, "order_id"),
    Command(
        NEW,
        _("Order"),
        ordering.order_bid,
        forms.OrderForm,
        about=_BID,
        lead=_("The order is sent at once, and binds whatever the BSP answers."),
        offered=lambda actor, bid: _is_ahead(actor, bid) and _binds(actor, bid),
        consequences=_about_the_bid,
        tone="primary",
        leads_to_result=True,
        done=_("The order is sent."),
    ),
    Command(
        "volume",
        _("Order a volume"),
        ordering.order_volume,
        forms.VolumeForm,
        about=None,
        lead=_(
            "Direct activation of a zone's cheapest mFRR bids, to the end of the next quarter. "
            "A bid whose minimum is above what is still needed is passed over."
        ),
        tone="primary",
        returns_to_list=True,
        takes_query=True,
        done=_("The orders are sent."),
    ),
    Command(
        "telephone",
        _("Enter a call"),
        ordering.enter_call,
        forms.CallForm,
        about=_BID,
        lead=_("An activation that was ordered by telephone. It is settled, and nothing is sent."),
        offered=_binds,
        consequences=_about_the_bid,
        done=_("The activation is entered, and the BSP is told."),
    ),
    Command(
        "skip",
        _("Skip"),
        ordering.skip_bid,
        forms.StaffsReasonForm,
        about=_BID,
        lead=_("Nothing more of it is ordered, and dearer bids set no price in its zone."),
        offered=lambda a, bid: Product(bid.product).reserve is Reserve.MFRR and _binds(a, bid),
        consequences=_about_the_bid,
        done=_("The bid is skipped."),
    ),
    Command(
        "answer",
        _("Answer orders"),
        answering.answer_orders,
        forms.AnswerForm,
        about=None,
        offered=without_button,
        returns_to_list=True,
        done=_("The TSO has your answer."),
    ),
    Command(
        "confirm",
        _("Confirm"),
        answering.confirm_order,
        offered=lambda actor, order: _takes(Order.Answer.ACTIVATED, order),
        tone="primary",
        done=_("The TSO has your answer."),
    ),
    Command(
        "decline",
        _("Cannot deliver"),
        answering.decline_order,
        ReasonForm,
        lead=_("The TSO is told at once. The order still binds, and missing energy is charged."),
        offered=lambda actor, order: _takes(Order.Answer.UNAVAILABLE, order),
        consequences=_about_the_order,
        tone="danger",
        done=_("The TSO has your answer."),
    ),
    Command(
        "record_answer",
        _("Enter the answer"),
        answering.record_answer,
        forms.CalledAnswerForm,
        lead=_("What the BSP said on the telephone."),
        offered=lambda actor, order: order.answer_by is not None and not order.cancelled_at,
        consequences=_about_the_order,
        done=_("The answer is entered."),
    ),
    Command(
        "deactivate",
        _("Deactivate early"),
        changing.deactivate_early,
        forms.DeactivationForm,
        lead=_(
            "The BSP has one minute to prepare and four to ramp down. "
            "It is settled to the middle of that ramp."
        ),
        offered=_runs_on,
        consequences=_about_the_order,
        done=_("The activation ends early."),
    ),
    Command(
        "correct",
        _("Correct the times"),
        changing.correct_times,
        forms.CorrectionForm,
        lead=_(
            "These times are settled, within the longest activation and deactivation that the "
            "terms allow. A later stop is a deviation."
        ),
        offered=_can_be_corrected,
        consequences=_about_the_order,
        done=_("The times are corrected."),
    ),
    Command(
        "cancel",
        _("Cancel the entry"),
        changing.cancel_order,
        forms.StaffsReasonForm,
        lead=_("For an entry made in error. It is not settled, and a settled day needs a new run."),
        offered=lambda a, o: not o.cancelled_at and not changing.is_carried_out(o, clock.now()),
        consequences=_about_cancelling,
        tone="danger",
        done=_("It is cancelled, and the BSP is told."),
    ),
)
RESTRICTIONS = Commands(
    "activation:restrictions",
    Subject(Restriction, "restriction_id"),
    Command(
        NEW,
        _("Make bids unavailable"),
        restricting.bar_bids,
        forms.WideBarForm,
        about=None,
        lead=_("It holds for bids that are sent later too. Orders that are placed stand."),
        takes_query=True,
        done=_("The bids are unavailable, and the BSP is told."),
    ),
    Command(
        "bar",
        _("Make unavailable"),
        restricting.bar_bid,
        forms.BarForm,
        about=_BID,
        lead=_("It is not selected or ordered, but still covers its BSP's obligation."),
        offered=_is_ahead,
        consequences=_about_the_bid,
        done=_("The bid is unavailable, and the BSP is told."),
    ),
    Command(
        "reprice",
        _("Reprice to day-ahead"),
        restricting.reprice_bid,
        forms.StaffsReasonForm,
        about=_BID,
        lead=_("It is ranked and ordered at its zone's day-ahead price. Call the BSP as well."),
        offered=_can_be_repriced,
        consequences=_about_the_bid,
        done=_("The bid is repriced, and the BSP is told."),
    ),
    Command(
        "lift",
        _("Lift"),
        restricting.lift_restriction,
        forms.StaffsReasonForm,
        offered=lambda actor, record: not record.lifted_at and clock.now() < record.end,
        done=_("It is lifted, and the BSP is told."),
    ),
)
START = Commands(
    "activation:control_room",
    Subject(ActivationStart, "start_id"),
    Command(
        NEW,
        _("Set the first day"),
        starting.start_activation,
        forms.StartForm,
        about=None,
        lead=_(
            "From that day an mFRR obligation without energy bids is a shortfall, BSPs get "
            "heartbeats, and a quarter without a need raises an alarm. Once it has come, it stands."
        ),
        offered=lambda actor, record: first_activation_day(actor.tso_id) > clock.today(),
        done=_("The first day is set, and the BSPs are told."),
    ),
)


def bid_buttons(actor: Actor, bid: EnergyBid) -> list[Button]:
    return [*ORDERS.buttons(actor, bid), *RESTRICTIONS.buttons(actor, bid)]
