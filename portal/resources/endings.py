"""What runs out: approvals, structures and exemptions, and the resources of those who leave."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from django.db import transaction
from django.db.models import DateField, Exists, F, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Cast, Greatest
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import Actor, Role
from portal.core.dated import ONE_DAY
from portal.core.reminders import Ending
from portal.markets.days import lock_tso
from portal.parties.agreements import ended_before
from portal.parties.models import Agreement
from portal.resources.models import (
    Exemption,
    Placement,
    Prequalification,
    Proposal,
    Resource,
    Tenure,
)
from portal.resources.register import take_out_of_service


def _goes_on(successors: QuerySet[Any]) -> Exists:
    """Whether one of them holds on the day after the outer record's last."""
    next_day = Cast(OuterRef("last_day") + Value(ONE_DAY), DateField())
    lasting = successors.filter(Q(last_day=None) | Q(last_day__gt=OuterRef("last_day")))
    return Exists(lasting.filter(resource=OuterRef("resource"), first_day__lte=next_day))


def ending_approvals(first_day: date, last_day: date) -> QuerySet[Prequalification]:
    renewals = Prequalification.objects.granted().filter(product=OuterRef("product"))
    return Prequalification.objects.filter(
        ~_goes_on(renewals),
        state=Prequalification.State.APPROVED,
        last_day__range=(first_day, last_day),
        first_day__lte=F("last_day"),
        resource__last_day=None,
    ).select_related("resource")


def ending_structures(first_day: date, last_day: date) -> QuerySet[Proposal]:
    successors = Placement.objects.filter(group__layer=OuterRef("group__layer"))
    stranded = Placement.objects.filter(
        ~_goes_on(successors),
        proposal=OuterRef("pk"),
        last_day=OuterRef("last_day"),
        first_day__lte=F("last_day"),
    )
    ending = Proposal.objects.filter(
        state=Proposal.State.APPROVED, last_day__range=(first_day, last_day)
    )
    return ending.filter(Exists(stranded)).select_related("party").defer("layout")


def endings(first_day: date, last_day: date) -> Iterator[Ending]:
    for approval in ending_approvals(first_day, last_day):
        what = _("the prequalification for %(what)s") % {"what": approval}
        told = (approval.resource.party_id,)
        yield Ending(
            approval, what, approval.last_day or last_day, told, approval.get_absolute_url()
        )
    for proposal in ending_structures(first_day, last_day):
        what = _("the approval of %(what)s") % {"what": proposal}
        yield Ending(
            proposal,
            what,
            proposal.last_day or last_day,
            (proposal.party_id,),
            proposal.get_absolute_url(),
        )
    exemptions = Exemption.objects.during(first_day).filter(last_day__lte=last_day)
    for exemption in exemptions.select_related("party", "resource"):
        what = _("the exemption from %(what)s") % {"what": exemption}
        yield Ending(
            exemption,
            what,
            exemption.last_day or last_day,
            (exemption.party_id,),
            reverse("resources:exemptions"),
        )
    leaving = Agreement.objects.filter(role=Role.BRP, last_day__range=(first_day, last_day))
    for agreement in leaving.select_related("party"):
        ends = agreement.last_day or last_day
        stranded = Tenure.objects.confirmed().during(ends + ONE_DAY).filter(brp=agreement.party)
        if bsps := tuple(stranded.order_by().values_list("bsp", flat=True).distinct()):
            what = _("%(brp)s as the BRP of resources, which then need another") % {
                "brp": agreement.party
            }
            yield Ending(agreement, what, ends, bsps, reverse("resources:tenures"))


def what_ends(agreement: Agreement) -> Iterator[str]:
    lasting = Tenure.objects.confirmed().filter(last_day=None)
    if count := lasting.filter(**{agreement.role: agreement.party}).count():
        text = _("Resources that go out of service, unless they are handed over first: %(count)d.")
        if agreement.role == Role.BRP:
            text = _("Resources that cannot be offered until they have another BRP: %(count)d.")
        yield text % {"count": count}


def retire_resources_of_leavers(now: datetime) -> None:
    """Their metering points are then free for others."""
    today = clock.day_of(now)
    remaining = Resource.objects.filter(
        Q(last_day=None) | Q(last_day__gte=Greatest("held_since", today))
    )
    has_some = Exists(remaining.filter(party=OuterRef("party")))
    for agreement in ended_before(today).filter(has_some, role=Role.BSP):
        with transaction.atomic():
            lock_tso(agreement.tso_id)
            returning = agreement.party.agreements.filter(role=Role.BSP).during(today)
            own = remaining.filter(party=agreement.party_id)
            for resource in own if not returning.exists() else ():
                first_day = max((agreement.last_day or today) + ONE_DAY, resource.held_since)
                take_out_of_service(resource, first_day, Actor.system(agreement.tso_id), now)
