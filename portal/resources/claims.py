"""A contested metering point: staff hear both BSPs and decide who has it, from a day."""

from datetime import date, datetime

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from portal.core import attachments, audit, threads
from portal.core.access import Actor
from portal.core.attachments import Document
from portal.core.clock import day_of
from portal.core.formatting import date_label
from portal.core.refusals import Conflict, Refused
from portal.resources import news
from portal.resources.access import by_staff, by_the_bsp, held
from portal.resources.models import Claim, MeteringPoint, Resource
from portal.resources.points import PointRegister, holders_of

State = Claim.State


def contested_points(claim: Claim, day: date) -> list[MeteringPoint]:
    register = PointRegister(claim.tso_id, [claim.code], day)
    return register.held_by_others(claim.code, claim.party_id, day)


def claims_against(party_id: int | None, today: date) -> QuerySet[MeteringPoint]:
    """Return the party's metering points that another BSP has an open claim to."""
    claimed = Claim.objects.filter(state=State.SUBMITTED, tso=OuterRef("resource__tso"))
    claimed = claimed.filter(code=OuterRef("code")).exclude(party=party_id or 0)
    return MeteringPoint.objects.during(today).filter(Exists(claimed), resource__party=party_id)


def _tell(
    claim: Claim, summary: str, to_holders: str, day: date, actor: Actor, now: datetime
) -> None:
    """The two BSPs are not named to each other."""
    names = {"code": claim.code, "party": claim.party, "day": date_label(day)}
    audit.announce(
        f"claim.{claim.state}",
        audit.with_reason(summary % names, claim.reason),
        actor=actor,
        subject=claim,
        at=now,
        party_id=claim.party_id,
        to=audit.other_side(actor, claim.party_id),
    )
    holders = holders_of({point.resource for point in contested_points(claim, day)})
    for holder in holders.values():
        for bsp_id in holder.bsp_ids(day) - {claim.party_id}:
            audit.announce(
                f"claim.{claim.state}",
                to_holders % names,
                actor=actor if actor.is_staff else Actor.system(actor.tso_id),
                subject=holder.resource,
                at=now,
                party_id=bsp_id,
                to=[bsp_id],
            )


@by_the_bsp
def contest_point(
    *,
    actor: Actor,
    resource_id: int,
    metering_point: str,
    point_w: int | None = None,
    first_day: date,
    grounds: str,
    document: Document | None = None,
    now: datetime,
) -> Claim:
    resource = held(actor, resource_id, now, first_day)
    register = PointRegister(actor.tso_id, [metering_point], day_of(now))
    register.check_size(resource, point_w)
    if not register.held_by_others(metering_point, resource.party_id, first_day):
        message = _("No other BSP has this point then. Add it to the resource instead.")
        raise Refused("RES-1", message, field="metering_point")
    if Claim.objects.visible_to(actor).filter(code=metering_point, state=State.SUBMITTED).exists():
        raise Refused("RES-1", _("You have already contested this point."), field="metering_point")
    claim = resource.claims.create(
        tso_id=actor.tso_id,
        party_id=resource.party_id,
        code=metering_point,
        watts=point_w,
        first_day=first_day,
        grounds=grounds,
        created_at=now,
    )
    if document:
        attachments.attach(
            document,
            actor=actor,
            subject=claim,
            party_id=claim.party_id,
            purpose="document",
            now=now,
        )
    to_holders = _(
        "Another BSP claims the metering point %(code)s from %(day)s. Take it out of your "
        "resource, or tell the TSO why it is yours."
    )
    _tell(
        claim,
        _("%(party)s contests the metering point %(code)s"),
        to_holders,
        first_day,
        actor,
        now,
    )
    return claim


@by_the_bsp
def answer_claims(*, actor: Actor, resource_id: int, text: str, now: datetime) -> Resource:
    """Give staff the holder's side. The claimant does not read it."""
    resource = held(actor, resource_id, now)
    contested = claims_against(actor.party_id, day_of(now)).filter(resource=resource)
    claims = Claim.objects.filter(tso=actor.tso_id, state=State.SUBMITTED)
    if not (claims := claims.filter(code__in=contested.values("code"))):
        raise Conflict(_("No metering point of this resource is contested."))
    for claim in claims:
        threads.post(text, actor=actor, subject=claim, party_id=resource.party_id, now=now)
    summary = _("%(party)s answered the claim to a metering point of %(name)s")
    audit.announce(
        "claim.answered",
        audit.with_reason(summary % {"party": resource.party, "name": resource}, text),
        actor=actor,
        subject=resource,
        at=now,
        to=[None],
    )
    return resource


def _close(actor: Actor, claim_id: int, state: str, reason: str = "") -> Claim:
    claim = Claim.objects.visible_to(actor).get(pk=claim_id)
    if claim.state != State.SUBMITTED:
        raise Conflict(_("The claim is already closed."))
    claim.state, claim.reason = state, reason
    claim.save()
    return claim


@by_staff
def uphold_claim(
    *, actor: Actor, claim_id: int, first_day: date, reason: str, now: datetime
) -> Claim:
    claim = _close(actor, claim_id, State.UPHELD, reason)
    resource = held(actor, claim.resource_id, now, first_day)
    if resource.party_id != claim.party_id:
        raise Refused("RES-1", _("The claimant no longer has the resource. Reject the claim."))
    summary = _("%(party)s has the metering point %(code)s from %(day)s")
    to_holders = _("The TSO has given the metering point %(code)s to another BSP from %(day)s")
    _tell(claim, summary, to_holders, first_day, actor, now)
    lost = [point.pk for point in contested_points(claim, first_day)]
    MeteringPoint.objects.filter(pk__in=lost).end_before(first_day)
    register, holder = PointRegister(actor.tso_id, [claim.code], first_day), holders_of([resource])
    own = register.in_resource(claim.code, resource)
    if own is None or own.first_day > first_day:
        point = register.admit(
            claim.code,
            holder[resource.pk],
            watts=own.watts if own else claim.watts,
            grid_area=own.grid_area.code if own and own.grid_area else "",
            first_day=first_day,
            replacing=own,
        )
        resource.points.filter(code=claim.code).end_before(first_day)
        point.save()
        news.tell_brps_of_points([point], actor, now)
    claim.first_day = first_day
    claim.save()
    return claim


@by_staff
def reject_claim(*, actor: Actor, claim_id: int, reason: str, now: datetime) -> Claim:
    claim = _close(actor, claim_id, State.REJECTED, reason)
    summary = _("The TSO rejected the claim to the metering point %(code)s")
    _tell(claim, summary, summary, max(day_of(now), claim.first_day), actor, now)
    return claim


@by_the_bsp
def withdraw_claim(*, actor: Actor, claim_id: int, now: datetime) -> Claim:
    claim = _close(actor, claim_id, State.WITHDRAWN)
    summary = _("The claim to the metering point %(code)s is withdrawn")
    _tell(claim, summary, summary, max(day_of(now), claim.first_day), actor, now)
    return claim
