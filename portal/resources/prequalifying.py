"""Applying for a product, and staff's answers (RES-1, RES-6, RES-7)."""

from collections.abc import Collection
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core import attachments, audit
from portal.core.access import Actor
from portal.core.attachments import Document
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY, check_not_past, check_period
from portal.core.formatting import date_label, megawatts
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.resources import limits
from portal.resources.access import by_staff, by_the_bsp, held
from portal.resources.bulk import approve_each
from portal.resources.models import Prequalification
from portal.resources.models.approvals import OPEN
from settlement.codes import Product, Reserve
from settlement.entry.terms import ExemptionKind, Figures
from settlement.money import MEGA

State = Prequalification.State


def _tell(text: str, record: Prequalification, actor: Actor, now: datetime) -> None:
    names = {
        "what": record,
        "mw": megawatts(record.max_w or record.asked_w),
        "period": record.period,
    }
    holder_id = record.resource.party_id
    told = audit.other_side(actor, holder_id)
    if record.state == State.REVOKED:
        # Before a handover takes effect, the BSP that gives the resource away still offers it.
        told += (
            record.resource.tenures.confirmed().during(day_of(now)).values_list("bsp", flat=True)
        )
    audit.announce(
        f"prequalification.{record.state}",
        audit.with_reason(text % names, record.reason),
        actor=actor,
        subject=record,
        at=now,
        party_id=holder_id,
        to=told,
    )


def _check_volume(record: Prequalification, max_w: int, figures: Figures) -> None:
    resource = record.resource
    if not 0 < record.min_w <= max_w:
        message = _("The minimum has to be above 0, and the maximum at least the minimum.")
        raise Refused("RES-1", message, field="min_mw" if record.min_w <= 0 else "max_mw")
    if max_w > (capacity_w := record.capacity_w(resource)):
        message = _("%(name)s can give at most %(mw)s MW of %(product)s.")
        names = {"name": resource, "mw": megawatts(capacity_w), "product": record.product_label}
        raise Refused("RES-1", message % names, field="max_mw")
    if resource.is_flexibility_group:
        if record.reserve is not Reserve.MFRR:
            raise Refused("RES-6", _("A flexibility group serves mFRR only."), field="products")
        least_w, most_w = (int(figures[f"flexibility_{n}_mw"] * MEGA) for n in ("least", "most"))
        if not least_w <= max_w <= most_w:
            message = _("A flexibility group is prequalified for %(least)s to %(most)s MW.")
            names = {"least": megawatts(least_w), "most": megawatts(most_w)}
            raise Refused("RES-6", message % names, field="max_mw")


def _check_traits(record: Prequalification, today: date) -> None:
    """Keep those that the product has, and insist on them."""
    if record.reserve is not Reserve.FCR:
        record.control, record.prequalified_on = "", None
    elif record.control not in Prequalification.Control.values:
        raise Refused("RES-8", _("Say how the FCR is controlled."), field="control")
    if record.reserve is not Reserve.FCR or record.product == Product.FCR_N:
        record.response = ""
    elif record.response not in Prequalification.Response.values:
        raise Refused("RES-8", _("Say whether the FCR-D is dynamic or static."), field="response")
    if (record.prequalified_on or today) > today:
        raise Refused("RES-7", _("Give a day that has passed."), field="prequalified_on")
    if record.response == Prequalification.Response.STEPWISE and not record.is_older:
        message = _(
            "Stepwise FCR-D passed only before September 2023. Give that day, or choose static."
        )
        raise Refused("RES-8", message, field="response")
    if record.reserve is not Reserve.MFRR_D:
        record.activation_minutes = None
    elif not record.activation_minutes:
        raise Refused(
            "QUAL-8", _("Say how long full activation takes."), field="activation_minutes"
        )


def _send(
    record: Prequalification, documents: dict[str, Document | None], actor: Actor, now: datetime
) -> None:
    resource, calendar = record.resource, Calendar(actor.tso_id)
    if not resource.points.during(record.first_day).exists():
        raise Refused("RES-1", _("Add the resource's metering points first."))
    _check_volume(record, record.asked_w, calendar.figures(record.first_day))
    _check_traits(record, day_of(now))
    record.up_w, record.down_w = resource.up_w, resource.down_w
    record.has_reservoir = resource.reservoir_wh is not None
    record.state, record.reason, record.submitted_at = State.SUBMITTED, "", now
    record.save()
    for purpose, document in documents.items():
        if document:
            attachments.attach(
                document,
                actor=actor,
                subject=record,
                party_id=record.party_id,
                purpose=purpose,
                now=now,
            )
    attached = set(attachments.current(record).values_list("purpose", flat=True))
    if "report" not in attached:
        raise Refused("RES-1", _("Attach the test report."), field="report")
    needs_proof = resource.has_conditional_connection and "grid_company_proof" not in attached
    if needs_proof and calendar.entry(record.first_day).asks_grid_company_proof:
        message = _("Its connection is conditional. Attach proof that the grid company knows.")
        raise Refused("QUAL-3", message, field="grid_company_proof")
    _tell(_("Applied for %(mw)s MW of %(what)s"), record, actor, now)


@by_the_bsp
def apply_for_products(
    *,
    actor: Actor,
    resource_id: int,
    products: Collection[str],
    min_w: int,
    max_w: int,
    first_day: date,
    report: Document | None,
    grid_company_proof: Document | None = None,
    response: str = "",
    control: str = "",
    activation_minutes: int | None = None,
    prequalified_on: date | None = None,
    now: datetime,
) -> list[Prequalification]:
    """Each product is decided on its own."""
    resource = held(actor, resource_id, now, first_day)
    known = Calendar(actor.tso_id).nearest_rulebook(first_day).products
    if not products or not set(products) <= set(known):
        message = _("Choose among this TSO's products: %(products)s.")
        raise Refused("RES-1", message % {"products": ", ".join(known)}, field="products")
    if waiting := resource.prequalifications.filter(product__in=products, state__in=OPEN).first():
        message = _("An application for %(what)s is already open.")
        raise Refused("RES-1", message % {"what": waiting}, field="products")
    records = [
        Prequalification(
            tso_id=actor.tso_id,
            party=resource.party,
            resource=resource,
            product=product.value,
            min_w=min_w,
            asked_w=max_w,
            first_day=first_day,
            response=response,
            control=control,
            activation_minutes=activation_minutes,
            prequalified_on=prequalified_on,
        )
        for product in known
        if product in products
    ]
    for record in records:
        _send(record, {"report": report, "grid_company_proof": grid_company_proof}, actor, now)
    return records


def _in_state(actor: Actor, prequalification_id: int, *states: str) -> Prequalification:
    record = Prequalification.objects.visible_to(actor).get(pk=prequalification_id)
    if record.state not in states:
        message = _("That cannot be done with %(what)s now. Its state is: %(state)s.")
        raise Conflict(message % {"what": record, "state": record.get_state_display()})
    return record


@by_the_bsp
def resubmit_prequalification(
    *,
    actor: Actor,
    prequalification_id: int,
    min_w: int,
    max_w: int,
    first_day: date,
    report: Document | None = None,
    grid_company_proof: Document | None = None,
    response: str = "",
    control: str = "",
    activation_minutes: int | None = None,
    prequalified_on: date | None = None,
    now: datetime,
) -> Prequalification:
    record = _in_state(actor, prequalification_id, State.RETURNED)
    held(actor, record.resource_id, now, first_day)
    record.min_w, record.asked_w, record.first_day = min_w, max_w, first_day
    record.response, record.control = response, control
    record.activation_minutes, record.prequalified_on = activation_minutes, prequalified_on
    _send(record, {"report": report, "grid_company_proof": grid_company_proof}, actor, now)
    return record


def _close(
    record: Prequalification, state: str, text: str, reason: str, actor: Actor, now: datetime
) -> Prequalification:
    record.state, record.reason = state, reason
    record.save()
    _tell(text, record, actor, now)
    return record


@by_the_bsp
def withdraw_prequalification(
    *, actor: Actor, prequalification_id: int, now: datetime
) -> Prequalification:
    record = _in_state(actor, prequalification_id, *OPEN)
    return _close(record, State.WITHDRAWN, _("Withdrew %(what)s"), "", actor, now)


@by_staff
def return_prequalification(
    *, actor: Actor, prequalification_id: int, reason: str, now: datetime
) -> Prequalification:
    record = _in_state(actor, prequalification_id, State.SUBMITTED)
    return _close(record, State.RETURNED, _("Returned %(what)s"), reason, actor, now)


@by_staff
def reject_prequalification(
    *, actor: Actor, prequalification_id: int, reason: str, now: datetime
) -> Prequalification:
    record = _in_state(actor, prequalification_id, *OPEN)
    return _close(record, State.REJECTED, _("Rejected %(what)s"), reason, actor, now)


def lacks_exemption(record: Prequalification, exempt: set[int | None], figures: Figures) -> bool:
    """Whether it activates mFRR-D too slowly, and staff have not excused that."""
    minutes = record.activation_minutes
    is_slow = minutes is not None and minutes > figures["mfrr_d_activation_minutes"]
    return is_slow and not exempt & {None, record.resource_id}


@by_staff
def approve_prequalification(
    *,
    actor: Actor,
    prequalification_id: int,
    max_w: int | None = None,
    first_day: date,
    last_day: date,
    recovery_hours: int | None = None,
    reason: str = "",
    now: datetime,
) -> Prequalification:
    """From its first day it replaces the resource's earlier approval for the product."""
    record = _in_state(actor, prequalification_id, State.SUBMITTED)
    resource = record.resource = held(actor, record.resource_id, now, first_day)
    check_period(first_day, last_day, rule="RES-1")
    if record.has_reservoir != (resource.reservoir_wh is not None):
        message = _("Its reservoir data have changed since it was sent. Return it to the BSP.")
        raise Refused("RES-7", message)
    max_w = record.asked_w if max_w is None else max_w
    if max_w > record.asked_w:
        message = _("The BSP asked for %(mw)s MW. Approve that or less.")
        raise Refused("RES-1", message % {"mw": megawatts(record.asked_w)}, field="max_mw")
    if max_w < record.asked_w and not reason:
        raise Refused("RES-1", _("Say why you approve only a part."), field="reason")
    figures = Calendar(actor.tso_id).figures(first_day)
    _check_volume(record, max_w, figures)
    if record.needs_recovery and not recovery_hours:
        message = _("It has an older limited reservoir. Set its time between FCR-N bids.")
        raise Refused("RES-7", message, field="recovery_hours")
    exempt = limits.exempt_resources(record.party_id, ExemptionKind.MFRR_D_ENTRY, first_day)
    if lacks_exemption(record, exempt, figures):
        message = _("It takes %(minutes)d minutes to activate, which needs an exemption.")
        raise Refused("QUAL-8", message % {"minutes": record.activation_minutes})
    record.max_w, record.first_day, record.last_day = max_w, first_day, last_day
    record.up_w = min(record.up_w, resource.up_w)
    record.down_w = min(record.down_w, resource.down_w)
    record.recovery_hours = (record.needs_recovery and recovery_hours) or 0
    record.prequalified_on = record.prequalified_on or day_of(now)
    if resource.is_flexibility_group:
        limits.check_flexibility_cap(record)
    resource.prequalifications.granted().filter(product=record.product).end_before(first_day)
    text = _("Approved %(mw)s MW of %(what)s, %(period)s")
    return _close(record, State.APPROVED, text, reason, actor, now)


@by_staff
def carry_over_prequalification(
    *, actor: Actor, record: Prequalification, recovery_hours: int | None, now: datetime
) -> Prequalification:
    """Approve an unsaved record whose test report the TSO has accepted in its earlier system."""
    assert record.last_day
    resource, rulebook = record.resource, Calendar(actor.tso_id).nearest_rulebook(record.first_day)
    if record.product not in rulebook.products:
        message = _("Choose among this TSO's products: %(products)s.")
        raise Refused(
            "RES-1", message % {"products": ", ".join(rulebook.products)}, field="product"
        )
    if resource.prequalifications.filter(product=record.product, state__in=OPEN).exists():
        message = _("An application for %(what)s is already open.")
        raise Refused("RES-1", message % {"what": record}, field="product")
    _check_traits(record, day_of(now))
    record.tso_id, record.party_id = actor.tso_id, resource.party_id
    record.up_w, record.down_w = resource.up_w, resource.down_w
    record.has_reservoir = resource.reservoir_wh is not None
    record.state, record.submitted_at = State.SUBMITTED, now
    record.save()
    return approve_prequalification(
        actor=actor,
        prequalification_id=record.pk,
        first_day=record.first_day,
        last_day=record.last_day,
        recovery_hours=recovery_hours,
        now=now,
    )


@by_staff
def approve_prequalifications(
    *, actor: Actor, ids: Collection[int], first_day: date, last_day: date, now: datetime
) -> list[Prequalification]:
    """Approve each as asked, or none. None begins before the day that its BSP wished."""
    check_not_past(first_day, day_of(now), rule="RES-1")
    check_period(first_day, last_day, rule="RES-1")

    def approve(record: Prequalification) -> Prequalification:
        day = max(first_day, record.first_day)
        return approve_prequalification(
            actor=actor, prequalification_id=record.pk, first_day=day, last_day=last_day, now=now
        )

    return approve_each(Prequalification.objects.visible_to(actor), ids, approve)


@by_staff
def revoke_prequalification(
    *, actor: Actor, prequalification_id: int, first_day: date, reason: str, now: datetime
) -> Prequalification:
    record = _in_state(actor, prequalification_id, State.APPROVED, State.REVOKED)
    check_not_past(first_day, day_of(now), rule="RES-1")
    if not record.lasts_to(first_day):
        raise Refused("RES-1", _("It has ended before that day."), field="first_day")
    record.last_day = first_day - ONE_DAY
    text = _("Revoked %%(what)s from %(day)s") % {"day": date_label(first_day)}
    return _close(record, State.REVOKED, text, reason, actor, now)
