"""What BSPs and BRPs have to do about resources."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import partial
from urllib.parse import urlencode

from django.db.models import Count, Exists, Min, OuterRef, Q
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core.access import Actor, Right, Role
from portal.core.clock import day_of, end_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import date_label
from portal.core.models import Message
from portal.core.registry import Todo, todo_needing
from portal.core.reminders import NOTICE
from portal.markets.calendar import Calendar
from portal.parties.agreements import ended_before
from portal.parties.models import Agreement, Party
from portal.parties.standing import Question, Step
from portal.resources import checklist
from portal.resources.claims import claims_against
from portal.resources.endings import ending_approvals, ending_structures
from portal.resources.models import Claim, Prequalification, Proposal, Resource, Tenure
from portal.resources.models.approvals import OPEN
from portal.resources.unplaced import first_loss, unplaced_from

State = Tenure.State


_todo = partial(todo_needing, Right.RESOURCES)


def requests_to_answer(actor: Actor, now: datetime) -> Iterator[Todo]:
    if actor.is_staff or Role.APPLICANT in actor.roles:
        return
    mine = Q(state=State.ASKED, brp=actor.party_id) | Q(state=State.OFFERED, bsp=actor.party_id)
    waiting = Tenure.objects.filter(mine).order_by().values("state", "bsp__name")
    for found in waiting.annotate(count=Count("pk"), first_day=Min("first_day")):
        count, first_day = found["count"], found["first_day"]
        title = ngettext(
            "Answer %(bsp)s, which names you as the BRP of %(count)d resource",
            "Answer %(bsp)s, which names you as the BRP of %(count)d resources",
            count,
        )
        if found["state"] == State.OFFERED:
            title = ngettext(
                "Accept or decline %(count)d resource that is handed over to you",
                "Accept or decline %(count)d resources that are handed over to you",
                count,
            )
        query = urlencode({"state": found["state"], "bsp": found["bsp__name"]})
        yield _todo(
            f"tenure.{found['state']}",
            title % {"bsp": found["bsp__name"], "count": count},
            _("Nothing takes effect until you answer, or the TSO does so for you (RES-1)."),
            _("See the request"),
            f"{reverse('resources:tenures')}?{query}",
            end_of(first_day - ONE_DAY) if first_day > day_of(now) else None,
        )


def _without_a_brp(actor: Actor, now: datetime) -> Iterator[Todo]:
    """Those whose BRP has declined, has left, or soon will."""
    horizon = day_of(now) + NOTICE
    gone = ended_before(horizon).filter(role=Role.BRP).values("party")
    served = Tenure.objects.live().during(horizon).filter(resource=OuterRef("pk"))
    own = Resource.objects.in_service().filter(party=actor.party_id)
    lacking = own.filter(~Exists(served.exclude(brp__in=gone)))
    if first := lacking.first():
        title = ngettext(
            "Name a BRP for %(name)s", "Name a BRP for %(name)s and others", lacking.count()
        )
        consequence = _("Its BRP has declined or is leaving, and without one it cannot be offered.")
        yield _todo(
            "resource.no_brp",
            title % {"name": first},
            consequence,
            _("Open the resource"),
            first.get_absolute_url(),
        )


def _approvals(actor: Actor, now: datetime) -> Iterator[Todo]:
    today, listing = day_of(now), reverse("resources:prequalifications")
    own = Prequalification.objects.filter(resource__party=actor.party_id).select_related("resource")
    returned = own.filter(state=Prequalification.State.RETURNED)
    if first := returned.first():
        is_alone = returned.count() == 1
        yield _todo(
            "prequalification.returned",
            _("Correct %(what)s") % {"what": first}
            if is_alone
            else _("Correct the returned prequalifications"),
            _("The TSO decides nothing until you send it again."),
            _("See what it asks"),
            first.get_absolute_url() if is_alone else f"{listing}?state=returned",
        )
    applied = Prequalification.objects.filter(
        resource=OuterRef("resource"), product=OuterRef("product")
    )
    ending = ending_approvals(today, today + NOTICE).filter(resource__party=actor.party_id)
    ending = ending.filter(~Exists(applied.filter(state__in=OPEN))).order_by("last_day")
    if (first := ending.first()) and first.last_day:
        title = ngettext("Renew %(what)s", "Renew %(what)s and others", ending.count())
        yield _todo(
            "prequalification.ending",
            title % {"what": first},
            _("After %(day)s it may not be offered.") % {"day": date_label(first.last_day)},
            _("Open the resource"),
            first.resource.get_absolute_url(),
            end_of(first.last_day),
        )


def _structure(actor: Actor, now: datetime) -> Iterator[Todo]:
    """RES-2. The very first structure is a step of the checklist instead."""
    calendar, today, party_id = Calendar(actor.tso_id), day_of(now), actor.party_id or 0
    terms = calendar.entry(today).structure
    if terms is None or terms.built_by_staff:
        return
    proposals = Proposal.objects.filter(party=party_id)
    proposal = proposals.open().defer("layout").first()
    is_blocking = any(s.key == "structure" and s.state == "yours" for s in _steps(actor, today))
    if is_blocking or (proposal and not proposal.is_editable):
        return
    latest = proposals.filter(state=Proposal.State.APPROVED).defer("layout").first()
    day = max(today, latest.first_day) if latest else today
    unplaced = unplaced_from(day, Tenure.objects.filter(bsp=party_id), terms)
    ending = ending_structures(today, today + NOTICE).filter(party=party_id).first()
    deadline = None
    if proposal and proposal.state == Proposal.State.RETURNED:
        why = _("The TSO has returned your proposal.")
    elif unplaced:
        why = _("%(name)s is prequalified and has no place from %(day)s (RES-2).")
        why %= {"name": unplaced[0].name, "day": date_label(unplaced[0].first_day)}
    elif latest and (lost_from := first_loss(latest, today)):
        why = _("Your structure is a resource short. Propose one from %(day)s (RES-2).")
        why %= {"day": date_label(lost_from)}
    elif ending and ending.last_day:
        why = _("The approval of your structure ends, and bids need one.")
        deadline = end_of(ending.last_day)
    else:
        return
    title = _("Propose your %(groups)s again") if latest else _("Propose your %(groups)s")
    title %= {"groups": terms.plural}
    url = proposal.get_absolute_url() if proposal else reverse("resources:structure")
    yield _todo("structure.outdated", title, why, _("Open the structure"), url, deadline)


def _steps(actor: Actor, day: date) -> Iterator[Step]:
    party = Party.objects.visible_to(actor).get()
    return checklist.steps(Question(party, Role.BSP, day, Calendar(actor.tso_id)))


def _contested(actor: Actor, now: datetime) -> Iterator[Todo]:
    own = Message.objects.visible_to(actor).filter(subject_type=Claim._meta.label_lower)
    answered = Claim.objects.filter(pk__in=own.values("subject_id"), state=Claim.State.SUBMITTED)
    points = claims_against(actor.party_id, day_of(now)).exclude(code__in=answered.values("code"))
    if point := points.select_related("resource").first():
        yield _todo(
            "claim.unanswered",
            _("Answer the claim to a metering point of %(name)s") % {"name": point.resource},
            _("The TSO can give %(code)s to another BSP without your side.") % {"code": point},
            _("Open the resource"),
            point.resource.get_absolute_url(),
        )


def _leaving(actor: Actor, now: datetime) -> Iterator[Todo]:
    latest = Agreement.objects.visible_to(actor).filter(role=Role.BSP).first()
    own = Resource.objects.in_service().filter(party=actor.party_id)
    if latest and latest.last_day and latest.lasts_to(day_of(now)) and own.exists():
        yield _todo(
            "agreement.ending",
            _("Hand over your resources before you leave"),
            _("What you still hold then goes out of service, and its approvals are lost."),
            _("See the resources"),
            reverse("resources:resources"),
            end_of(latest.last_day),
        )


def of_a_bsp(actor: Actor, now: datetime) -> Iterator[Todo]:
    if Role.BSP in actor.roles:
        for source in (_without_a_brp, _contested, _leaving, _approvals, _structure):
            yield from source(actor, now)
